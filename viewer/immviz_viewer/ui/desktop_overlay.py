"""The help, the status line and the messages that a window or a notebook shows over the scene."""

from immviz.guides.builder import Fields, GuideBuilder
from immviz.guides.panels import Row, add_panel, wrapped
from immviz.plan.blocks import Place
from immviz_viewer.app.application import App
from immviz_viewer.ui.cached_guides import CachedGuides
from immviz_viewer.ui.status import StatusLine

ERROR_HEADING = "The last good scene is still shown"
_EM = 13.0
_MARGIN = 12.0


class DesktopOverlay:
    def __init__(self, app: App, has_panel: bool, recount_seconds: float = 0.0) -> None:
        self._app, self._status = app, StatusLine(app, recount_seconds)
        self._hint = "Tab  panel · H  help" if has_panel else "H  help"
        self.guides = CachedGuides(app)

    def update(self, width: int, help_rows: tuple[Row, ...], progress: float) -> bool:
        """Lays it out again if need be, and returns whether it changed. `width` is the window's, in logical pixels."""
        error, notice = self._app.compiler.error, self._app.notices.current
        status = "   ·   ".join(self._status.parts(progress))

        def build(builder: GuideBuilder) -> None:
            corner: Fields = {"place": Place.SCREEN, "gap": _MARGIN}
            columns = int((width - 5 * _MARGIN) / (_EM * 0.56))
            if help_rows:
                add_panel(builder, "Controls", help_rows, _EM, corner | {"anchor": (0, 0, 0)})
            else:
                builder.add_text(self._hint, _EM * 0.9, builder.theme.axis, anchor=(0, 0, 0), **corner)
            if status:
                builder.add_text(status, _EM, builder.theme.label, 0, True, anchor=(0, 1, 0), **corner)
            if error:
                add_panel(builder, ERROR_HEADING, wrapped(error, columns), _EM, corner | {"anchor": (0.5, 1, 0)}, True)
            if notice:
                add_panel(builder, "", wrapped(notice, columns // 2), _EM, corner | {"anchor": (1, 0, 0)})

        return self.guides.update((width, help_rows, status, error, notice), build)
