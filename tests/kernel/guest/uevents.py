"""The kernel's uevents for one device, as a desktop would get them."""

import socket

NETLINK_KOBJECT_UEVENT = 15
KERNEL_GROUP = 1


class Uevents:
    def __init__(self, device_name):
        self._suffix = f"/{device_name}"
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, NETLINK_KOBJECT_UEVENT)
        self._socket.bind((0, KERNEL_GROUP))
        self._socket.setblocking(False)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._socket.close()

    def take(self):
        """The actions since the last call."""
        actions = []
        while True:
            try:
                message = self._socket.recv(8192)
            except BlockingIOError:
                return actions
            action, _, path = message.split(b"\0")[0].decode().partition("@")
            if path.endswith(self._suffix):
                actions.append(action)
