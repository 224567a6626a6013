"""Keys below the hand-held panel. imgui never sees their clicks, which would take the focus from the field."""

from imgui_bundle import ImVec2, imgui

from immviz_viewer.ui.panel.style import PanelColors

HEIGHT = 176.0
_ROWS = ("1234567890-", "qwertyuiop/", "asdfghjkl:_", "zxcvbnm,.~@")
_SHIFTED = str.maketrans("1234567890-/:_,.~@", "!\"#$%^&*()+\\;=<>?'")
_COMMANDS = (("Shift", 2), ("Space", 4), ("Delete", 2.5), ("Done", 2.5))
_GAP = 6.0


class Keyboard:
    def __init__(self, top: float, width: float) -> None:
        self._top, self._width, self._is_shifted = top + _GAP, width, False
        unit, pitch = (width - 8) / len(_ROWS[0]), (HEIGHT - _GAP - 8) / (len(_ROWS) + 1)
        self.keys: dict[str, tuple[float, float, float, float]] = {}
        for row, keys in enumerate([*([(letter, 1) for letter in letters] for letters in _ROWS), _COMMANDS]):
            x, y = 4.0, self._top + 4 + row * pitch
            for name, units in keys:
                self.keys[name] = (x, y, x + units * unit, y + pitch)
                x += units * unit

    def key_at(self, x: float, y: float) -> str | None:
        return next((name for name, (a, b, c, d) in self.keys.items() if a <= x < c and b <= y < d), None)

    def press(self, name: str, io: imgui.IO) -> imgui.Key | None:
        """Types a letter, or gives the key to tap."""
        if name == "Shift":
            self._is_shifted = not self._is_shifted
        elif name in ("Delete", "Done"):
            return imgui.Key.backspace if name == "Delete" else imgui.Key.enter
        else:
            io.add_input_characters_utf8(" " if name == "Space" else self._face(name))
            self._is_shifted = False
        return None

    def draw(self, colors: PanelColors, pointed: str | None) -> None:
        draw = imgui.get_foreground_draw_list()
        draw.push_clip_rect(ImVec2(0, self._top), ImVec2(self._width, self._top + HEIGHT))  # imgui's screen ends above
        draw.add_rect_filled(ImVec2(0, self._top), ImVec2(self._width, self._top + HEIGHT - _GAP), colors.ground, 8)
        for name, (left, top, right, bottom) in self.keys.items():
            color = colors.chosen if name == pointed or (name == "Shift" and self._is_shifted) else colors.raised
            draw.add_rect_filled(ImVec2(left + 2, top + 2), ImVec2(right - 2, bottom - 2), color, 4)
            size = imgui.calc_text_size(face := self._face(name))
            draw.add_text(ImVec2((left + right - size.x) / 2, (top + bottom - size.y) / 2), colors.text, face)
        draw.pop_clip_rect()

    def _face(self, name: str) -> str:
        return name.upper().translate(_SHIFTED) if self._is_shifted and len(name) == 1 else name
