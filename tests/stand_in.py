"""Another service on the private bus, such as polkit or logind."""

import threading
from contextlib import suppress

from jeepney import HeaderFields, MessageType, new_method_return
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection


class StandIn:
    """`answer` takes a call's member and body, and returns a signature and a body."""

    def __init__(self, box, name, answer):
        self.connection = open_dbus_connection(box.address, enable_fds=True)
        self.connection.send_and_get_reply(message_bus.RequestName(name))
        threading.Thread(target=self._serve, args=[answer], daemon=True).start()

    def _serve(self, answer):
        with suppress(OSError):
            while call := self.connection.receive():
                if call.header.message_type is MessageType.method_call:
                    reply = answer(call.header.fields[HeaderFields.member], call.body)
                    self.connection.send(new_method_return(call, *reply))
                    del reply  # a descriptor in it is the caller's alone now
