"""Tells cffi how to build the simulated GPIO line."""

from pathlib import Path

from cffi import FFI

ffi = FFI()
ffi.cdef(Path("wledd/sim/wire.h").read_text())
ffi.cdef('extern "Python" { void wire_catch_up(void *); int wire_level(void *, int64_t); }')
ffi.set_source(
    "wledd.sim._wire",
    '#include "wire.c"',
    depends=["wledd/sim/wire.c", "wledd/sim/wire.h"],
    include_dirs=["wledd/sim"],
    libraries=["m"],
)
