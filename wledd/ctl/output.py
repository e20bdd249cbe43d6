"""How results are printed: for people, as JSON, or in brightnessctl's machine format."""

from __future__ import annotations

from wledd.ctl.arguments import Arguments
from wledd.ctl.client import Client, Light, is_glob
from wledd.ctl.errors import Failure, complain
from wledd.ctl.values import percent
from wledd.names import printable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

Record = dict[str, "Any"]


def say(line: str) -> None:
    print(printable(line))


def print_json(document: object) -> None:
    import json

    print(json.dumps(document))


def record(properties: dict[str, Any]) -> Record:
    """D-Bus properties under JSON's names, with null for what is unknown."""
    result: Record = {
        "".join(f"_{char}" if char.isupper() else char for char in name)[1:].lower(): (
            None if value == -1 else value
        )
        for name, value in properties.items()
    }
    percentage = percent(result["brightness"], result["max_brightness"])
    return {"name": result["name"], **result, "percent": percentage}


def brief(light: Light, level: int) -> Record:
    return record({"Name": light.name, "Brightness": level, "MaxBrightness": light.max_level})


def machine_line(light: Record) -> str:
    name = light["name"]
    if "," in name or '"' in name:
        name = '"' + name.replace('"', '""') + '"'
    return f"{name},backlight,{light['brightness']},{light['percent']}%,{light['max_brightness']}"


def level_text(light: Record) -> str:
    notes = ["blanked"] * bool(light.get("bl_power")) + light.get("faults", [])
    level = f"{light['brightness']}/{light['max_brightness']} ({light['percent']}%)"
    return ", ".join([level, *notes])


def summary(light: Record) -> list[str]:
    return [f"{light['name']}: {level_text(light)}"]


def for_each_light(
    arguments: Arguments,
    act: Callable[[Client, Light], Record],
    describe: Callable[[Record], list[str]],
    finish: Callable[[list[Record]], None] = lambda records: None,
) -> int:
    """One light's failure does not spare the others. JSON is an array if -d is a glob."""
    client = Client(arguments.session)
    records, status = [], 0
    for light in client.lights(arguments.device):
        try:
            records.append(act(client, light))
        except Failure as failure:
            complain(failure)
            status = failure.status
    if records:
        finish(records)
    if not arguments.json:
        for each in records:
            for line in [machine_line(each)] if arguments.machine else describe(each):
                say(line)
    elif is_glob(arguments.device) or arguments.command == "list":
        print_json(records)
    elif records:
        print_json(records[0])
    return status


def write_file(path: str, text: str) -> None:
    try:
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise Failure(f"{path}: {error.strerror}; choose another file") from None
