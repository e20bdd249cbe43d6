"""A straight line through levels, in time."""

from dataclasses import dataclass

FRAME_S = 0.01


@dataclass(frozen=True)
class Fade:
    start: float
    end: int
    start_s: float
    end_s: float

    def position(self, now_s: float) -> float:
        done = (now_s - self.start_s) / (self.end_s - self.start_s)
        return self.start + (self.end - self.start) * min(done, 1.0)

    def next_frame_s(self, now_s: float) -> float:
        """A slow fade wakes twice a level, not every frame; the last frame is on time."""
        level_s = (self.end_s - self.start_s) / max(abs(self.end - self.start), 1)
        return min(now_s + max(FRAME_S, level_s / 2), self.end_s)
