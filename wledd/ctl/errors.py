"""The two ways in which a command fails. The text is one line that says what to do."""

import sys

from wledd.names import printable


class Failure(Exception):
    status = 1


class UsageError(Failure):
    status = 2


def complain(text: object) -> None:
    try:
        if sys.stderr:
            print(f"wledctl: {printable(str(text))}", file=sys.stderr, flush=True)
    except OSError:
        return  # the exit status still tells
