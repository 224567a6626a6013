"""What the tools have drawn, on the GPU."""

from collections.abc import Sequence

from immviz_viewer.gpu.overlays.guides import GpuGuides
from immviz_viewer.gpu.overlays.volume import GpuVolume
from immviz_viewer.gpu.renderer import Overlay, Renderer
from immviz_viewer.tools.core.base import BaseTool
from immviz_viewer.tools.core.sketch import Sketch


class ToolOverlays:
    def __init__(self, renderer: Renderer) -> None:
        self._renderer = renderer
        self.all: tuple[Overlay, ...] = ()
        self.guides: dict[object, GpuGuides] = {}
        """By tool, for those that have drawn anything."""
        self._volumes: dict[object, GpuVolume] = {}
        self._keys: dict[BaseTool, object] = {}

    def update(self, tools: Sequence[BaseTool]) -> bool:
        """Redraws the tools whose `draw_key` has changed. Returns whether the picture changed."""
        is_changed = len(tools) != len(self._keys)
        for tool in tools:
            if (key := (self._renderer.plan, tool.draw_key())) != self._keys.get(tool):
                self._keys[tool] = key
                is_changed |= self._redraw(tool)
        if is_changed := is_changed or len(tools) != len(self._keys):
            self._keys = {tool: self._keys[tool] for tool in tools}
            self.guides = {tool: self.guides[tool] for tool in tools if tool in self.guides}
            self._volumes = {tool: self._volumes[tool] for tool in tools if tool in self._volumes}
            self.all = (*self._volumes.values(), *(guides for guides in self.guides.values() if not guides.is_empty))
        return is_changed

    def _redraw(self, tool: BaseTool) -> bool:
        tool.draw(sketch := Sketch(self._renderer.plan))
        made, guides, volume = sketch.finish(), self.guides.get(tool), self._volumes.pop(tool, None)
        was_drawn = volume is not None or not (guides is None or guides.is_empty)
        if guides:
            guides.update(made)
        elif len(made.strokes) or len(made.labels) or len(made.walls):
            guides = self.guides[tool] = self._renderer.extra_guides(made, on_scene=True)
        if sketch.volume:
            self._volumes[tool] = volume or self._renderer.extra_volume()
            self._volumes[tool].update(sketch.volume)
        return was_drawn or sketch.volume is not None or not (guides is None or guides.is_empty)
