"""A daemon that drives white-LED backlight chips. wledctl imports this file: keep it empty."""

__version__ = "0.1.0"
