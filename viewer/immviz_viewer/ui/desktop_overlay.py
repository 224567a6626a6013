"""What the desktop window shows over the scene."""

from dataclasses import dataclass

from immviz.guides.builder import Fields, GuideBuilder
from immviz.guides.panels import Row, add_panel, wrapped
from immviz.guides.theme import THEMES
from immviz.plan.blocks import Place
from immviz.plan.model import Guides

_EM = 13.0
_MARGIN = 12.0


@dataclass(frozen=True)
class DesktopOverlay:
    theme: str
    width: int
    """Of the window, in logical pixels."""
    help: tuple[Row, ...] = ()
    error: str = ""
    note: str = ""
    status: str = ""
    has_panel: bool = True

    def guides(self) -> Guides:
        builder = GuideBuilder(THEMES[self.theme])
        corner: Fields = {"place": Place.SCREEN, "gap": _MARGIN}
        columns = int((self.width - 5 * _MARGIN) / (_EM * 0.56))
        if self.help:
            add_panel(builder, "Controls", self.help, _EM, corner | {"anchor": (0, 0, 0)})
        else:
            builder.add_text(
                "Tab  panel · " * self.has_panel + "H  help", _EM * 0.9, builder.theme.axis, anchor=(0, 0, 0), **corner
            )
        if self.status:
            builder.add_text(self.status, _EM, builder.theme.label, 0, True, anchor=(0, 1, 0), **corner)
        if self.error:
            heading = "The last good scene is still shown"
            add_panel(builder, heading, wrapped(self.error, columns), _EM, corner | {"anchor": (0.5, 1, 0)}, alarm=True)
        if self.note:
            add_panel(builder, "", wrapped(self.note, columns // 2), _EM, corner | {"anchor": (1, 0, 0)})
        return builder.finish()
