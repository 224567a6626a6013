"""One live scene on the GPU, which any number of hosts draw and explore."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from immviz.compile.pipeline import CompiledScene
from immviz.guides.legends import LegendEntry
from immviz.plan.structs import Records
from immviz_viewer.app.compile_service import LiveScene
from immviz_viewer.app.save_manager import SaveManager
from immviz_viewer.camera import Eye, Pick
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.overlays.guides import GpuGuides
from immviz_viewer.gpu.overlays.volume import GpuVolume
from immviz_viewer.gpu.renderer import Overlay, Renderer
from immviz_viewer.tools.core.base import BaseTool
from immviz_viewer.tools.core.sketch import Sketch
from immviz_viewer.tools.details import PinsTool
from immviz_viewer.tools.legend import is_off, with_entries_faded
from immviz_viewer.tools.toolbox import Toolbox

if TYPE_CHECKING:  # only a room needs websockets
    from immviz_viewer.collab.client import RoomClient

_LONGEST_STEP = 0.25


class App:
    def __init__(self, live: LiveScene, is_still: bool = False) -> None:
        """With `is_still`, no clock runs unless `sync` is given the seconds, and transitions start at their end."""
        self.live, self.workspace, self.is_still = live, live.workspace, is_still
        self.workspace.readings = self
        self.renderer = Renderer(open_gpu(), live.scene.plan)
        self.toolbox = Toolbox(self.workspace)
        self.version = 0
        """Goes up whenever the scene looks different."""
        self.overlays: tuple[Overlay, ...] = ()
        """What the tools have drawn."""
        self.each_frame: list[Callable[[float], bool]] = []
        """Each is given the seconds since the last call, and says whether it wants more frames."""
        self.keeper: SaveManager | None = None
        self.visit: RoomClient | None = None
        """There in a shared room."""
        self.at_close: list[Callable[[], None]] = []
        self._sketches: dict[BaseTool, tuple[object, GpuGuides | None]] = {}
        self._volumes: dict[BaseTool, GpuVolume] = {}
        self._synced_at: float | None = None
        self._wants_frames = False
        self._start_with(live.scene)

    @property
    def is_moving(self) -> bool:
        """Whether a host should go on calling `sync` without waiting for input."""
        scene, clocks = self.workspace.scene, self.workspace.clocks
        is_running = clocks.is_running(self.workspace.spec, scene.plan.has_transition, scene.bound.timeline)
        return is_running or scene.plan.is_animated or self._wants_frames

    def watch(self, wake: Callable[[], None]) -> None:
        self.live.watch(self.renderer, wake)
        if self.visit:
            self.visit.replica.link.wake = wake

    def sync(self, seconds: float | None = None) -> None:
        """Brings the GPU up to date with the files, the edits and the clocks."""
        workspace, now = self.workspace, time.monotonic()
        if seconds is None:
            seconds = 0.0 if self.is_still or self._synced_at is None else min(now - self._synced_at, _LONGEST_STEP)
        self._wants_frames = any([listener(seconds) for listener in self.each_frame])  # noqa: C419 - each must run
        workspace.write_poses()
        self.toolbox.follow_spec()
        if self.live.update(self._load):
            self.version += 1
            if self._scene is not workspace.scene:
                self._start_with(workspace.scene)
        if workspace.scene.plan.is_animated:
            self.renderer.time = (self.renderer.time + seconds) % 3600  # small enough for float32
            self.version += 1
        while workspace.spread:
            view, poses = workspace.spread.popitem()
            self.renderer.move_cells(view, poses)
            workspace.moved.add(view)
        while workspace.moved:
            view = workspace.moved.pop()
            self.renderer.move_view(view, workspace.poses[view])
            self.version += 1
        self._sync_marking()
        for tool in self.toolbox.tools:
            tool.follow(self.is_still)
        self._sync_look(seconds, self._sync_sketches())
        self._synced_at = now if self.is_moving else None

    def close(self) -> None:
        self.live.close()
        self.toolbox.close()
        self.workspace.commit()
        while self.at_close:
            self.at_close.pop()()
        if self.keeper:
            self.keeper.close()

    def state_words(self, address: int, count: int) -> NDArray[np.uint32]:
        self._sync_marking()
        return self.renderer.marks.selection.read(address, count)

    def ask_for_pick(self, eye: Eye, is_exact: bool = True) -> None:
        self.renderer.picker.ask(self.renderer.marks, eye, self.renderer.time, is_exact)

    def pick(self) -> Pick | None:
        return self.renderer.picker.answer()

    def placements(self, owner: object = None) -> Records:
        guides = self._sketches[owner][1] if isinstance(owner, BaseTool) else None
        return (guides or self.renderer.guides).read_placements()

    def _load(self, scene: CompiledScene) -> None:
        self.renderer.load(scene.plan, in_transition=not self.is_still)

    def _start_with(self, scene: CompiledScene) -> None:
        self._scene, self._chains = scene, scene.marker.new_chains() if scene.marker else {}
        self._links: object = None
        self._look: tuple[object, bytes] = (None, b"")
        self._off: list[object] = []
        self._synced_at = None
        self.workspace.marks_version += 1
        if self.is_still:
            self.workspace.clocks.finish_transition()

    def _sync_look(self, seconds: float, has_tool_changed: bool) -> None:
        workspace = self.workspace
        if self._look[0] is workspace.look and self._synced_at is None and not (self.is_moving or has_tool_changed):
            return
        look = workspace.look.copy()
        workspace.clocks.advance(workspace.spec, look, 0 if self._look[0] is None else seconds)
        if not self._scene.plan.has_transition:
            look["progress"] = 1
        for tool in self.toolbox.tools:
            tool.adjust(look)
        seen = np.concatenate([np.ravel(look[name]) for name in look.dtype.names or ()]).tobytes()
        if seen != self._look[1]:
            self.renderer.set_frame_uniforms(look)
            self.version += 1
        self._look = (workspace.look, seen)

    def _sync_marking(self) -> None:
        workspace, scene = self.workspace, self._scene
        if self._links is workspace.links or scene.marker is None or scene is not workspace.scene:
            return
        self._links = workspace.links
        if steps := scene.marker.steps(workspace.links, self._chains):
            self.renderer.marks.selection.run(steps)
            self.version += 1
            self.workspace.marks_version += 1
        spots = scene.plan.guides.hotspots
        off = [spot for spot in spots if isinstance(spot.meaning, LegendEntry) and is_off(workspace.spec, spot.meaning)]
        if off != self._off:
            self._off = list(off)
            self.renderer.guides.restyle(with_entries_faded(scene.plan.guides, off))

    def _sync_sketches(self) -> bool:
        tools = self.toolbox.tools
        is_changed = len(tools) != len(self._sketches)
        for tool in tools:
            look, (drawn, guides) = (self._scene, tool.look()), self._sketches.get(tool, (None, None))
            if look == drawn:
                continue
            tool.draw(sketch := Sketch(self._scene.plan))
            made, was_empty = sketch.finish(), guides is None or guides.is_empty
            if isinstance(tool, PinsTool):
                tool.guides = made
            if guides:
                guides.update(made)
            elif len(made.strokes) or len(made.labels) or len(made.walls):
                guides = self.renderer.extra_guides(made, on_scene=True)
            self._sketches[tool] = (look, guides)
            is_changed |= bool(self._volumes.get(tool) or sketch.volume)
            if sketch.volume:
                self._volumes[tool] = self._volumes.get(tool) or self.renderer.extra_volume()
                self._volumes[tool].update(sketch.volume)
            else:
                self._volumes.pop(tool, None)
            is_changed |= not (was_empty and (guides is None or guides.is_empty))
        if is_changed or len(tools) != len(self._sketches):
            self._sketches = {tool: self._sketches[tool] for tool in tools}
            self._volumes = {tool: volume for tool, volume in self._volumes.items() if tool in tools}
            drawn_guides = (guides for _, guides in self._sketches.values() if guides and not guides.is_empty)
            self.overlays = (*self._volumes.values(), *drawn_guides)
            self.version += 1
        return is_changed
