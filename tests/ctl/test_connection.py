"""wledctl's own D-Bus code, held against jeepney."""

import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jeepney.low_level import Endianness, parse_signature

from samples import ROOT
from wledd.ctl import marshal
from wledd.ctl.client import Client
from wledd.ctl.errors import Failure

TEXT = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=9)
WORD = st.integers(0, 2**32 - 1)
VARIANTS = st.one_of(
    st.tuples(st.just("u"), WORD),
    st.tuples(st.just("b"), st.booleans()),
    st.tuples(st.just("d"), st.floats(allow_nan=False)),
    st.tuples(st.just("as"), st.lists(TEXT, max_size=3)),
)
ROWS = st.lists(st.tuples(st.integers(0, 255), TEXT, st.lists(st.tuples(TEXT, WORD))), max_size=3)
SIGNATURE = "(ya{sv}ta(ysa(su))v)"
VALUES = st.tuples(st.integers(0, 255), st.dictionaries(TEXT, VARIANTS), WORD, ROWS, VARIANTS)


@given(VALUES)
def test_both_directions_agree_with_jeepney(value):
    theirs = parse_signature(list(SIGNATURE))
    marshal.write(data := bytearray(), SIGNATURE, value)
    assert data == theirs.serialise(value, 0, Endianness.little)
    for order, endianness in [("<", Endianness.little), (">", Endianness.big)]:
        assert (
            marshal.Reader(theirs.serialise(value, 0, endianness), order).read(SIGNATURE) == value
        )


def test_addresses(box, monkeypatch):
    escaped = box.address.replace("/", "%2f")
    for address in (f"{escaped},guid=0", f"unix:path={box.folder}/no;{box.address}"):
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address)
        assert Client(session=True).ask_bus("NameHasOwner", "a.b") == (False,)
    for address in ("nonsense", "unix:path=%zz"):
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address)
        with pytest.raises(Failure, match="names no Unix socket"):
            Client(session=True)


def test_the_everyday_commands_import_nothing_costly():
    code = "import sys, wledd.ctl.main, wledd.ctl.everyday; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=ROOT, text=True)
    assert not {"re", "typing", "enum", "socket", "json", "collections"} & set(loaded.split())
