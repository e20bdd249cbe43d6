"""The command line. argparse would take "-5%" for an option, and doubles the start-up time."""

from wledd.ctl.errors import UsageError

# Name: its module, its operands, its options, and what it does.
COMMANDS = {
    "list": ("everyday", "", "", "show every light"),
    "info": ("everyday", "", "", "show all about a light"),
    "get": ("everyday", "", "", "print the level"),
    "max": ("everyday", "", "", "print the highest level"),
    "set": ("everyday", "VALUE", "--fade MS", "128, 50%, 2.5%, +10, 10-, +5%, 5%+, 5%- or -5%"),
    "on": ("everyday", "", "", "unblank"),
    "off": ("everyday", "", "", "blank, keeping the level"),
    "toggle": ("everyday", "", "", "blank or unblank"),
    "faults": ("everyday", "", "--clear", "show the faults, or restart a chip that latched off"),
    "watch": ("watch", "", "", "print each change"),
    "doctor": ("bringup.doctor", "", "--config FILE", "find out why a light does not work"),
    "probe": ("bringup.probe", "BUS", "", "look for supported chips on an I2C bus, reading only"),
    "regs": ("bringup.diagnostics", "", "", "show the chip's registers, field by field"),
    "trace": (
        "bringup.trace",
        "",
        "--vcd FILE --svg FILE --seconds N --count N",
        "show live transfers",
    ),
    "curve": ("bringup.curve", "", "--points N --svg FILE", "show level, code and current"),
    "stats": ("bringup.diagnostics", "", "", "count writes, merged requests, retries and faults"),
    "sim": (
        "bringup.diagnostics",
        "[EVENT] [NUMBER]",
        "",
        "show a simulated chip, or inject an event",
    ),
}
SHORT = {"-d": "--device", "-m": "--machine-readable", "-h": "--help", "-V": "--version"}
FLAGS = ("--session", "--json", "--machine-readable", "--help", "--version", "--clear")
GLOBAL = ("--device", *FLAGS[:-1])
WITH_VALUE = (
    "--device",
    "--fade",
    "--config",
    "--vcd",
    "--svg",
    "--seconds",
    "--count",
    "--points",
)


def synopsis(name: str) -> str:
    _, operands, options, _ = COMMANDS[name]
    optional = " ".join(f"[--{option.strip()}]" for option in options.split("--")[1:])
    return " ".join(filter(None, (name, operands, optional)))


def usage() -> str:
    lines = ["usage: wledctl [--session] [-d NAME] [--json | -m] COMMAND", ""]
    for name, (*_, purpose) in COMMANDS.items():
        form = synopsis(name)
        lines.append(f"  {form:<26}{purpose}" if len(form) < 26 else f"  {form}\n{'':28}{purpose}")
    lines += [
        "",
        "  -d, --device NAME         a light's name, or a glob; default: the first light",
        "  -m, --machine-readable    print name,backlight,current,percent%,max",
        "  --json                    print JSON",
        "  --session                 use the session bus, not the system bus",
    ]
    return "\n".join(lines)


class Arguments:
    def __init__(self, argv: list[str]) -> None:
        self.options: dict[str, str] = {}
        words = self._split(argv)
        if "--help" in self.options or "--version" in self.options:
            return
        if not words:
            raise UsageError("give a command, such as `wledctl set 50%`; see `wledctl --help`")
        self.command, *self.operands = words
        if self.command not in COMMANDS:
            from difflib import get_close_matches

            near = get_close_matches(self.command, COMMANDS, 1)
            advice = f"did you mean {near[0]}?" if near else "see `wledctl --help`"
            raise UsageError(f'"{self.command}" is not a command; {advice}')
        _, operands, options, _ = COMMANDS[self.command]
        names = operands.split()
        counted = len(names) - operands.count("[") <= len(self.operands) <= len(names)
        if not counted or self.options.keys() - {*GLOBAL, *options.split()}:
            raise UsageError(f"usage: wledctl {synopsis(self.command)}")
        self.session = "--session" in self.options
        self.json = "--json" in self.options
        self.machine = "--machine-readable" in self.options
        self.device = self.options.get("--device")
        if self.json and self.machine:
            raise UsageError("give --json or -m, not both")
        if self.machine and COMMANDS[self.command][0] not in ("everyday", "watch"):
            raise UsageError(f"{self.command} has no -m form; use --json")

    def _split(self, argv: list[str]) -> list[str]:
        words = []
        rest = iter(argv)
        for word in rest:
            if word == "--":
                words += list(rest)
            elif word[:1] != "-" or word[1:2] in "0123456789.":
                words.append(word)
            else:
                if word.startswith("-d") and len(word) > 2:
                    word = f"-d={word[2:].removeprefix('=')}"
                name, equals, value = word.partition("=")
                name = SHORT.get(name, name)
                if name in WITH_VALUE:
                    if not (value := value if equals else next(rest, "")):
                        raise UsageError(f"{name} needs a value; see `wledctl --help`")
                elif name not in FLAGS or equals:
                    raise UsageError(f"{word} is not an option; see `wledctl --help`")
                self.options[name] = value
        return words

    def whole(self, option: str, low: int, high: int) -> int | None:
        if (text := self.options.get(option)) is None:
            return None
        if not (text.isascii() and text.isdigit() and len(text) < 12 and low <= int(text) <= high):
            raise UsageError(f"{option} needs a whole number from {low} to {high}, not {text}")
        return int(text)
