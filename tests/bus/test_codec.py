"""Our own wire code, held against jeepney on seeded random messages, some of them damaged."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jeepney import DBusAddress, HeaderFields, Message, MessageFlag, MessageType, new_method_call
from jeepney.low_level import Endianness, parse_signature

from caller import DEVICE, PROPERTIES, with_fields
from wledd.bus import codec
from wledd.bus.mends import parse
from wledd.bus.shortcuts import NumbersChanged, empty_return
from wledd.bus.splitter import KEPT_BYTES, Splitter

ORDERS = {"<": Endianness.little, ">": Endianness.big}
TEXT = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=9)
WORD = st.integers(0, 2**32 - 1)
SERIAL = st.integers(1, 2**32 - 1)
NAME = st.text("abcXYZ_", min_size=1, max_size=9)
SENDER = st.integers(0, 10**9).map(":1.{}".format)
PATH = st.lists(NAME, max_size=3).map(lambda names: "/" + "/".join(names))
BASIC = {
    "y": st.integers(0, 255),
    "b": st.booleans(),
    "n": st.integers(-(2**15), 2**15 - 1),
    "q": st.integers(0, 2**16 - 1),
    "i": st.integers(-(2**31), 2**31 - 1),
    "u": WORD,
    "x": st.integers(-(2**63), 2**63 - 1),
    "t": st.integers(0, 2**64 - 1),
    "d": st.floats(allow_nan=False),
    "s": TEXT,
    "o": PATH,
    "g": st.sampled_from(["", "u", "a{sv}"]),
}


@st.composite
def types(draw, depth=3):
    """A signature, and the strategy for its values."""
    shape = draw(st.sampled_from("ba({v" if depth else "b"))
    key = draw(st.sampled_from(list(BASIC)))
    if shape == "b":
        return key, BASIC[key]
    kind, values = draw(types(depth - 1))
    if shape == "v":
        return "v", st.tuples(st.just(kind), values)
    if shape == "(":
        return f"({key}{kind})", st.tuples(BASIC[key], values)
    if shape == "{":
        return f"a{{{key}{kind}}}", st.dictionaries(BASIC[key], values, max_size=2)
    return f"a{kind}", st.lists(values, max_size=3)


VARIANTS = types().flatmap(lambda pair: st.tuples(st.just(pair[0]), pair[1]))
UNKNOWN_FIELDS = st.lists(st.tuples(st.integers(10, 255), VARIANTS), max_size=2)


def plain(value):
    """jeepney gives an array of bytes as bytes."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, bytes | list | tuple) else value


@st.composite
def calls(draw, path=PATH):
    arguments = draw(st.lists(VARIANTS, max_size=3))
    call = new_method_call(
        DBusAddress(draw(path), "a.b", f"a.{draw(NAME)}"),
        draw(NAME),
        "".join(kind for kind, _ in arguments) or None,
        tuple(value for _, value in arguments),
    )
    call.header.fields[HeaderFields.sender] = draw(SENDER)
    call.header.endianness = draw(st.sampled_from(Endianness))
    call.header.flags = draw(st.sampled_from([MessageFlag(0), MessageFlag.no_reply_expected]))
    call.header.serial = draw(SERIAL)
    return call


def read(data):
    frame = codec.Frame(data)
    fields = codec.read_fields(data[codec.FIXED_BYTES : frame.fields_end], frame.order)
    body = codec.read_body(data[frame.body_at :], frame.order, fields.get(codec.SIGNATURE, ""))
    return frame.serial, fields, plain(body)


def parts(message):
    return message.header.serial, message.header.fields, plain(message.body)


def split(stream, size):
    splitter = Splitter()
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    return [call for piece in pieces for _, call, _ in splitter.feed(piece, [])]


@given(st.lists(VARIANTS, min_size=1, max_size=3))
def test_both_directions_agree_with_jeepney(arguments):
    kinds, value = zip(*arguments, strict=True)
    theirs = parse_signature(list(signature := f"({''.join(kinds)})"))
    codec.write(data := bytearray(), signature, value)
    assert data == theirs.serialise(value, 0, Endianness.little)
    for order, endianness in ORDERS.items():
        assert codec.Reader(theirs.serialise(value, 0, endianness), order).read(signature) == value


@settings(max_examples=50)
@given(calls(), UNKNOWN_FIELDS)
def test_whole_messages_agree_with_jeepney_whatever_else_the_header_holds(call, unknown):
    serial, fields, _ = parts(call)
    ours = codec.write_message(codec.METHOD_CALL, serial, fields, call.body)
    assert parts(Message.from_buffer(ours)) == parts(call)
    theirs = with_fields(call, unknown, serial)
    assert read(theirs) == parts(call)
    assert parse(theirs).member == fields[HeaderFields.member]


