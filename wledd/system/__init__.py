"""What runs as root: granting devices to the service, lighting the initramfs, and installing."""
