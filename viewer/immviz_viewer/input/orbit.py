"""The desktop's camera: it circles a target, and can pan, zoom and fly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from immviz.plan.model import Box, RenderPlan
from immviz.plan.pose import Matrix, Vector, compose, corners, inverse, magnification, rotation, transform
from immviz.spec.scene import Camera
from immviz_viewer.camera import Eye, Head, Size

_LEGIBLE = 0.016
"""The least height of text, as a share of the picture's."""
_FILL = 0.95
_THREE_QUARTER = (-20.0, 32.0)
_ORTHOGRAPHIC_SETBACK = 20


@dataclass
class OrbitCamera:
    target: Vector
    distance: float
    pitch: float = 0.0
    yaw: float = 0.0
    fov: float = 30.0
    orthographic: bool = False

    @property
    def axes(self) -> Matrix:
        """Right, up and back, as columns."""
        return rotation((self.pitch, self.yaw, 0))

    @property
    def position(self) -> Vector:
        return np.asarray(self.target + self.axes[:, 2] * self.distance)

    @property
    def _tangent(self) -> float:
        return math.tan(math.radians(self.fov) / 2)

    def head(self, size: Size) -> Head:
        span = 2 * self._tangent * (self.distance if self.orthographic else 1) * min(1, size[0] / size[1])
        return Head(compose(self.position, (self.pitch, self.yaw, 0)), _LEGIBLE * span, not self.orthographic)

    def eye(self, size: Size, pixel_ratio: float = 1.0, sideways: float = 0.0) -> Eye:
        """The camera's projection. `sideways` moves the eye, in metres, while the target stays in the middle."""
        # An orthographic eye stands far back, so that zooming in doesn't cut away the front of the scene.
        setback = max(self.distance, 5) * _ORTHOGRAPHIC_SETBACK if self.orthographic else 0
        position = self.position + self.axes @ (sideways, 0, setback)
        view = inverse(compose(position, (self.pitch, self.yaw, 0)))
        top = self._tangent * (self.distance if self.orthographic else 1)
        right, shift = top * size[0] / size[1], sideways if self.orthographic else sideways / self.distance
        window = (-right - shift, right - shift, -top, top)
        return Eye(view, window, not self.orthographic, min(0.01, self.distance / 20), 2 * setback or 1e6, pixel_ratio)

    def ray(self, right: float, up: float) -> tuple[Vector, Vector]:
        """The origin and direction through a point of the picture, in shares of its height from the middle."""
        offset = self.axes @ (2 * self._tangent * right, 2 * self._tangent * up, 0)
        if self.orthographic:
            return self.position + offset * self.distance, -self.axes[:, 2]
        return self.position, offset - self.axes[:, 2]

    def orbit(self, yaw: float, pitch: float) -> None:
        self.yaw, self.pitch = self.yaw + yaw, min(89.9, max(-89.9, self.pitch + pitch))

    def turn_in_place(self, yaw: float, pitch: float) -> None:
        position = self.position
        self.orbit(yaw, pitch)
        self.target = position - self.axes[:, 2] * self.distance

    def pan(self, right: float, up: float) -> None:
        """Moves the camera sideways, by shares of the picture's height."""
        self.move(np.array([right, up, 0]) * 2 * self._tangent * self.distance)

    def move(self, along_axes: Vector) -> None:
        self.target = self.target + self.axes @ along_axes

    def zoom(self, factor: float, right: float = 0.0, up: float = 0.0) -> None:
        """Scales the distance, keeping still the point that is `right` and `up` of the middle, in picture heights."""
        factor = min(max(factor, 1e-3 / self.distance), 1e5 / self.distance)
        self.pan(right * (1 - factor), up * (1 - factor))
        self.distance *= factor

    def face(self, boxes: Sequence[Box]) -> None:
        """Turns to the side that shows the boxes best: flat ones head on, and a lone 3D one from a corner."""
        axis = _front_axis(boxes[0]) if len(boxes) == 1 else 2
        fronts = [box.pose[:3, axis] / magnification(box.pose) for box in boxes]
        self._look_from(np.sum(fronts, axis=0) + np.array([0, 0, 1e-6]))
        if boxes[0].half.all() if len(boxes) == 1 else any(box.half[2] for box in boxes):
            turn = 0 if len(boxes) > 1 else 12 if boxes[0].has_cells else _THREE_QUARTER[1]
            self.orbit(turn, _THREE_QUARTER[0] * (0.6 if len(boxes) > 1 or boxes[0].has_cells else 1))
        if len(boxes) == 1 and boxes[0].marked_side is not None:
            side = boxes[0].pose[:3, :3] @ boxes[0].marked_side / magnification(boxes[0].pose)
            if side @ (self.position - self.target) < 0.5 * self.distance:  # near the globe's limb, or behind it
                self._look_from(side)

    def fit(self, boxes: Sequence[Box], aspect: float) -> None:
        """Moves, without turning, until the boxes and their guides fill the picture."""
        points = np.concatenate([transform(box.pose, corners(box.half)) for box in boxes])
        self.target = (points.min(axis=0) + points.max(axis=0)) / 2
        radius = float(np.linalg.norm(points - self.target, axis=1).max()) or 1.0
        self.distance = 2 * radius / min(self._tangent, 0.5)
        for _ in range(12):  # perspective makes each step approximate
            low, high = self._outline(boxes)
            self.move(np.array([*(low + high) / 2, 0]))
            needed = max((high - low) / 2 / (aspect, 1)) / _FILL / self._tangent
            self.distance = max(math.sqrt(needed * self.distance), 0 if self.orthographic else radius * 1.2)

    def _outline(self, boxes: Sequence[Box]) -> tuple[Vector, Vector]:
        """The bounds of the boxes and their guides, as seen on the plane through the target."""
        lows, highs = [], []
        for box in boxes:
            points = (transform(box.pose, corners(box.half)) - self.target) @ self.axes
            depths = np.zeros((len(points), 1)) if self.orthographic else points[:, 2:]
            nearness = self.distance / np.maximum(self.distance - depths, 1e-3)
            seen = points[:, :2] * nearness
            left, right, below, above = np.array(box.margins) * magnification(box.pose) * nearness.mean()
            if any(box.margins[:3]) or not above:
                lows.append(seen.min(axis=0) - (left, below))
                highs.append(seen.max(axis=0) + np.array([right, above]))
            else:  # only a title, in the middle of the top
                highs.append(np.array([seen[:, 0].mean(), seen[:, 1].max() + above]))
        return np.min(lows, axis=0), np.max(highs, axis=0)

    def _look_from(self, direction: Vector) -> None:
        self.yaw = math.degrees(math.atan2(direction[0], direction[2]))
        self.pitch = 0
        self.orbit(0, -math.degrees(math.atan2(direction[1], math.hypot(direction[0], direction[2]))))


