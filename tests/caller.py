"""A D-Bus client that shares nothing with the daemon: jeepney, and names typed out."""

import json
from collections import deque

from jeepney import DBusAddress, HeaderFields, MatchRule, MessageType, new_method_call
from jeepney.io.blocking import open_dbus_connection
from jeepney.low_level import parse_signature

NAME = "org.wledd.Backlight1"
ROOT = "/org/wledd/Backlight1"
DEVICE = f"{NAME}.Device"
PROPERTIES = "org.freedesktop.DBus.Properties"
DRIVER = DBusAddress("/org/freedesktop/DBus", "org.freedesktop.DBus", "org.freedesktop.DBus")


class Refused(Exception):
    """Reads "error.Name: text"."""


def message(light, member, signature=None, *body, interface=DEVICE):
    path = light if light.startswith("/") else f"{ROOT}/{light}"
    return new_method_call(DBusAddress(path, NAME, interface), member, signature, body)


def with_fields(call, extra, serial):
    """A message's bytes, with more header fields in front: each a code and a variant."""
    data, order = call.serialise(serial=serial), call.header.endianness
    fields = parse_signature(list("a(yv)"))
    known, end = fields.parse_data(data, 12, order)
    header = data[:12] + fields.serialise([*extra, *known], 12, order)
    return header + bytes(-len(header) % 8) + data[end + -end % 8 :]


class Caller:
    def __init__(self, box, **options):
        self.connection = open_dbus_connection(box.address, **options)
        self._signals = deque()

    def send(self, call):
        reply = self.connection.send_and_get_reply(call, timeout=30)
        if reply.header.message_type is MessageType.error:
            raise Refused(f"{reply.header.fields[HeaderFields.error_name]}: {reply.body[0]}")
        return reply.body[0] if len(reply.body) == 1 else reply.body

    def call(self, *arguments, **options):
        return self.send(message(*arguments, **options))

    def ask_bus(self, member, signature, *body):
        return self.send(new_method_call(DRIVER, member, signature, body))

    def get(self, light, name):
        return self.call(light, "Get", "ss", DEVICE, name, interface=PROPERTIES)[1]

    def set(self, light, name, value, signature="u"):
        self.call(light, "Set", "ssv", DEVICE, name, (signature, value), interface=PROPERTIES)

    def model(self, light):
        return json.loads(self.call(light, "Inspect", interface=f"{NAME}.Simulation"))

    def inject(self, light, event, value=1):
        self.call(light, "Inject", "sd", event, value, interface=f"{NAME}.Simulation")

    def listen(self):
        self.ask_bus("AddMatch", "s", f"type='signal',sender='{NAME}'")
        self.connection.filter(MatchRule(type="signal"), queue=self._signals)

    def signals(self):
        """All that the daemon has sent so far, as (member, path, body)."""
        self.call(ROOT, "Ping", interface="org.freedesktop.DBus.Peer")
        fields = [(each.header.fields, each.body) for each in self._signals]
        self._signals.clear()
        return [(f[HeaderFields.member], f[HeaderFields.path], body) for f, body in fields]

    def changes(self):
        return [
            {name: value for name, (_, value) in body[1].items()}
            for member, _, body in self.signals()
            if member == "PropertiesChanged"
        ]
