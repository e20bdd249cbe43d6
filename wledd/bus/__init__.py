"""The D-Bus service. Only mends.py imports dbus-next, since it must be mended first."""
