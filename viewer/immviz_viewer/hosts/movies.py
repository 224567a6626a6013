"""A scene's frames at even steps of time, the same on every run."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from immviz.editing.merge import differences
from immviz.spec.edits import edited, set_key
from immviz.storage.recording import Recording
from immviz_viewer.app.application import App
from immviz_viewer.app.replay import play
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.readback import Pixels
from immviz_viewer.hosts.offscreen import OffscreenRenderer
from immviz_viewer.input.orbit import OrbitCamera

_ORBIT_SECONDS = 8.0
_MOTION_SECONDS = 4.0
_REST_SECONDS = 0.5
"""How long an animation rests at its ends, which a player that loops would otherwise hardly show."""


def advance(app: App, seconds: float, with_transitions: bool = False) -> None:
    """Moves the app on by some seconds, and then lets whatever waited for compiling catch up."""
    before = app.live.scene
    app.sync(seconds)
    while app.live.scene is not before:
        if with_transitions and app.live.earlier is before:
            app.live.clocks.start_transition()
        before = app.live.scene
        app.sync(0)


def skip_to_end(app: App, recording: Recording) -> None:
    last = edited(recording.start, [edit for entry in recording.entries for edit in entry.edits])
    app.document.replay(differences(app.document.value, last), ends_gesture=True)


class Movie:
    def __init__(self, app: App, fps: float, seconds: float | None, orbit: bool, recording: Recording | None) -> None:
        """Without `orbit` or a recording, it plays whatever the scene has to play, or else orbits."""
        self._app, self._fps, self._seconds, self._orbits = app, fps, seconds, orbit
        self._step = 1 / fps
        self._prepare: Callable[[int], object] = lambda _frame: None
        self.length = 0
        """The number of frames."""
        advance(app, 0)
        scene, spec = app.live.scene, app.document.spec
        if recording:
            self._replay(recording)
        elif scene.info.timeline and (spec.playback.playing or not orbit):
            self._play_time()
        elif scene.plan.has_transition and (spec.transition.loop or not orbit):
            self._play_transition()
        else:
            self._orbits |= not app.is_moving
            self._set_length(_ORBIT_SECONDS if self._orbits else _MOTION_SECONDS)

    def frames(self, size: Size, stereo: bool = False) -> Iterator[Pixels]:
        app = self._app
        offscreen, framed = OffscreenRenderer(app, size, stereo), None
        for frame in range(self.length):
            self._prepare(frame)
            advance(app, self._step if frame else 0, with_transitions=True)
            # Not for each frame, or the camera would chase a view that is being moved.
            if framed != (subject := (app.document.spec.camera, app.live.layout.names)):
                framed, camera = subject, offscreen.camera()
                if self._orbits and app.document.spec.camera.position is None:
                    camera = self._far_enough(camera, offscreen.aspect)
            yield offscreen.render(replace(camera, yaw=camera.yaw + (360 * frame / self.length if self._orbits else 0)))

    def _set_length(self, usual_seconds: float) -> int:
        """Sets the length, and returns the frames of one rest."""
        self.length = max(round((self._seconds or usual_seconds) * self._fps), 2)
        return min(round(_REST_SECONDS * self._fps), self.length // 6)

    def _play_time(self) -> None:
        rest = self._set_length(self._app.document.spec.playback.duration + _REST_SECONDS)
        self._set("playback", at=None, playing=True, loop=False, duration=(self.length - 1 - rest) / self._fps)

    def _play_transition(self) -> None:
        transition = self._app.document.spec.transition
        legs = 2 if transition.loop else 1
        rest, last = self._set_length(legs * transition.duration + 2 * _REST_SECONDS), self.length - 1
        times = [rest, self.length / 2, self.length / 2 + rest, self.length] if transition.loop else [rest, last - rest]
        shares = np.interp(range(self.length), times, [0, 1, 1, 0][: 2 * legs])
        shares = 1 - shares if transition.reverse else shares
        self._prepare = lambda frame: self._set("transition", progress=float(shares[frame]))

    def _replay(self, recording: Recording) -> None:
        """Plays a recording, faster or slower if the movie has another length."""
        whole = recording.duration + self._app.document.spec.transition.duration + _REST_SECONDS
        self._set_length(whole)
        self._step = whole / (self.length - 1)
        play(self._app, recording)

    def _set(self, key: str, **settings: object) -> None:
        edits = [set_key((key, name), value) for name, value in settings.items()]
        self._app.document.replay(edits, ends_gesture=False)

    def _far_enough(self, camera: OrbitCamera, aspect: float) -> OrbitCamera:
        """The camera, moved back until the whole scene stays in the picture all the way round."""
        views, surround = self._app.live.layout.views, self._app.renderer.plan.surround
        turned = [replace(camera, yaw=camera.yaw + turn) for turn in range(0, 360, 15)]
        for each in turned:
            each.fit([*views, surround] if any(surround.margins) else views, aspect)
        has_target = self._app.document.spec.camera.target is not None
        target = camera.target if has_target else np.mean([each.target for each in turned], axis=0)
        slope = np.tan(np.radians(camera.fov / 2)) * np.array([aspect, 1])
        needed = (each.distance + (np.abs((each.target - target) @ each.axes[:, :2]) / slope).max() for each in turned)
        return replace(camera, target=target, distance=float(max(needed)))
