"""The D-Bus service. Only library.py imports dbus-next, since it must be mended first.

wledctl shares codec.py and address.py, and so imports this file: keep it empty.
"""
