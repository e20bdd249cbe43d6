"""One light's semantics: requests, steps, blanking and fades."""

import asyncio

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rig import Rig, answer, until
from samples import EVERY_KIND, LAMP, LAPTOP, PANEL, PHONE, configs, gives
from wledd.light.fade import Fade


def levels_written(model):
    return [value for register, value in model.inspect()["writes"] if register == 0]


async def test_a_level_is_on_the_chip_when_it_is_answered(rig):
    light, model = await rig.one(PANEL)
    assert await answer(light.set_level, 200, None) is None
    assert (model.inspect()["registers"][0], light.actual) == (200, 200)


async def test_a_request_that_changes_nothing_makes_no_transfer(rig):
    light, model = await rig.one(PANEL, curve="linear", max_brightness=10_000, fault_poll_ms=0)
    transfers = model.transfers
    for level in (5000, 5001):
        await answer(light.set_level, level, None)
    await answer(light.set_blanked, False)
    assert (model.transfers, light.actual) == (transfers, 5001)


async def test_the_newest_request_wins_and_all_are_answered(rig):
    light, model = await rig.one(PANEL)
    model.inject("forget", 1)
    answers = []
    for level in range(1, 101):
        light.set_level(level, None, answers.append)
    await until(lambda: len(answers) == 100)
    assert (levels_written(model), set(answers)) == ([1, 100], {None})
    assert light.trace.counts["merged"] == 98


async def test_blanking_keeps_the_level_and_applies_a_new_one_on_unblank(rig):
    light, model = await rig.one(PANEL)
    await answer(light.set_blanked, True)
    await answer(light.set_level, 51, 500)
    assert (light.target, light.actual, model.current_ma) == (51, 0, 0)
    await answer(light.set_blanked, False)
    assert (light.actual, model.current_ma) == (51, pytest.approx(4, rel=1e-3))


async def test_lower_requests_are_raised_to_the_minimum(rig):
    light, _ = await rig.one(PANEL, min_brightness="10%")
    await answer(light.set_level, 0, None)
    assert (light.actual, light.step(-50)) == (26, 26)


async def test_steps(rig):
    light, _ = await rig.one(PANEL, default_brightness=0)
    assert light.step(-10) == 0
    assert [light.step(10) for _ in range(6)] == [26, 51, 77, 102, 128, 153]
    assert [light.step(each) for each in (0, 1e300, 1, -1e300, -1, 0.01)] == [
        153,
        255,
        255,
        1,
        1,
        2,
    ]


@pytest.mark.parametrize("percent", [float("nan"), float("inf")])
async def test_a_step_must_be_finite(rig, percent):
    light, _ = await rig.one(PANEL)
    with pytest.raises(ValueError, match="finite"):
        light.step(percent)
    assert light.step(0) == 128


def test_a_fades_last_frame_is_at_its_end():
    for fade in (Fade(0, 2047, 5.0, 5.205), Fade(3, 2, 0, 3600)):
        times = [fade.start_s]
        while times[-1] < fade.end_s:
            times.append(fade.next_frame_s(times[-1]))
        assert (times[-1], fade.position(times[-1])) == (fade.end_s, fade.end)
        assert len(times) < 25


async def test_a_fade_writes_only_when_the_code_changes(rig):
    light, model = await rig.one(PANEL, default_brightness=10, curve="linear", max_brightness=2550)
    model.inject("forget", 1)
    began = asyncio.get_running_loop().time()
    await answer(light.set_level, 60, 300)
    assert asyncio.get_running_loop().time() - began >= 0.3
    written = levels_written(model)
    assert written == sorted(set(written))
    assert (len(written) > 1, written[-1]) == (True, 6)


async def test_a_fade_over_many_codes_keeps_to_its_frame_rate(rig):
    light, model = await rig.one(PHONE, default_brightness=1)
    model.inject("forget", 1)
    await answer(light.set_level, 2047, 200)
    assert 2 < len(model.currents) <= 23


async def test_a_newer_request_takes_over_from_where_the_light_is(rig):
    light, model = await rig.one(PANEL, default_brightness=1)
    first = []
    light.set_level(255, 5000, first.append)
    await until(lambda: light.actual > 10)
    await answer(light.set_level, 5, 100)
    written = levels_written(model)
    assert (first, written[-1]) == ([None], 5)
    assert max(written) < 200


async def test_a_fade_up_from_off_skips_the_steps_that_would_need_a_shutdown(rig):
    light, model = await rig.one(LAMP, default_brightness=0)
    await answer(light.set_level, 6, 300)
    steps = [data for _, data in model.inspect()["writes"]]
    assert (min(steps) >= 3, steps[-1]) == (True, 6)


COMMANDS = st.one_of(
    st.tuples(st.just("set"), st.floats(0, 1), st.sampled_from([0, 0, 15])),
    st.tuples(st.just("step"), st.floats(-30, 30), st.sampled_from([0, 0, 15])),
    st.tuples(st.just("blank"), st.booleans(), st.just(0)),
    st.tuples(st.just("wait"), st.just(0), st.just(0)),
)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([*EVERY_KIND.values(), LAPTOP]), st.lists(COMMANDS, max_size=25))
def test_any_sequence_of_commands_ends_at_the_last_request(tmp_path, keys, commands):
    async def run():
        async with Rig(tmp_path) as rig:
            cap_ma = configs(light=keys)[0].chip.full_scale_ma and 15
            light, model = await rig.one(keys, max_current_ma=cap_ma)
            level, blanked = light.target, False
            for name, value, ms in commands:
                if name == "set":
                    light.set_level(level := round(value * light.max_level), ms)
                elif name == "step":
                    before, level = level, light.step(value, ms)
                    end = light.max_level if value > 0 else min(before, 1)
                    assert (level - before) * value >= 0
                    assert level != before or before == end or not value
                elif name == "blank":
                    light.set_blanked(blanked := value)
                else:
                    await answer(light.after_write)
            assert await answer(light.after_write) is None
            code = 0 if blanked else light.config.curve.code(level)
            state = model.inspect()
            assert (light.target, light.actual) == (level, 0 if blanked else level)
            assert gives(state, light.config.chip, code)
            assert state["breaches"] == []
            assert not cap_ma or max(state["currents"]) <= cap_ma

    asyncio.run(run())
