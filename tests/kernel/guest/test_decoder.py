"""The EasyScale decoder must object to what would harm or mislead the chip."""

from itertools import accumulate

import pytest
from easyscale import OFF, BreachError, decode

ENTRY = [120, 300, 10]


def frame(data, address=0x72, idle_us=5000):
    lengths = []
    for byte, pause_us in ((address, 10), (data, idle_us)):
        for bit in f"{byte:08b}":
            lengths += [10, 30] if bit == "1" else [30, 10]
        lengths += [10, pause_us]
    return lengths


def decoded(lengths):
    *starts, end = accumulate([0, *lengths])
    return decode([(start, index % 2 == 0) for index, start in enumerate(starts)], end)


def test_good_frames_give_their_steps():
    lengths = [*ENTRY, *frame(9, idle_us=20), *frame(2), 3000, *ENTRY, *frame(31)]
    assert decoded(lengths) == [9, 2, OFF, 31]


def test_a_frame_that_was_spoiled_on_purpose_changes_nothing():
    spoiled = [30, 1100, *frame(20, address=0x0D)[2:]]
    assert decoded([*ENTRY, *frame(9), *spoiled, *frame(21)]) == [9, 21]


@pytest.mark.parametrize(
    ("lengths", "complaint"),
    [
        ([5000], "PWM mode"),
        ([120, 200, 10, *frame(9)], "PWM mode"),
        ([120, 300, 9000], "no frame"),
        ([120, 300, 9000, *frame(9)], "into soft start"),
        ([*ENTRY, *frame(0)], "step 0"),
        ([*ENTRY, *frame(2), *frame(3)], "without a shutdown"),
        ([*ENTRY, *frame(0x89)], "push-pull"),
        ([*ENTRY, *frame(9, address=0x73)], "address"),
        ([*ENTRY, *frame(9), 1000, 5000], "may or may not"),
        ([*ENTRY, 20, 30, *frame(9)[2:]], "bad bit"),
        ([*ENTRY, *frame(9), *frame(20)[:9], 1100, *frame(21)], "bad bit"),
    ],
)
def test_a_breach_is_named(lengths, complaint):
    with pytest.raises(BreachError, match=complaint):
        decoded(lengths)