def _front_axis(box: Box) -> int:
    width, height, depth = box.half > 0
    return 2 if not depth or (width and height) else 1 if width else 0


def starting_camera(
    plan: RenderPlan, size: Size, views: Sequence[Box] = (), written: Camera | None = None
) -> OrbitCamera:
    """The camera that frames a plan. `views` replace the plan's views, and `written` its camera."""
    views = views or plan.views
    viewpoint = written.viewpoint if written else plan.viewpoint
    camera = OrbitCamera(np.zeros(3), 1, fov=viewpoint.fov, orthographic=viewpoint.orthographic)
    camera.face(views)
    camera.fit([*views, plan.surround] if any(plan.surround.margins) else views, size[0] / size[1])
    if viewpoint.target is not None:
        camera.target = np.array(viewpoint.target)
    if viewpoint.position is not None:
        if viewpoint.target is None:
            camera.target = plan.surround.pose[:3, 3]
        away = np.array(viewpoint.position) - camera.target
        camera._look_from(away)
        camera.distance = max(float(np.linalg.norm(away)), 1e-3)
    return camera


def viewpoint_of(camera: OrbitCamera) -> dict[str, object]:
    """The camera as the keys of a spec's `camera`."""
    position, target = ((point.clip(-1e5, 1e5).round(5) + 0.0).tolist() for point in (camera.position, camera.target))
    projection = {"projection": "orthographic"} if camera.orthographic else {}
    return {"position": position, "target": target, **projection, **({"fov": camera.fov} if camera.fov != 30 else {})}
