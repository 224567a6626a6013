"""The CPU's copy of the shaders' `warped`, which bends frame units into polar and geographic frames."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from immviz.plan.blocks import Warp
from immviz.plan.pose import Vector


@dataclass(frozen=True)
class FrameShape:
    """A frame's coordinate system. Calling it takes points from frame units to the unit cube."""

    warp: Warp = Warp.NONE
    south: float = -math.pi / 2
    north: float = math.pi / 2

    @property
    def latitudes(self) -> tuple[float, float, float, float]:
        return self.south, self.north, math.asinh(math.tan(self.south)), math.asinh(math.tan(self.north))

    def __call__(self, points: ArrayLike) -> Vector:
        x, y, z = np.moveaxis(np.asarray(points, np.float64), -1, 0)
        sine, cosine, latitude = np.sin(x * math.tau), np.cos(x * math.tau), self.south + (self.north - self.south) * y
        if self.warp == Warp.POLAR:
            x, y = 0.5 + y * sine / 2, 0.5 + y * cosine / 2
        elif self.warp == Warp.CYLINDER:
            x, y, z = 0.5 + y * sine / 2, z, 0.5 - y * cosine / 2
        elif self.warp == Warp.MERCATOR:
            _, _, low, high = self.latitudes
            y = (np.arcsinh(np.tan(latitude)) - low) / (high - low)
        elif self.warp == Warp.GLOBE:
            radius = 0.4 + 0.1 * z
            level = radius * np.cos(latitude)
            x, y, z = 0.5 - level * sine, 0.5 + radius * np.sin(latitude), 0.5 - level * cosine
        return np.stack([x, y, z], axis=-1)

    def inverse(self, point: ArrayLike) -> Vector:
        """Returns a point of the unit cube in frame units."""
        x, y, z = np.asarray(point, np.float64).tolist()
        right, up, near = x - 0.5, y - 0.5, z - 0.5
        if self.warp == Warp.POLAR:
            x, y = math.atan2(right, up) / math.tau % 1, 2 * math.hypot(right, up)
        elif self.warp == Warp.CYLINDER:
            x, y, z = math.atan2(right, -near) / math.tau % 1, 2 * math.hypot(right, near), y
        elif self.warp == Warp.MERCATOR:
            _, _, low, high = self.latitudes
            y = (math.atan(math.sinh(low + y * (high - low))) - self.south) / (self.north - self.south)
        elif self.warp == Warp.GLOBE:
            x, z = math.atan2(-right, -near) / math.tau % 1, (math.hypot(right, up, near) - 0.4) / 0.1
            y = (math.atan2(up, math.hypot(right, near)) - self.south) / (self.north - self.south)
        return np.array([x, y, z])
