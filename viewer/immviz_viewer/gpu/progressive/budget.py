"""Keeps frames within a time budget, by sizing each frame's slice from the times of earlier frames."""

import math
import time
from dataclasses import dataclass, replace

from immviz.plan.constants import PASS_STEPS
from immviz_viewer.camera import Eye
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div
from immviz_viewer.gpu.progressive.frame_timer import NO_TIMESTAMPS, FrameTimer, FrameTimes, Timestamps
from immviz_viewer.gpu.progressive.slices import ProgressivePass, Slice

_SCREEN_MILLISECONDS = 13.0
_SOFTWARE_MILLISECONDS = 50.0
_MAX_GROWTH = 2.0  # of a slice, from one frame to the next
_MIN_SHARE = 0.2  # of the rest of the frame, which slices get even over budget, or no picture would be finished
_MIN_MARKS = 2048
_MAX_FAILURES = 5
_CAMERA_JUMP = 0.35
_FIRST_STAGE_MARKS = 200_000


@dataclass(frozen=True)
class Workload:
    """How many marks a scene's large batches have."""

    opaque: int
    blended: int
    kinds: frozenset[tuple[str, str]]
    """Their shaders and blends, which decide what a mark costs."""
    fine: int
    """Those of the opaque marks that hide little of each other."""

    def staged(self, part: Slice) -> Slice:
        """The slice with its culling stages. A whole frame is culled only if enough is hidden to repay that."""
        if not self.opaque:
            return part
        is_culled = part.is_partial or self.opaque - 0.8 * self.fine >= 3 * _FIRST_STAGE_MARKS
        return replace(part, is_culled=is_culled, first_stage=ceil_div(PASS_STEPS * _FIRST_STAGE_MARKS, self.opaque))


def next_marks(times: FrameTimes, milliseconds: float) -> float:
    """How many marks the slices should hold, after a frame with these times."""
    allowed = max(milliseconds - times.rest, _MIN_SHARE * times.rest)
    return max(times.marks * min(allowed / times.slices, _MAX_GROWTH), _MIN_MARKS)


class FrameBudget:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.milliseconds = math.inf
        self.progressive = ProgressivePass()
        self.timestamps: Timestamps = NO_TIMESTAMPS
        self._timers: list[FrameTimer] = []
        self._has_timer = gpu.has_timestamps
        self.is_slicing = self.is_antialiasing = False
        self._kinds: object = None
        self._last_rest: float | None = None
        self._marks = self._timed_marks = 0.0

    @property
    def progress(self) -> float:
        """Less than 1 while the picture is partial. One that is being anti-aliased has every row already."""
        return 1 if self.is_antialiasing else self.progressive.progress

    def allow(self, wanted: float | None, usual: float = _SCREEN_MILLISECONDS) -> None:
        """Sets the budget. `wanted` is a spec's `frameBudget`, and `usual` what the display leaves a real GPU."""
        if wanted is None:
            wanted = _SOFTWARE_MILLISECONDS if self._gpu.is_software else usual
        self.milliseconds = wanted or math.inf

    def plan(self, workload: Workload, eye: Eye, jitter: object, content: object) -> Slice:
        """The slice for the next frame, whose passes must write `timestamps`."""
        if self._has_timer:
            self._timers = self._timers[::-1] or [FrameTimer(self._gpu), FrameTimer(self._gpu)]
            self._adjust(self._timers[0].collect())
            self._has_timer = self._timers[0].failures < _MAX_FAILURES
        first_guess = (1 << 17 if workload.blended else 1 << 20) * (1 if self._gpu.is_software else 8)
        if workload.kinds != self._kinds:
            self._kinds, self._marks, self._last_rest = workload.kinds, first_guess, None
        elif self.progressive.moved_by(eye) > _CAMERA_JUMP:  # little of the last frame will hide anything in this one
            self._marks = min(self._marks, max(first_guess, self._marks / 4))
        total = workload.opaque + workload.blended
        steps = self._steps(total)
        self.is_slicing = steps < PASS_STEPS
        part = self.progressive.advance(steps, eye, jitter, content, (workload.opaque > 0, workload.blended > 0))
        # The sliver at the end of a pass says little about a full slice.
        drawn = len(part.blended if workload.blended else part.opaque)
        self._timed_marks = total * drawn / PASS_STEPS if 2 * drawn > steps else 0
        self.timestamps = self._timers[0].timestamps if self._has_timer and self._timed_marks else NO_TIMESTAMPS
        return part

    def submit(self, encoder: Handle) -> None:
        if self.timestamps is not NO_TIMESTAMPS:
            self._timers[0].request(encoder)
        commands, start = encoder.finish(), time.perf_counter()
        self._gpu.queue.submit([commands])
        if self.timestamps is not NO_TIMESTAMPS:
            self._timers[0].start(self._timed_marks)
        elif self._timed_marks:  # with no clock on the GPU, it can only be waited for
            self._gpu.wait()
            self._adjust(FrameTimes(self._timed_marks, 1000 * (time.perf_counter() - start), 0))

    def _steps(self, total: int) -> int:
        if self.milliseconds == math.inf or self._marks >= total * (1 if self.is_slicing else 0.8):
            return PASS_STEPS
        return max(round(PASS_STEPS * self._marks / total), 1)

    def _adjust(self, times: FrameTimes | None) -> None:
        if times is None:
            return
        # One slow frame, as when a driver compiles a shader, changes little: the rest is the lesser of two frames',
        # and the new size is a mean with the old.
        if self._last_rest is not None:
            wanted = next_marks(replace(times, rest=min(times.rest, self._last_rest)), self.milliseconds)
            self._marks = math.sqrt(self._marks * wanted)
        self._last_rest = times.rest
