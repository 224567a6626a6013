"""Which slice of the crowds each frame draws, and how near that has brought the picture to the exact one."""

import math
from dataclasses import dataclass

import numpy as np

from immviz.plan.blocks import TICKS
from immviz_viewer.camera import Eye

_TREMBLE = 0.05
"""In radians and metres: what a head that is held still stays within."""
_HURRY = 3
"""While nothing moves, nobody sees a slow frame, so slices are this much larger."""


@dataclass(frozen=True)
class Slice:
    """In ticks."""

    opaque: range
    """It wraps round at the end of a sweep."""
    see_through: range
    """Added to the earlier slices, unless it starts at 0."""
    is_partial: bool = True
    forgets: bool = True
    """Whether the marks that this frame hides are let go."""
    is_sifted: bool = True
    """If not, opaque crowds are drawn whole, as small batches are."""
    lead: int = TICKS
    """How much of the opaque slice is drawn before the horizon is built again."""

    @property
    def stages(self) -> tuple[range, range, range]:
        """The last frame's marks leave gaps, behind which nothing can be sifted out. Each stage fills more of them."""
        ticks = self.opaque
        first, second = (end if 2 * end < len(ticks) else len(ticks) for end in (self.lead, 8 * self.lead))
        return ticks[:first], ticks[first:second], ticks[second:]


WHOLE = Slice(range(TICKS), range(TICKS), is_partial=False)


class ProgressivePass:
    def __init__(self) -> None:
        self._next = 0
        self._content: object = None
        self._aim: object = None
        self._rest: tuple[Eye, np.ndarray] | None = None
        self._has_opaque = self._has_see_through = False
        # Ticks drawn since anything changed, since anything changed much, and into the see-through sums.
        self._exactly = self._roughly = self._summed = 0
        self._sample_ticks = 0
        self._was_exact = False

    @property
    def is_exact(self) -> bool:
        return self._exactly >= TICKS and self._summed >= TICKS

    @property
    def progress(self) -> float:
        """1 once the picture is exact, or has been kept up for two sweeps under a trembling head."""
        opaque = 1 if self._was_exact else max(self._exactly / TICKS, self._roughly / TICKS / 2)
        shares = [min(opaque, 1)] * self._has_opaque + [self._summed / TICKS] * self._has_see_through
        return sum(shares) / len(shares) if shares else 1

    def moved_by(self, eye: Eye) -> float:
        """Since the sweep began: the most in radians, metres or shares of the view."""
        if self._rest is None:
            return math.inf
        rest, from_rest = self._rest
        zoom = math.dist(eye.window, rest.window) / abs(eye.window[3] - eye.window[2])
        return max(float(np.abs(eye.view @ from_rest - np.eye(4)).max()), zoom)

    def finish(self) -> None:
        """For a frame that draws everything."""
        self._exactly = self._summed = TICKS
        self._was_exact, self._sample_ticks = True, 0

    def advance(self, ticks: int, eye: Eye, jitter: object, content: object, kinds: tuple[bool, bool]) -> Slice:
        """`content` differs whenever the marks do. `kinds` is whether there are opaque and see-through crowds."""
        self._has_opaque, self._has_see_through = kinds
        is_still = self._follow(eye, jitter, content)
        if ticks >= TICKS:
            self.finish()
            return WHOLE
        hurried = ticks * (_HURRY if is_still and not eye.in_headset else 1)
        # Marks that only just show come and go with a trembling head, so once the first sweep is over, they are kept.
        forgets = is_still or self._roughly < TICKS
        is_hiding_more = self._has_opaque and self._exactly < TICKS
        opaque = range(self._next, self._next + min(hurried, TICKS - self._exactly) * self._has_opaque)
        self._next = opaque.stop % TICKS
        self._exactly = self._exactly + len(opaque) if self._has_opaque else TICKS
        self._roughly += len(opaque)
        self._was_exact |= self._exactly >= TICKS
        return Slice(opaque, self._see_through(ticks, hurried, is_hiding_more), forgets=forgets)

    def _follow(self, eye: Eye, jitter: object, content: object) -> bool:
        """Whether the frame shows just what the last one did."""
        aim = (eye.view.tobytes(), eye.window, eye.pixel_ratio, jitter)
        if (content, aim) == (self._content, self._aim):
            return True
        self._exactly = self._summed = 0
        if content != self._content or self.moved_by(eye) > (_TREMBLE if eye.in_headset else 1e-9):
            self._roughly, self._was_exact, self._rest = 0, False, (eye, np.linalg.inv(eye.view))
        self._content, self._aim = content, aim
        return False

    def _see_through(self, ticks: int, hurried: int, restarts: bool) -> range:
        """Sums can't be carried to another viewpoint, so every moving frame draws the same first slice."""
        if not self._has_see_through:
            self._summed = TICKS
            return range(TICKS, TICKS)
        if restarts or self._summed == 0 or self._sample_ticks == 0:
            # Its size changes seldom, as the marks at its end would flicker.
            if not 0.75 * ticks <= self._sample_ticks <= 1.15 * ticks:
                self._sample_ticks = min(ticks, TICKS - 1)
            self._summed = self._sample_ticks
            return range(self._summed)
        start, self._summed = self._summed, min(self._summed + hurried, TICKS)
        return range(start, self._summed)
