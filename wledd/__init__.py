"""A daemon that drives white-LED backlight chips. wledctl imports this file: keep it light."""

from wledd import moves

__version__ = "0.2.0"

moves.install()
