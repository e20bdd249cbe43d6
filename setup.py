"""The C extensions; everything else is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["wledd/ports/easyscale_build.py:ffi", "wledd/sim/wire_build.py:ffi"])
