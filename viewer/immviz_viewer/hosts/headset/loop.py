"""The scene in a headset, with a window beside it."""

import math
import signal
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass

import xr

from immviz.plan.pose import Matrix
from immviz.problems import MachineError
from immviz_viewer.app.application import App
from immviz_viewer.app.frame_loop import FrameLoop
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.render_target import max_pixels
from immviz_viewer.hosts.controls import MouseControls
from immviz_viewer.hosts.desktop import Desktop
from immviz_viewer.hosts.headset.bridge import Bridge
from immviz_viewer.hosts.headset.controllers import Controllers
from immviz_viewer.hosts.headset.opengl import OpenGl
from immviz_viewer.hosts.headset.runtime import Runtime, describe
from immviz_viewer.hosts.headset.session import RuntimeLostError, XrSession, matrix_of
from immviz_viewer.hosts.immersion import Immersion

_WINDOW_SECONDS = 1 / 30
_IDLE_SECONDS = 0.05
_EXIT_SECONDS = 3.0
_FRAME_SHARE = 0.6
"""The share of the display's period that drawing may take. The bridge and the compositor need the GPU too."""
_LOGICAL_PIXELS_PER_RADIAN = 750
"""Makes a pixel in a spec about as large as one of an early headset, and so plain to see in any."""


@dataclass(frozen=True)
class Options:
    frames: int | None = None
    passthrough: bool = False
    resolution_scale: float = 1.0
    window: str = "mirror"
    window_size: Size = (1280, 720)


class Headset:
    def __init__(self, app: App, runtime: Runtime, options: Options, cleanup: ExitStack) -> None:
        self._app = app
        blend_mode = runtime.blend_mode(options.passthrough)
        self._is_passthrough = blend_mode != xr.EnvironmentBlendMode.OPAQUE
        if options.passthrough and not self._is_passthrough:
            _say(f"{runtime.name} offers no passthrough on this headset, so the scene is shown on its own.")
        self.opengl = OpenGl(runtime)
        cleanup.callback(self.opengl.close)
        self.session = XrSession(runtime, self.opengl.binding, blend_mode)
        cleanup.callback(self.session.close)
        if not self.session.knows_floor:
            _say("The runtime doesn't know where the floor is, so it is taken to be 1.6 m below your eyes.")
        app.live.layout.set_play_area(self.session.play_area)
        gpu, size = app.renderer.gpu, runtime.eye_size(options.resolution_scale, max_pixels(app.renderer.gpu))
        self.bridge = Bridge(gpu, self.opengl, self.session.handle, size)
        app.guard.rebuilders.append(lambda: self.bridge.move_to(app.renderer.gpu))
        self.session.use_layer(self.bridge.layer_views)
        self._controllers = Controllers(runtime, self.session)
        self.immersion = Immersion(app, self._controllers.pointers, has_floor=not self._is_passthrough)
        self.frames = 0
        self.is_drawing = False
        self.loop = FrameLoop(app)
        self._last_time, self._period = 0, 1000 / 60

    def step(self) -> None:
        """Handles the runtime's events and, while it wants frames, gives it one."""
        session = self.session
        session.poll()
        self.is_drawing = False
        if session.is_running:
            session.wait_frame()
            # The bridge shows a picture one frame after it is drawn, so poses are predicted that much further.
            shown_at = session.frame.predicted_display_time + session.frame.predicted_display_period
            self.is_drawing = session.begin_frame() and session.locate_views(shown_at)
            delivered = False
            if self.is_drawing:
                with self._app.guard.recovering():
                    self._draw(shown_at)
                    delivered = self.bridge.deliver()
            session.end_frame(delivered)
            self.frames += delivered
        if not self.is_drawing:
            with self._app.guard.recovering():
                self.bridge.discard()
                self._app.toolbox.release_all(self._controllers.pointers)
                self._app.sync()

    def _draw(self, shown_at: int) -> None:
        session, immersion = self.session, self.immersion
        poses = [matrix_of(view.pose) for view in session.views]
        head = poses[0].copy()
        head[:3, 3] = (poses[0][:3, 3] + poses[1][:3, 3]) / 2
        self.loop.update(lambda _seconds: self._take_input(head, shown_at))
        immersion.refresh(head, self.loop.budget.progress)
        immersion.signs.update_message(head)
        self._controllers.play_vibrations()

        eyes = []
        for view, pose, picture in zip(session.views, poses, self.bridge.pictures, strict=True):
            fov = view.fov
            left, right, bottom, top = map(math.tan, (fov.angle_left, fov.angle_right, fov.angle_down, fov.angle_up))
            pixel_ratio = picture.size[0] / (right - left) / _LOGICAL_PIXELS_PER_RADIAN
            eyes.append((immersion.eye(pose, (left, right, bottom, top), pixel_ratio), picture))
        # A runtime that sees frames dropped halves its rate, which is no reason to take longer.
        self._period = min(self._period, session.frame.predicted_display_period / 1e6 or math.inf)
        self.loop.budget.allow(self._app.document.spec.frame_budget, _FRAME_SHARE * self._period)
        layers = (immersion.backdrops, (*immersion.overlays, *immersion.signs.message.overlays))
        self.loop.draw(immersion.head(head), eyes, *layers, clear=self._is_passthrough, then=self.bridge.request)
        self.bridge.drawn(session.views)

    def _take_input(self, head: Matrix, shown_at: int) -> bool:
        """Reads the controllers, by the runtime's clock. Returns True, since a head is never still."""
        self._controllers.update(shown_at, head)
        if self.session.recentre_at is not None and shown_at >= self.session.recentre_at:
            self.session.recentre_at = None
            self.immersion.travel.recentre(head)
        self.immersion.take_input(head, (shown_at - self._last_time) / 1e9)
        self._last_time = shown_at
        return True


