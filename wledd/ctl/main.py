"""The wledctl command. A command's module is loaded only when it is asked for."""

import os
import sys

from wledd import __version__
from wledd.ctl.arguments import COMMANDS, Arguments, usage
from wledd.ctl.errors import Failure, complain
from wledd.host.terminal import spell_plainly


def run(argv: list[str]) -> int:
    try:
        arguments = Arguments(argv)
        if "--help" in arguments.options or "--version" in arguments.options:
            print(usage() if "--help" in arguments.options else f"wledctl {__version__}")
            return 0
        function = f"run_{arguments.command}"
        module = __import__(f"wledd.ctl.{COMMANDS[arguments.command][0]}", fromlist=[function])
        status: int = getattr(module, function)(arguments)
        return status
    except Failure as failure:
        complain(failure)
        return failure.status
    except KeyboardInterrupt:
        return 0 if "watch" in argv else 130


def main() -> None:
    spell_plainly()
    try:
        status = run(sys.argv[1:])
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:
        status = 0  # the reader, such as head, has seen enough
    except OSError as error:
        complain(f"{error}; try `wledctl doctor`")
        status = 1
    os._exit(status)  # taking the interpreter apart would add a tenth to the run time
