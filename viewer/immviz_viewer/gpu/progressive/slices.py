"""Progressive drawing: which slice of the large batches each frame draws, and how complete the picture is.

A progressive pass goes once through every mark, in PASS_STEPS steps, and a slice is a range of those.
"""

import math
from dataclasses import dataclass

import numpy as np

from immviz.plan.constants import PASS_STEPS
from immviz_viewer.camera import Eye

_HEAD_SWAY = 0.05  # radians and metres that a head which is held still stays within
_STILL_SPEEDUP = 3  # while nothing moves, nobody sees a slow frame, so slices are this much larger


@dataclass(frozen=True)
class Slice:
    """What one frame draws of the large batches."""

    opaque: range
    """It wraps round at the end of a pass."""
    blended: range
    """Added to the earlier slices, unless it starts at 0."""
    is_partial: bool = True
    drops_hidden: bool = True
    """Whether marks that this frame hides leave the list of visible marks."""
    is_culled: bool = True
    """If not, large opaque batches are drawn whole, as small batches are."""
    first_stage: int = PASS_STEPS
    """How many steps of the opaque slice are drawn before the depth pyramid is built again."""

    @property
    def stages(self) -> tuple[range, range, range]:
        """The opaque slice in three parts. Each fills gaps in the depth pyramid, so that more of the next is culled."""
        steps, ends = self.opaque, (self.first_stage, 8 * self.first_stage)
        first, second = (end if 2 * end < len(steps) else len(steps) for end in ends)
        return steps[:first], steps[first:second], steps[second:]

    def camera_fields(self) -> dict[str, object]:
        weight = PASS_STEPS / self.blended.stop if self.is_partial else 0
        return {"slice_starts": [steps.start for steps in (*self.stages, self.blended)], "sampled_weight": weight}


WHOLE = Slice(range(PASS_STEPS), range(PASS_STEPS), is_partial=False)


class ProgressivePass:
    """Hands out slices in order, and starts again when the marks or the camera change."""

    def __init__(self) -> None:
        self._next = 0
        self._content: object = None
        self._camera: object = None
        self._origin: tuple[Eye, np.ndarray] | None = None
        self._has_opaque = self._has_blended = False
        # Steps drawn since any change, since a change larger than a head's sway, and into the blended sums.
        self._exact_steps = self._rough_steps = self._blended_steps = 0
        self._sample_steps = 0  # the size of the first blended slice
        self._was_exact = False

    @property
    def is_exact(self) -> bool:
        return self._exact_steps >= PASS_STEPS and self._blended_steps >= PASS_STEPS

    @property
    def progress(self) -> float:
        """From 0 to 1, which it is once the picture is exact, or after two passes under a swaying head."""
        opaque = 1 if self._was_exact else max(self._exact_steps / PASS_STEPS, self._rough_steps / PASS_STEPS / 2)
        kinds = ((min(opaque, 1), self._has_opaque), (self._blended_steps / PASS_STEPS, self._has_blended))
        shares = [share for share, is_present in kinds if is_present]
        return sum(shares) / len(shares) if shares else 1

    def moved_by(self, eye: Eye) -> float:
        """How far the eye has moved since the pass began: the most in radians, metres or shares of the view."""
        if self._origin is None:
            return math.inf
        origin, from_origin = self._origin
        zoom = math.dist(eye.window, origin.window) / abs(eye.window[3] - eye.window[2])
        return max(float(np.abs(eye.view @ from_origin - np.eye(4)).max()), zoom)

    def finish(self) -> None:
        """Records that a frame drew everything."""
        self._exact_steps = self._blended_steps = PASS_STEPS
        self._was_exact, self._sample_steps = True, 0

    def advance(self, steps: int, eye: Eye, jitter: object, content: object, kinds: tuple[bool, bool]) -> Slice:
        """The next slice. `content` differs when the marks do, and `kinds` is whether any are opaque, and blended."""
        self._has_opaque, self._has_blended = kinds
        is_still = self._follow(eye, jitter, content)
        if steps >= PASS_STEPS:
            self.finish()
            return WHOLE
        enlarged = steps * (_STILL_SPEEDUP if is_still and not eye.in_headset else 1)
        # Marks that only just show come and go as a head sways, so once the first pass is over, they are kept.
        drops_hidden = is_still or self._rough_steps < PASS_STEPS
        is_hiding_more = self._has_opaque and self._exact_steps < PASS_STEPS
        length = min(enlarged, PASS_STEPS - self._exact_steps) if self._has_opaque else 0
        opaque = range(self._next, self._next + length)
        self._next = opaque.stop % PASS_STEPS
        self._exact_steps = self._exact_steps + length if self._has_opaque else PASS_STEPS
        self._rough_steps += length
        self._was_exact |= self._exact_steps >= PASS_STEPS
        return Slice(opaque, self._blended(steps, enlarged, is_hiding_more), drops_hidden=drops_hidden)

    def _follow(self, eye: Eye, jitter: object, content: object) -> bool:
        """Restarts the pass if anything has changed, and returns whether nothing has."""
        camera = (eye.view.tobytes(), eye.window, eye.pixel_ratio, jitter)
        if (content, camera) == (self._content, self._camera):
            return True
        self._exact_steps = self._blended_steps = 0
        if content != self._content or self.moved_by(eye) > (_HEAD_SWAY if eye.in_headset else 1e-9):
            self._rough_steps, self._was_exact, self._origin = 0, False, (eye, np.linalg.inv(eye.view))
        self._content, self._camera = content, camera
        return False

    def _blended(self, steps: int, enlarged: int, restarts: bool) -> range:
        """The blended slice. Sums hold for one viewpoint only, so every moving frame draws the same first slice."""
        if not self._has_blended:
            self._blended_steps = PASS_STEPS
            return range(PASS_STEPS, PASS_STEPS)
        if restarts or self._blended_steps == 0 or self._sample_steps == 0:
            # Its size changes seldom, as the marks at its end would flicker.
            if not 0.75 * steps <= self._sample_steps <= 1.15 * steps:
                self._sample_steps = min(steps, PASS_STEPS - 1)
            self._blended_steps = self._sample_steps
            return range(self._blended_steps)
        start, self._blended_steps = self._blended_steps, min(self._blended_steps + enlarged, PASS_STEPS)
        return range(start, self._blended_steps)
