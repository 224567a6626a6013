"""One scene on the GPU, which any number of hosts draw and explore."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from immviz.plan.model import ColumnSource, RenderPlan
from immviz.plan.structs import Records
from immviz_viewer.app.compile_service import CompileService, OpenedScene
from immviz_viewer.app.document import Document
from immviz_viewer.app.live_state import LiveState
from immviz_viewer.app.loss_guard import LossGuard
from immviz_viewer.app.notices import Notices
from immviz_viewer.app.tool_overlays import ToolOverlays
from immviz_viewer.camera import Eye, Pick
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.toolbox import Toolbox

if TYPE_CHECKING:  # only a room needs websockets
    from immviz.rooms.replica import Replica

LONGEST_STEP = 0.25
"""The most seconds that a frame counts for, however long it took."""
_NOTICE_SECONDS = 5.0


class RoomPresence(Protocol):
    """The user's stay in a shared room, as the hosts and the panel see it."""

    replica: "Replica"

    @property
    def leader(self) -> str | None: ...
    def follow(self, identity: str | None) -> None: ...
    def follow_next(self) -> None: ...


class App:
    """Connects the document, the compile service, the live state and the tools, and copies their state to the GPU."""

    def __init__(self, opened: OpenedScene, is_still: bool = False) -> None:
        """With `is_still`, no clock runs unless `sync` is given the seconds, and transitions start at their end."""
        scene, self.is_still = opened.scene, is_still
        self.notices = Notices(math.inf if is_still else _NOTICE_SECONDS)
        say = self.notices.say
        tables = dict(opened.sources.in_memory)
        self.document = Document(
            scene.document, opened.file_bytes, scene.spec, tables, say, lambda *job: self.compiler.run_job(*job)
        )
        self.live = LiveState(self.document, scene, lambda: self.compiler.have_files_changed())
        self.compiler: CompileService = CompileService(opened, self.document, self.live, say)
        self.guard = LossGuard(say)
        self.renderer = self.guard.run(lambda: Renderer(self.guard.gpu, scene.plan, scene.store))
        """It is replaced when the device is, so whatever keeps it must be among the guard's `rebuilders`."""
        self.guard.rebuilders.append(self._rebuild)
        self.context = ToolContext(self.document, self.live, self.live.layout, self, say)
        self.toolbox, self.tool_overlays = Toolbox(self.context, plugin_host=self), ToolOverlays(self.renderer)
        self.room: RoomPresence | None = None
        self.version = self.selection_version = 0
        """They go up whenever the picture, and whenever the filtered or selected rows, may have changed."""
        self.each_frame: list[Callable[[float], bool]] = []
        """Each is given the seconds since the last call, and returns whether it wants more frames."""
        self.at_close: list[Callable[[], None]] = []
        self._uniforms: tuple[object, bytes]
        """The uniforms that the last frame's were made from, and what was written."""
        self._wants_frames, self._unspent_seconds = False, 0.0
        self._reset_for_scene()

    @property
    def is_moving(self) -> bool:
        """Whether a host should go on calling `sync` without waiting for input."""
        scene = self.live.scene
        is_running = self.live.clocks.is_running(self.document.spec, scene.plan.has_transition, scene.info.timeline)
        return is_running or scene.plan.is_animated or self._wants_frames

    def watch(self, wake: Callable[[], None]) -> None:
        """Starts the background work, which calls `wake` from any thread when a `sync` is due."""
        self.compiler.start(lambda: self.renderer, wake)
        if self.room:
            self.room.replica.connection.wake = wake

    def invalidate(self) -> None:
        self.version += 1

    def sync(self, seconds: float | None = None) -> None:
        """Brings the GPU up to date with the files, the edits and the clocks."""
        now = time.perf_counter()
        if seconds is None:
            seconds = 0.0 if self.is_still or self._synced_at is None else min(now - self._synced_at, LONGEST_STEP)
        self._wants_frames = any([listener(seconds) for listener in self.each_frame])  # noqa: C419 - each must run
        self._unspent_seconds = seconds
        self.guard.run(self._sync_gpu)
        self._synced_at: float | None = now if self.is_moving else None

    def _sync_gpu(self) -> None:
        live, renderer = self.live, self.renderer
        self.document.write_poses()
        self.toolbox.follow_spec()
        if self.compiler.update(lambda scene: self._load(scene.plan, scene.store)):
            self.invalidate()
            if self._scene is not live.scene:
                self._reset_for_scene()
        for view, cell_poses in live.layout.take_moves():
            if cell_poses is not None:
                renderer.move_cells(view, cell_poses)
            renderer.move_view(view, live.layout.poses[view])
            self.invalidate()
        self._sync_selection()
        for tool in self.toolbox.tools:
            tool.before_frame(self.is_still)
        if has_tool_changed := self.tool_overlays.update(self.toolbox.tools):
            self.invalidate()
        seconds, self._unspent_seconds = self._unspent_seconds, 0.0  # so that they count once, if this is run again
        if live.scene.plan.is_animated:
            renderer.time = (renderer.time + seconds) % 3600  # small enough for float32
            self.invalidate()
        self._sync_uniforms(seconds, has_tool_changed)

    def close(self) -> None:
        with self.guard.lock:
            self.compiler.close()
            try:
                self.toolbox.close()
                self.document.commit()
                while self.at_close:
                    self.at_close.pop()()
            finally:  # a tool that lets go may need a GPU that is lost
                if self.document.saver:
                    self.document.saver.close()

    def state_words(self, address: int, count: int) -> NDArray[np.uint32]:
        def read() -> NDArray[np.uint32]:
            self._sync_selection()
            return self.renderer.marks.selection.read(address, count)

        return self.guard.run(read)

    def ask_for_pick(self, eye: Eye, is_exact: bool = True) -> None:
        self.renderer.picker.ask(self.renderer.marks, eye, self.renderer.time, is_exact)

    def pick(self) -> Pick | None:
        return self.renderer.picker.answer()

    def placements(self, tool: object = None) -> Records:
        return self.tool_overlays.guides.get(tool, self.renderer.guides).read_placements()

    def _load(self, plan: RenderPlan, columns: ColumnSource) -> None:
        self.guard.run(partial(self.renderer.load, plan, columns, in_transition=not self.is_still))

    def _rebuild(self) -> None:
        """Puts the scene on a new device. The next sync sends the selection, the tools' drawings and the uniforms."""
        self.renderer = self.renderer.copied_to(self.guard.gpu, self.live.scene.store, self.live.layout.poses)
        self.tool_overlays = ToolOverlays(self.renderer)
        self._selection, self._uniforms = self.renderer.plan.selection, (self._uniforms[0], b"")
        self.selection_version += 1
        self.invalidate()

    def _reset_for_scene(self) -> None:
        self._scene = self.live.scene
        self._selection = self._scene.plan.selection
        self._uniforms = (None, b"")
        self._synced_at = None
        self.selection_version += 1
        if self.is_still:
            self.live.clocks.finish_transition()

    def _sync_uniforms(self, seconds: float, has_tool_changed: bool) -> None:
        live, (source, written) = self.live, self._uniforms
        is_written = source is live.uniforms and written
        if is_written and self._synced_at is None and not (self.is_moving or has_tool_changed):
            return
        uniforms = live.uniforms.copy()
        live.clocks.advance(self.document.spec, uniforms, 0 if source is None else seconds)
        if not self._scene.plan.has_transition:
            uniforms["progress"] = 1
        for tool in self.toolbox.tools:
            tool.set_uniforms(uniforms)
        content = np.concatenate([np.ravel(uniforms[name]) for name in uniforms.dtype.names or ()]).tobytes()
        if content != written:
            self.renderer.set_frame_uniforms(uniforms)
            self.invalidate()
        self._uniforms = (live.uniforms, content)

    def _sync_selection(self) -> None:
        selection = self.live.selection
        if selection and selection is not self._selection and self._scene is self.live.scene:
            self._selection = selection
            if self.renderer.select(selection):
                self.invalidate()
                self.selection_version += 1
