"""wledctl watch: a line for each change, for as long as the bus lasts."""

from typing import Any

from wledd.bus.address import DRIVER
from wledd.bus.codec import MEMBER, PATH
from wledd.ctl.arguments import Arguments
from wledd.ctl.client import Client
from wledd.ctl.errors import Failure
from wledd.ctl.output import flush, machine_line, print_json, record, say, summary
from wledd.names import BUS_NAME


def run_watch(arguments: Arguments) -> int:
    client = Client(arguments.session)
    client.ask_bus("AddMatch", f"type='signal',sender='{BUS_NAME}'")
    client.ask_bus("AddMatch", f"type='signal',sender='{DRIVER}',arg0='{BUS_NAME}'")
    printed: dict[str, object] = {}

    def show(properties: dict[str, Any]) -> None:
        light = record(properties)
        line = machine_line(light) if arguments.machine else summary(light)[0]
        if printed.get(light["name"]) != (news := light if arguments.json else line):
            printed[light["name"]] = news
            print_json(light) if arguments.json else say(line)
            flush()

    def read_all() -> dict[str, dict[str, Any]]:
        state = {each.path: client.properties(each) for each in client.lights(arguments.device)}
        for properties in state.values():
            show(properties)
        return state

    lights = read_all()
    while True:
        try:
            signal = client.connection.next_broadcast()
        except OSError:
            raise Failure("the bus has closed; start wledctl again when it is back") from None
        member, path = signal.fields[MEMBER], signal.fields[PATH]
        if member == "PropertiesChanged":
            if path in lights:
                lights[path].update((name, value) for name, (_, value) in signal.body[1].items())
                show(lights[path])
        elif member != "NameOwnerChanged" or signal.body[2]:
            try:
                lights = read_all()
            except Failure:
                lights = {}  # it may come back with the next reload or restart
