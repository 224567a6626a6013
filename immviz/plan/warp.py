"""The CPU's copy of the shaders' `warped`, which bends frame units into polar and geographic frames."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from immviz.plan.blocks import Warp
from immviz.plan.pose import Vector
from immviz.plan.sphere import TURN, along_great_circles


@dataclass(frozen=True)
class FrameShape:
    """A frame's coordinate system. Calling it takes points from frame units to the unit cube."""

    warp: Warp = Warp.NONE
    south: float = -math.pi / 2
    north: float = math.pi / 2
    """The latitudes at which y is 0 and 1, in radians."""
    turn: float = 0.0
    """On a map, how wide 360° of longitude are in frame units."""

    @property
    def heights(self) -> tuple[float, float]:
        """Mercator's y at the frame's lower and upper edges."""
        return math.asinh(math.tan(self.south)), math.asinh(math.tan(self.north))

    @property
    def latitudes(self) -> tuple[float, float, float, float]:
        """What the shader's `mercator_height` needs, worked out in float64."""
        low, high = self.heights
        return self.north - self.south, math.sin(self.south), math.cos(self.south), high - low

    def __call__(self, points: ArrayLike) -> Vector:
        x, y, z = np.moveaxis(np.asarray(points, np.float64), -1, 0)
        sine, cosine, latitude = np.sin(x * math.tau), np.cos(x * math.tau), self.south + (self.north - self.south) * y
        if self.warp == Warp.POLAR:
            x, y = 0.5 + y * sine / 2, 0.5 + y * cosine / 2
        elif self.warp == Warp.CYLINDER:
            x, y, z = 0.5 + y * sine / 2, z, 0.5 - y * cosine / 2
        elif self.warp == Warp.MERCATOR:
            low, high = self.heights
            y = (np.arcsinh(np.tan(latitude)) - low) / (high - low)
        elif self.warp == Warp.GLOBE:
            radius = 0.4 + 0.1 * z
            level = radius * np.cos(latitude)
            x, y, z = 0.5 - level * sine, 0.5 + radius * np.sin(latitude), 0.5 - level * cosine
        return np.stack([x, y, z], axis=-1)

    def halfway(self, starts: Vector, ends: Vector) -> Vector:
        """Returns the middles of a map's routes. All are in frame units."""
        if self.warp == Warp.GLOBE:
            degrees = np.array([TURN, TURN / 2])
            places = along_great_circles((starts[..., :2] - 0.5) * degrees, (ends[..., :2] - 0.5) * degrees, 0.5)
            return np.concatenate([places / degrees + 0.5, (starts[..., 2:] + ends[..., 2:]) / 2], axis=-1)
        middles = (starts + ends) / 2
        across = middles[..., 0] + np.round((ends - starts)[..., 0] / self.turn) * self.turn / 2
        middles[..., 0] = across - np.round((across - 0.5) / self.turn) * self.turn
        return middles

    def inverse(self, point: ArrayLike) -> Vector:
        """Returns a point of the unit cube in frame units."""
        x, y, z = np.asarray(point, np.float64).tolist()
        right, up, near = x - 0.5, y - 0.5, z - 0.5
        if self.warp == Warp.POLAR:
            x, y = math.atan2(right, up) / math.tau % 1, 2 * math.hypot(right, up)
        elif self.warp == Warp.CYLINDER:
            x, y, z = math.atan2(right, -near) / math.tau % 1, 2 * math.hypot(right, near), y
        elif self.warp == Warp.MERCATOR:
            low, high = self.heights
            y = (math.atan(math.sinh(low + y * (high - low))) - self.south) / (self.north - self.south)
        elif self.warp == Warp.GLOBE:
            x, z = math.atan2(-right, -near) / math.tau % 1, (math.hypot(right, up, near) - 0.4) / 0.1
            y = (math.atan2(up, math.hypot(right, near)) - self.south) / (self.north - self.south)
        return np.array([x, y, z])
