"""A scene's frames at even steps of time, the same on every run."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from immviz.editing.merging import differences
from immviz.spec.edits import Edit, edited
from immviz.storage.recording import Recording
from immviz_viewer.app.application import App
from immviz_viewer.app.replay import Player
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.readback import Pixels
from immviz_viewer.hosts.offscreen import Photographer
from immviz_viewer.input.orbit import OrbitCamera

_ORBIT_SECONDS = 8.0
_MOTION_SECONDS = 4.0
_REST_SECONDS = 0.5
"""An animation rests at its ends, or a player that loops would hardly show them."""


def advance(show: App, seconds: float, with_transitions: bool = False) -> None:
    """Then lets whatever waited for compiling catch up."""
    workspace, before = show.workspace, show.workspace.scene
    show.sync(seconds)
    while workspace.scene is not before:
        if with_transitions and workspace.earlier is before:
            workspace.clocks.start_transition()
        before = workspace.scene
        show.sync(0)


def skip_to_end(show: App, recording: Recording) -> None:
    last = edited(recording.start, [edit for entry in recording.entries for edit in entry.edits])
    show.workspace.follow(differences(show.workspace.value, last), ends_gesture=True)


class Movie:
    def __init__(self, show: App, fps: float, seconds: float | None, orbit: bool, recording: Recording | None) -> None:
        """Without `orbit` or a recording, it plays whatever the scene has to play, or else orbits."""
        self._show, self._fps, self._seconds, self._orbits = show, fps, seconds, orbit
        self._step = 1 / fps
        self._prepare: Callable[[int], object] = lambda _frame: None
        self.length = 0
        """In frames."""
        advance(show, 0)
        scene, spec = show.workspace.scene, show.workspace.spec
        if recording:
            self._replay(recording)
        elif scene.bound.timeline and (spec.playback.playing or not orbit):
            self._play_time()
        elif scene.plan.has_transition and (spec.transition.loop or not orbit):
            self._play_transition()
        else:
            self._orbits |= not show.is_moving
            self._last(_ORBIT_SECONDS if self._orbits else _MOTION_SECONDS)

    def frames(self, size: Size, stereo: bool = False) -> Iterator[Pixels]:
        show, workspace = self._show, self._show.workspace
        photographer, framed = Photographer(show, size, stereo), None
        for frame in range(self.length):
            self._prepare(frame)
            advance(show, self._step if frame else 0, with_transitions=True)
            # Not for each frame, or the camera would chase a view that is being moved.
            if framed != (subject := (workspace.spec.camera, workspace.names)):
                framed, camera = subject, photographer.camera()
                if self._orbits and workspace.spec.camera.position is None:
                    camera = self._far_enough(camera, photographer.aspect)
            yield photographer.take(replace(camera, yaw=camera.yaw + 360 * frame / self.length * self._orbits))

    def _last(self, usual_seconds: float) -> int:
        """Sets the length, and returns the frames of one rest."""
        self.length = max(round((self._seconds or usual_seconds) * self._fps), 2)
        return min(round(_REST_SECONDS * self._fps), self.length // 6)

    def _play_time(self) -> None:
        rest = self._last(self._show.workspace.spec.playback.duration + _REST_SECONDS)
        self._set("playback", at=None, playing=True, loop=False, duration=(self.length - 1 - rest) / self._fps)

    def _play_transition(self) -> None:
        transition = self._show.workspace.spec.transition
        legs = 2 if transition.loop else 1
        rest, last = self._last(legs * transition.duration + 2 * _REST_SECONDS), self.length - 1
        times = [rest, self.length / 2, self.length / 2 + rest, self.length] if transition.loop else [rest, last - rest]
        shares = np.interp(range(self.length), times, [0, 1, 1, 0][: 2 * legs])
        shares = 1 - shares if transition.reverse else shares
        self._prepare = lambda frame: self._set("transition", progress=float(shares[frame]))

    def _replay(self, recording: Recording) -> None:
        """A length other than the recording's own speeds it up or slows it down."""
        show = self._show
        whole = recording.duration + show.workspace.spec.transition.duration + _REST_SECONDS
        self._last(whole)
        self._step = whole / (self.length - 1)
        show.each_frame.append(Player(show.workspace, recording))

    def _set(self, key: str, **settings: object) -> None:
        edits = [Edit((key, name), value, "remove" if value is None else "set") for name, value in settings.items()]
        self._show.workspace.follow(edits, ends_gesture=False)

    def _far_enough(self, camera: OrbitCamera, aspect: float) -> OrbitCamera:
        """For the whole scene to stay in the picture all the way round."""
        views, surround = self._show.workspace.views, self._show.renderer.plan.surround
        turned = [replace(camera, yaw=camera.yaw + turn) for turn in range(0, 360, 15)]
        for each in turned:
            each.fit([*views, surround] if any(surround.margins) else views, aspect)
        has_target = self._show.workspace.spec.camera.target is not None
        target = camera.target if has_target else np.mean([each.target for each in turned], axis=0)
        slope = np.tan(np.radians(camera.fov / 2)) * np.array([aspect, 1])
        needed = (each.distance + (np.abs((each.target - target) @ each.axes[:, :2]) / slope).max() for each in turned)
        return replace(camera, target=target, distance=float(max(needed)))
