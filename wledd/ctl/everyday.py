"""The commands that people bind to keys and call from scripts."""

from wledd.ctl.arguments import Arguments
from wledd.ctl.client import Client, Light
from wledd.ctl.connection import TIMEOUT_S
from wledd.ctl.output import Record, brief, for_each_light, level_text, record, summary
from wledd.ctl.values import Value
from wledd.names import DEVICE, PROPERTIES

BLANKED = 4


def _read(client: Client, light: Light) -> Record:
    return record(client.properties(light))


def run_list(arguments: Arguments) -> int:
    arguments.device = arguments.device or "*"
    return for_each_light(
        arguments, _read, lambda each: [f"{each['name']:<12} {each['chip']:<9} {level_text(each)}"]
    )


def _info(light: Record) -> list[str]:
    def milliamps(key: str) -> str:
        return "unknown" if light[key] is None else f"{light[key]:.4g} mA"

    current, hertz = milliamps("led_current_ma"), light["switching_frequency_hz"]
    if light["max_led_current_ma"] is not None:
        current += f" per string, of at most {milliamps('max_led_current_ma')}"
    rows = {
        "Chip": light["chip"],
        "Brightness": f"{light['brightness']}/{light['max_brightness']} ({light['percent']}%)",
        "Actual brightness": light["actual_brightness"],
        "Power": "blanked" if light["bl_power"] else "on",
        "Scale": light["scale"],
        "LED current": current,
        "Switching frequency": "unknown" if hertz is None else f"{hertz / 1000:.4g} kHz",
        "Desktop": light["desktop"],
        "Faults": ", ".join(light["faults"]) or "none",
        "Problem": light["problem"],
    }
    return [light["name"], *(f"  {key:<21}{value}" for key, value in rows.items() if value != "")]


def run_info(arguments: Arguments) -> int:
    return for_each_light(arguments, _read, _info)


def _print_number(arguments: Arguments, key: str) -> int:
    return for_each_light(
        arguments, lambda _, light: brief(light, light.level), lambda each: [str(each[key])]
    )


def run_get(arguments: Arguments) -> int:
    return _print_number(arguments, "brightness")


def run_max(arguments: Arguments) -> int:
    return _print_number(arguments, "max_brightness")


def run_set(arguments: Arguments) -> int:
    value = Value(arguments.operands[0])
    asked_ms = arguments.whole("--fade", 0, 86_400_000)

    def act(client: Client, light: Light) -> Record:
        fade_ms = light.fade_ms if asked_ms is None else asked_ms
        if value.sign:
            step = value.step_percent(light.max_level)
            (level,) = client.call(light.path, DEVICE, "Step", "du", step, fade_ms)
            return brief(light, level)
        level = value.level(light.max_level)
        if fade_ms != light.fade_ms or asked_ms:
            client.call(light.path, DEVICE, "FadeTo", "uu", level, fade_ms)
        if not asked_ms:  # wait for the chip
            timeout_s = TIMEOUT_S + fade_ms / 1000
            client.call(light.path, DEVICE, "SetBrightness", "u", level, timeout_s=timeout_s)
        # min_brightness may have raised it.
        ((_, level),) = client.call(light.path, PROPERTIES, "Get", "ss", DEVICE, "Brightness")
        return brief(light, level)

    return for_each_light(arguments, act, summary)


def _blank(arguments: Arguments, blanked: bool | None) -> int:
    def act(client: Client, light: Light) -> Record:
        off = not client.properties(light)["BlPower"] if blanked is None else blanked
        client.call(light.path, PROPERTIES, "Set", "ssv", DEVICE, "BlPower", ("u", BLANKED * off))
        return _read(client, light)

    return for_each_light(arguments, act, summary)


def run_on(arguments: Arguments) -> int:
    return _blank(arguments, False)


def run_off(arguments: Arguments) -> int:
    return _blank(arguments, True)


def run_toggle(arguments: Arguments) -> int:
    return _blank(arguments, None)


def run_faults(arguments: Arguments) -> int:
    def act(client: Client, light: Light) -> Record:
        if "--clear" in arguments.options:
            client.call(light.path, DEVICE, "ClearFaults")
        return _read(client, light)

    def describe(light: Record) -> list[str]:
        problem = light["problem"] and f" ({light['problem']})"
        return [f"{light['name']}: {', '.join(light['faults']) or 'no faults'}{problem}"]

    return for_each_light(arguments, act, describe)
