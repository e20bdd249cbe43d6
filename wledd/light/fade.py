"""A straight line through levels, in time."""

from typing import NamedTuple

FRAME_S = 0.01
# Steps in one level. PWM could take thousands, but a fade of an hour need not wake for each.
FINEST = 16


class Fade(NamedTuple):
    start: float
    end: int
    start_s: float
    end_s: float

    def position(self, now_s: float) -> float:
        if now_s >= self.end_s:
            return self.end
        done = (now_s - self.start_s) / (self.end_s - self.start_s)
        return self.start + (self.end - self.start) * done

    def next_frame_s(self, now_s: float, steps_per_level: float = 1) -> float:
        """A slow fade wakes twice a step, not every frame; the last frame is on time."""
        steps = abs(self.end - self.start) * min(steps_per_level, FINEST)
        step_s = (self.end_s - self.start_s) / max(steps, 1)
        return min(now_s + max(FRAME_S, step_s / 2), self.end_s)


def steady(level: int) -> Fade:
    """A fade that ended long ago."""
    return Fade(level, level, 0.0, 0.0)