def run(app: App, options: Options) -> None:
    with ExitStack() as cleanup:
        runtime = Runtime()
        cleanup.callback(runtime.close)
        try:
            headset = Headset(app, runtime, options, cleanup)
            desktop = None
            if options.window != "none":
                desktop = Desktop(app, MouseControls(app, headset.immersion), options.window_size, beside_headset=True)
                desktop.mirrors = options.window == "mirror"
                cleanup.callback(desktop.close)
            app.watch(lambda: None)
            _say(f"Showing on {runtime.headset}, through {runtime.name}. Ctrl-C quits.")
            _loop(headset, desktop, options.frames, cleanup)
        except (xr.XrException, RuntimeLostError) as error:
            cause = describe(error)
            raise MachineError(f"the OpenXR runtime stopped ({cause}). Start it again, or use `immviz view`.") from None
        finally:
            app.close()  # first, in case a dead runtime hangs while it is being let go


def _loop(headset: Headset, desktop: Desktop | None, frames: int | None, cleanup: ExitStack) -> None:
    interrupts: list[object] = []

    def interrupt(number: int, _frame: object) -> None:
        # Between frames the session can be ended properly. A second Ctrl-C doesn't wait for that.
        if interrupts:
            raise KeyboardInterrupt
        interrupts.append(number)

    for number in (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ():
        cleanup.callback(signal.signal, number, signal.signal(number, interrupt) or signal.SIG_DFL)  # a script's own
        if sys.platform != "win32":  # Monado takes an interrupted read for a lost connection
            signal.siginterrupt(number, False)
    session, deadline, window_due = headset.session, math.inf, 0.0
    while not session.is_over and time.perf_counter() < deadline:
        headset.step()
        if desktop and time.perf_counter() >= window_due:
            window_due = time.perf_counter() + _WINDOW_SECONDS
            if headset.immersion.has_hands:
                desktop.loop.invalidate()
            desktop.step(0, lambda: headset.bridge.pictures[0] if headset.is_drawing else None)
        if not session.is_running:
            time.sleep(_IDLE_SECONDS)
        done = interrupts or (desktop and desktop.window.closing) or (frames and headset.frames >= frames)
        if done and deadline == math.inf:
            session.ask_to_exit()
            deadline = time.perf_counter() + _EXIT_SECONDS


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