@settings(max_examples=30)
@given(calls(), st.randoms(use_true_random=True))
def test_a_damaged_message_is_refused_or_read_as_jeepney_reads_it(call, random):
    whole = call.serialise()
    for _ in range(60):
        data = bytearray(whole)
        for _ in range(random.randint(1, 3)):
            data[random.randrange(len(data))] = random.choice(b"\0\1\7\x80\xffa(){}vsu")
        data = bytes(data[: random.choice([len(data), len(data), random.randrange(len(data))])])
        with suppress(ValueError):
            split(data, 64)
        try:
            ours = read(data)
        except ValueError:
            continue
        try:
            theirs = parts(Message.from_buffer(data))
        except Exception:
            continue  # it checks more than we need to, such as the names of things
        assert repr(ours[2]) == repr(theirs[2])  # by repr, for NaN's sake
        assert ours[:2] == theirs[:2]


@pytest.mark.parametrize(
    ("signature", "data"),
    [
        ("u", b"\1\0"),
        ("s", b"\5\0\0\0abc\0"),
        ("s", b"\1\0\0\0ab\0"),
        ("s", b"\1\0\0\0\xff\0"),
        ("au", b"\2\0\0\0\1\0\0\0"),
        ("a()", b"\1\0\0\0\0\0\0\0\0"),
        ("v", b"\2uu\0" + bytes(8)),
        ("v", b"\0\0"),
        ("v", b"\1v\0" * 5000),
        ("ua", bytes(8)),
    ],
    ids=lambda each: repr(each)[:20],
)
def test_damage_is_a_value_error(signature, data):
    with pytest.raises(ValueError):
        codec.read_body(data, "<", signature)


LENGTHS = st.sampled_from([1, KEPT_BYTES - 200, KEPT_BYTES - 90, KEPT_BYTES, 70_000])


@settings(max_examples=30)
@given(
    st.lists(calls(LENGTHS.map(lambda length: "/" + "x" * length)), min_size=1, max_size=3),
    st.integers(7, 70_000),
)
def test_every_call_is_found_with_its_sender_however_the_stream_is_cut(sent, size):
    messages = [call.serialise() for call in sent]
    for call, data, found in zip(sent, messages, split(b"".join(messages), size), strict=True):
        assert found.header.sender == call.header.fields[HeaderFields.sender]
        assert (found.serial, found.wants_reply) == (call.header.serial, not call.header.flags)
        assert found.data == (data if len(data) <= KEPT_BYTES else b"")


def test_a_field_that_looks_like_the_sender_does_not_get_the_reply():
    call = new_method_call(DBusAddress("/", "a.b"), "Ping")
    call.header.fields[HeaderFields.sender] = ":1.2"
    forged = bytes(20_004) + b"\7\1s\0\4\0\0\0:1.9\0"
    (found,) = split(with_fields(call, [(200, ("ay", forged))], 1), 4096)
    assert found.header.sender == ":1.2"


def test_descriptors_go_with_the_last_message_of_their_read():
    long, short = (
        new_method_call(DBusAddress(path, "a.b"), "Ping").serialise(1)
        for path in ("/" + "x" * 40_000, "/")
    )
    splitter = Splitter()
    reads = [(short + long[:9], [71]), (long[9:] + short, [72]), (short, [])]
    assert [fds for each in reads for _, _, fds in splitter.feed(*each)] == [[], [71], [72], []]


@given(SERIAL, SERIAL, SENDER)
def test_an_empty_return(serial, reply_serial, destination):
    reply = Message.from_buffer(empty_return(serial, reply_serial, destination))
    fields = {HeaderFields.reply_serial: reply_serial, HeaderFields.destination: destination}
    assert (reply.header.message_type, parts(reply)) == (
        MessageType.method_return,
        (serial, fields, []),
    )


NUMBER = st.tuples(st.just("u"), WORD) | st.tuples(st.just("d"), BASIC["d"])


@given(SERIAL, PATH, st.dictionaries(NAME, NUMBER, min_size=1, max_size=5))
def test_a_signal_of_numbers(serial, path, changes):
    template = NumbersChanged(path, DEVICE, [(name, kind) for name, (kind, _) in changes.items()])
    signal = Message.from_buffer(template.fill(serial, [value for _, value in changes.values()]))
    assert (signal.header.message_type, signal.header.serial) == (MessageType.signal, serial)
    assert [*signal.header.fields.values()] == [path, PROPERTIES, "PropertiesChanged", "sa{sv}as"]
    assert signal.body == (DEVICE, changes, [])
