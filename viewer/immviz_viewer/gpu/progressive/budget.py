"""Holds a host's frames to a time, by choosing how much of the crowds each one draws."""

import math
import time
from dataclasses import dataclass, replace

from immviz.plan.blocks import TICKS
from immviz_viewer.camera import Eye
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.stopwatch import NO_STAMPS, Lap, Stamps, Stopwatch
from immviz_viewer.gpu.progressive.slices import ProgressivePass, Slice

_SCREEN_MILLISECONDS = 13.0
_SOFTWARE_MILLISECONDS = 50.0
_FASTEST_GROWTH = 2.0
_LEAST_SHARE = 0.2
"""Of the rest of the frame. Slices get this much even when that is over budget, or no picture would be finished."""
_FEWEST_MARKS = 2048
_MOST_FAILURES = 5
_JUMP = 0.35
_LEAD_MARKS = 200_000


@dataclass(frozen=True)
class Load:
    """A scene's crowds."""

    opaque: int
    see_through: int
    kinds: frozenset[tuple[str, str]]
    """Their shaders and blends, which decide what a mark costs."""
    fine: int
    """Those of the opaque marks that hide little of each other."""

    def staged(self, portion: Slice) -> Slice:
        """A whole frame is sifted only if enough is hidden to repay that."""
        if not self.opaque:
            return portion
        is_sifted = portion.is_partial or self.opaque - 0.8 * self.fine >= 3 * _LEAD_MARKS
        return replace(portion, is_sifted=is_sifted, lead=math.ceil(TICKS * _LEAD_MARKS / self.opaque))


def next_marks(lap: Lap, milliseconds: float) -> float:
    """How many marks the slices should hold, after a frame that went like this."""
    allowed = max(milliseconds - lap.rest, _LEAST_SHARE * lap.rest)
    return max(lap.marks * min(allowed / lap.slices, _FASTEST_GROWTH), _FEWEST_MARKS)


class FrameBudget:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.milliseconds = math.inf
        self.progressive = ProgressivePass()
        self.stamps: Stamps = NO_STAMPS
        self._stopwatches: list[Stopwatch] = []
        self._trusts_timestamps = gpu.has_timestamps
        self.is_slicing = self.is_smoothing = False
        self._kinds: object = None
        self._last_rest: float | None = None
        self._marks = self._timed_marks = 0.0

    @property
    def progress(self) -> float:
        """Less than 1 while the picture is partial. One that is being smoothed has every row already."""
        return 1 if self.is_smoothing else self.progressive.progress

    def allow(self, wanted: float | None, usual: float = _SCREEN_MILLISECONDS) -> None:
        """`wanted` is a spec's `frameBudget`, and `usual` what the display leaves a real GPU."""
        if wanted is None:
            wanted = _SOFTWARE_MILLISECONDS if self._gpu.is_software else usual
        self.milliseconds = wanted or math.inf

    def plan(self, load: Load, eye: Eye, jitter: object, content: object) -> Slice:
        """The portion for the frame about to be drawn, which is to write `stamps`."""
        if self._trusts_timestamps:
            self._stopwatches = self._stopwatches[::-1] or [Stopwatch(self._gpu), Stopwatch(self._gpu)]
            self._learn(self._stopwatches[0].collect())
            self._trusts_timestamps = self._stopwatches[0].failures < _MOST_FAILURES
        first_guess = (1 << 17 if load.see_through else 1 << 20) * (1 if self._gpu.is_software else 8)
        if load.kinds != self._kinds:
            self._kinds, self._marks, self._last_rest = load.kinds, first_guess, None
        elif self.progressive.moved_by(eye) > _JUMP:  # little of the last frame will hide anything in this one
            self._marks = min(self._marks, max(first_guess, self._marks / 4))
        crowds = load.opaque + load.see_through
        ticks = self._ticks(crowds)
        self.is_slicing = ticks < TICKS
        portion = self.progressive.advance(ticks, eye, jitter, content, (bool(load.opaque), bool(load.see_through)))
        # The sliver at the end of a sweep says little about a full slice.
        drawn = len(portion.see_through if load.see_through else portion.opaque)
        self._timed_marks = crowds * drawn / TICKS if 2 * drawn > ticks else 0
        self.stamps = self._stopwatches[0].stamps if self._trusts_timestamps and self._timed_marks else NO_STAMPS
        return portion

    def submit(self, encoder: Handle) -> None:
        if self.stamps is not NO_STAMPS:
            self._stopwatches[0].request(encoder)
        commands, start = encoder.finish(), time.perf_counter()
        self._gpu.queue.submit([commands])
        if self.stamps is not NO_STAMPS:
            self._stopwatches[0].start(self._timed_marks)
        elif self._timed_marks:  # with no clock on the GPU, it can only be waited for
            self._gpu.wait()
            self._learn(Lap(self._timed_marks, 1000 * (time.perf_counter() - start), 0))

    def _ticks(self, crowds: int) -> int:
        if self.milliseconds == math.inf or self._marks >= crowds * (1 if self.is_slicing else 0.8):
            return TICKS
        return max(round(TICKS * self._marks / crowds), 1)

    def _learn(self, lap: Lap | None) -> None:
        if lap is None:
            return
        # One slow frame, as when a driver compiles a shader, changes little: the rest is the lesser of two frames',
        # and the new size is a mean with the old.
        if self._last_rest is not None:
            wanted = next_marks(replace(lap, rest=min(lap.rest, self._last_rest)), self.milliseconds)
            self._marks = math.sqrt(self._marks * wanted)
        self._last_rest = lap.rest
