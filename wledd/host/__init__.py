"""The machine around the daemon: systemd, sleep, hotplug, desktops and keys."""
