"""A card on each view whose picture is partial, for a headset, which has no status line."""

from immviz.guides.builder import GuideBuilder
from immviz.guides.panels import add_panel
from immviz.guides.theme import THEMES
from immviz.plan.blocks import Place
from immviz_viewer.gpu.overlays.guides import GpuGuides
from immviz_viewer.ui.panel.host import Showing
from immviz_viewer.ui.status import progress_line

_RISE = 0.9
"""Of a view's half height: under its title, and in sight from close by."""


class PartialSign:
    def __init__(self, show: Showing) -> None:
        self._show = show
        self.overlays: tuple[GpuGuides, ...] = ()
        self._guides: GpuGuides | None = None
        self._shown: object = None

    def update(self, progress: float) -> None:
        renderer, text = self._show.renderer, progress_line(progress)
        if text and (text, renderer.plan.views) != self._shown:
            self._shown, plan = (text, renderer.plan.views), renderer.plan
            builder = GuideBuilder(THEMES[plan.theme])
            for view in renderer.marks.large_views:
                anchor = (0, plan.views[view].half[1] * _RISE, 0)
                label = {"place": Place.CARD, "anchor": anchor, "growth": 1.3, "box": len(plan.cells) + view}
                add_panel(builder, "", [("", text)], 1.0, label)
            if self._guides:
                self._guides.update(builder.finish())
            else:
                self._guides = renderer.extra_guides(builder.finish(), on_scene=True)
        self.overlays = (self._guides,) if text and self._guides else ()
