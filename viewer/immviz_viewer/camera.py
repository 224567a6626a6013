"""Cameras, as the renderer takes them, and the result of picking."""

from dataclasses import dataclass, replace

from immviz.plan.pose import Matrix

Size = tuple[int, int]
PICK_PIXELS = 13
"""The side of the square that is drawn round a ray, to pick a mark from."""


@dataclass(frozen=True, eq=False)
class Eye:
    """The view and the projection for one render target."""

    view: Matrix
    """From the world to the eye's space, in which it looks along -z. It may scale."""
    window: tuple[float, float, float, float]
    """Left, right, bottom and top: at unit distance, or in metres if orthographic."""
    perspective: bool = True
    near: float = 0.01
    far: float = 1e6
    pixel_ratio: float = 1.0
    in_headset: bool = False

    def cropped(self, size: Size, corner: tuple[int, int], part: Size) -> "Eye":
        """The eye for a tile of a picture, whose top left pixel is `corner`."""
        left, right, bottom, top = self.window
        across, down = (right - left) / size[0], (top - bottom) / size[1]
        left, top = left + corner[0] * across, top - corner[1] * down
        return replace(self, window=(left, left + part[0] * across, top - part[1] * down, top))


@dataclass(frozen=True, eq=False)
class Head:
    """The viewpoint that guides are arranged for."""

    pose: Matrix
    legible: float
    """The least height of text: an angle, or metres if orthographic."""
    perspective: bool = True
    upright: bool = False


@dataclass(frozen=True)
class Pick:
    """The mark that a ray hits: its batch, its layer's index in that, and its row."""

    batch: int
    slot: int
    row: int
    distance: float
    """Along the eye's −z."""
