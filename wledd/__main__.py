"""The wledd command."""

import argparse
import logging
import os
import signal
import sys

from wledd import __version__
from wledd.host.terminal import spell_plainly
from wledd.names import CONFIG_PATH


def _parse(argv: list[str] | None) -> argparse.Namespace:
    state_dir = os.environ.get("STATE_DIRECTORY", "").split(":")[0] or "/var/lib/wledd"
    parser = argparse.ArgumentParser(
        prog="wledd", description="Drive white-LED backlight chips, and offer them on D-Bus."
    )
    add = parser.add_argument
    add("--config", metavar="FILE", default=CONFIG_PATH, help="default: %(default)s")
    add("--state-dir", metavar="DIR", default=state_dir, help="where the levels are saved")
    add("--session", action="store_true", help="use the session bus, not the system bus")
    add("--simulate", action="store_true", help="drive chip models, not hardware")
    add("--check", action="store_true", help="check the config and the board, and open no device")
    add("--version", action="version", version=f"wledd {__version__}")
    return parser.parse_args(argv)


def main(argv: list[str] | None = None) -> int:
    arguments = _parse(argv)
    if not arguments.check:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        # asyncio loads OpenSSL if it can, which would be a fifth of our memory.
        sys.modules.setdefault("ssl", None)  # type: ignore[arg-type]

    from wledd.config import lights as config
    from wledd.config.table import ConfigError
    from wledd.host import log

    log.set_up()
    try:
        lights = config.load(arguments.config)
    except ConfigError as error:
        logging.error("%s", error)
        if not arguments.check and "LISTEN_FDS" in os.environ:
            from wledd.host.descriptors import DescriptorStore

            DescriptorStore().park()  # a typo must not release the lines and darken the screen
        return 2
    if arguments.check:
        from wledd.config.report import report

        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        spell_plainly()
        print(*report(arguments.config, lights), sep="\n")
        return 0

    from wledd import daemon

    options = daemon.Options(
        arguments.config, arguments.state_dir, arguments.session, arguments.simulate
    )
    return daemon.run(options, lights)


if __name__ == "__main__":
    sys.exit(main())
