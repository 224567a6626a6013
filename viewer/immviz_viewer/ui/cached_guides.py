"""Text and cards over the scene that are laid out again only when they change."""

from collections.abc import Callable

from immviz.guides.builder import GuideBuilder
from immviz.guides.theme import THEMES
from immviz_viewer.app.application import App
from immviz_viewer.gpu.overlays.guides import GpuGuides


class CachedGuides:
    def __init__(self, app: App, on_scene: bool = False) -> None:
        self._app, self._on_scene = app, on_scene
        self._forget()
        app.guard.rebuilders.append(self._forget)

    def _forget(self) -> None:
        self._guides: GpuGuides | None = None
        self._key: object = None
        self.overlays: tuple[GpuGuides, ...] = ()

    def update(self, content: object, build: Callable[[GuideBuilder], None]) -> bool:
        """Calls `build` if `content` has changed, and returns whether it has. Empty content hides the guides."""
        last, self._key = self._key, (content, theme := self._app.renderer.plan.theme)
        if content and self._key != last:
            build(builder := GuideBuilder(THEMES[theme]))
            if self._guides:
                self._guides.update(builder.finish())
            else:
                self._guides = self._app.renderer.extra_guides(builder.finish(), self._on_scene)
        self.overlays = (self._guides,) if content and self._guides else ()
        return self._key != last
