"""From a file to checked, frozen settings."""

from wledd import moves

__getattr__ = moves.forwarder(__name__)
