"""Display connectors as plain files, laid out as in /sys/class/drm."""


class Screen:
    def __init__(self, folder, entry, status="connected", dpms="On", driver="vc4-drm"):
        self.folder = folder / entry
        (self.folder / "device/device").mkdir(parents=True)
        (self.folder / "device/device/driver").symlink_to(folder / "drivers" / driver)
        for name in ("status", "dpms"):
            (self.folder / name).touch()
        self.set(status=status, dpms=dpms)

    def set(self, **values):
        for name, value in values.items():
            (self.folder / name).write_text(f"{value}\n")
