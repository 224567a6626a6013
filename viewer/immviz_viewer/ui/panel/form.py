"""The widgets that sections are made of. Each shows any text as it is, and returns what the user chose, if anything."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeVar

from imgui_bundle import ImVec2, imgui

from immviz.scales.colors import find_color
from immviz_viewer.ui.panel.style import PanelColors, floats

T = TypeVar("T")
LABEL_WIDTH = 82.0
_MAX_CHARACTERS = 200
_UNSEARCHED = 20


def literal(text: object) -> str:
    """Text that imgui will show as it is. It hides whatever follows ##, so a space of no width is put between."""
    shown = str(text)[:_MAX_CHARACTERS]
    if not shown.isprintable():
        shown = "".join(letter if letter.isprintable() else " " for letter in shown)
    return shown.replace("#", "#\u200b") if "##" in shown else shown


def fitted(text: str, width: float) -> str:
    text = literal(text)
    if (full := imgui.calc_text_size(text).x) <= width:
        return text
    return text[: max(int(len(text) * width / full) - 2, 1)] + "…"


class Form:
    colors: PanelColors

    def __init__(self) -> None:
        self.widget_boxes: dict[str, tuple[float, float, float, float]] | None = None
        """Each widget's box. A script that works the panel sets this to a dict, which is then filled in."""
        self._scopes: list[str] = []
        self._drafts: dict[int, str] = {}
        self._tints: dict[int, str] = {}
        self._search = ""

    @property
    def free_width(self) -> float:
        return imgui.get_content_region_avail().x

    @contextmanager
    def scope(self, name: str) -> Iterator[None]:
        """A scope that tells widgets from others with the same labels."""
        imgui.push_id(name.replace("#", "#_"))
        self._scopes.append(name)
        try:
            yield
        finally:
            self._scopes.pop()
            imgui.pop_id()

    def record_box(self, label: str) -> None:
        if self.widget_boxes is not None:
            low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
            self.widget_boxes["/".join((*self._scopes, label))] = (low.x, low.y, high.x, high.y)

    def text(self, text: str, color: int | None = None) -> None:
        imgui.push_style_color(imgui.Col_.text, color or self.colors.text)
        imgui.push_text_wrap_pos(0)
        imgui.text_unformatted(text)
        imgui.pop_text_wrap_pos()
        imgui.pop_style_color()

    def hint(self, text: str) -> None:
        self.text(text, self.colors.quiet)

    def tip(self, text: str) -> None:
        """Gives the last widget a tooltip."""
        if text and imgui.is_item_hovered(imgui.HoveredFlags_.allow_when_disabled) and imgui.begin_tooltip():
            imgui.push_text_wrap_pos(260)
            imgui.text_unformatted(text)
            imgui.pop_text_wrap_pos()
            imgui.end_tooltip()

    def label(self, text: str) -> None:
        """Starts a row. A label that starts with an underscore is not shown."""
        if not text.startswith("_"):
            start = imgui.get_cursor_pos_x()
            imgui.align_text_to_frame_padding()
            imgui.text_colored(floats(self.colors.quiet), fitted(text, LABEL_WIDTH - 4))
            imgui.same_line(start + LABEL_WIDTH)

    def button(self, label: str, width: float = 0, enabled: bool = True, chosen: bool = False) -> bool:
        imgui.begin_disabled(not enabled)
        for state in (tinted := (imgui.Col_.button, imgui.Col_.button_hovered) if chosen else ()):
            imgui.push_style_color(state, self.colors.chosen)
        is_clicked = imgui.button(literal(label), ImVec2(width, 0))
        imgui.pop_style_color(len(tinted))
        imgui.end_disabled()
        self.record_box(label)
        return is_clicked

    def share(self, parts: int) -> float:
        """The width of each of so many widgets that fill the row."""
        return (self.free_width - imgui.get_style().item_spacing.x * (parts - 1)) / parts

    def buttons(self, labels: Sequence[str], enabled: bool = True, chosen: str | None = None) -> str | None:
        """A row of buttons that fills the width, each as wide as its label needs."""
        needs = [imgui.calc_text_size(label).x for label in labels]
        spare, clicked = (self.free_width - sum(needs) - 3 * (len(labels) - 1)) / len(labels), None
        imgui.push_style_var(imgui.StyleVar_.frame_padding, ImVec2(0, imgui.get_style().frame_padding.y))
        for index, (label, need) in enumerate(zip(labels, needs, strict=True)):
            if index:
                imgui.same_line(0, 3)
            clicked = label if self.button(label, need + spare, enabled, label == chosen) else clicked
        imgui.pop_style_var()
        return clicked

    def switch(self, label: str, current: str | None, options: Sequence[str]) -> str | None:
        """A choice among a few words, which are all visible."""
        self.label(label)
        with self.scope(label):
            labels = [option.capitalize() for option in options]
            clicked = self.buttons(labels, chosen=(current or "").capitalize())
        return options[labels.index(clicked)] if clicked else None

    def check(self, label: str, is_on: bool) -> bool:
        """A checkbox. Returns whether it was clicked."""
        is_clicked = imgui.checkbox(literal(label) or " ", is_on)[0]
        self.record_box(label)
        return is_clicked

    def item(self, label: str, chosen: bool = False, width: float = 0) -> bool:
        """A line of a list."""
        imgui.align_text_to_frame_padding()
        is_clicked = imgui.selectable(literal(label) or " ", chosen, 0, ImVec2(width, 0))[0]
        self.record_box(label)
        return is_clicked

    def heading(self, text: str) -> bool:
        """The heading of an entry that can be removed. Returns whether it is to be."""
        imgui.align_text_to_frame_padding()
        imgui.text_unformatted(fitted(text, self.free_width - 34))
        return self.cross()

    def arrow(self, label: str, way: int, enabled: bool) -> bool:
        """A button that points down at 1, and up at −1."""
        corner, side = imgui.get_cursor_screen_pos(), imgui.get_frame_height()
        with self.scope(label):
            is_clicked = self.button(" ", side, enabled)
        self.record_box(label)
        color = self.colors.text if enabled else self.colors.raised
        self._chevron(corner.x + side / 2, corner.y + side / 2, way, color)
        return is_clicked

    def _chevron(self, x: float, y: float, way: int, color: int) -> None:
        for side in (-4, 4):
            imgui.get_window_draw_list().add_line(ImVec2(x + side, y - 2 * way), ImVec2(x, y + 2 * way), color, 1.4)

    def tabs(self, labels: Sequence[str], current: str) -> str | None:
        corner, width = imgui.get_cursor_screen_pos(), self.free_width
        imgui.push_style_color(imgui.Col_.button, 0)
        clicked = self.buttons(labels, chosen=current)
        imgui.pop_style_color()
        y = imgui.get_item_rect_max().y + 4
        imgui.get_window_draw_list().add_line(ImVec2(corner.x, y), ImVec2(corner.x + width, y), self.colors.raised)
        return clicked

    def cross(self, enabled: bool = True) -> bool:
        """A button that removes, at the end of the row."""
        imgui.same_line()
        imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + self.free_width - imgui.get_frame_height())
        return self.button("×", imgui.get_frame_height(), enabled)

    def pick(
        self,
        label: str,
        shown: str,
        options: Callable[[], Mapping[str, T]],
        spare: float = 0,
        decorate: Callable[[T], None] | None = None,
    ) -> T | None:
        """A drop-down list, whose options are worked out only while it is open. `spare` is left free after it."""
        self.label(label)
        picked = None
        corner, width, flags = imgui.get_cursor_screen_pos(), self.free_width - spare, imgui.ComboFlags_
        imgui.set_next_item_width(width)
        with self.scope(label):
            if imgui.begin_combo("##list", fitted(shown, width - 32), flags.height_large | flags.no_arrow_button):
                listed = options()
                if imgui.is_window_appearing():
                    self._search = ""
                if len(listed) > _UNSEARCHED:
                    self._search = self.entry("_search", self._search, "Search")
                matches = [text for text in listed if self._search.casefold() in text.casefold()]
                for text in matches[:_MAX_CHARACTERS]:
                    picked = listed[text] if self.item(text, text == shown) else picked
                    if decorate:
                        decorate(listed[text])
                if not matches:
                    self.hint("Nothing fits here.")
                imgui.end_combo()
        self._chevron(corner.x + width - 14, corner.y + imgui.get_frame_height() / 2, 1, self.colors.quiet)
        self.record_box(label)
        return picked

    def choose(self, label: str, current: str | None, options: Sequence[str], blank: str = "") -> str | None:
        """A drop-down list of words. With `blank`, that is one more option, and gives the empty string."""
        first = {blank: ""} if blank else {}
        return self.pick(label, current or blank, lambda: first | {option: option for option in options})

    def entry(self, label: str, text: str, hint: str = "", width: float = 0) -> str:
        """A text field whose text the caller keeps."""
        self.label(label)
        imgui.set_next_item_width(width or self.free_width)
        text = imgui.input_text_with_hint(f"##{label}", literal(hint), text, imgui.InputTextFlags_.auto_select_all)[1]
        self.record_box(label)
        return text

    def field(self, label: str, text: str, hint: str = "", width: float = 0) -> str | None:
        """A text field that gives its text once the user has finished changing it."""
        key = imgui.get_id(label)
        typed = self.entry(label, self._drafts.pop(key, text), hint, width)
        if imgui.is_item_active():
            self._drafts[key] = typed
        return typed if imgui.is_item_deactivated() and typed != text else None

    def color(self, label: str, current: str) -> str | None:
        """A colour picker, which returns a colour when it is let go."""
        self.label(label)
        key = imgui.get_id(label)
        now = floats(find_color(self._tints.get(key, current)) or 0)
        flags = imgui.ColorEditFlags_
        if imgui.color_button(f"##{label}", now, flags.no_tooltip | flags.no_drag_drop, ImVec2(self.free_width, 0)):
            imgui.open_popup(label)
        self.record_box(label)
        if imgui.begin_popup(label):
            bare = flags.no_side_preview | flags.no_inputs | flags.no_label
            is_changed, parts = imgui.color_picker3("##picker", [now.x, now.y, now.z], bare)
            if is_changed:
                self._tints[key] = "#" + bytes(round(part * 255) for part in parts).hex()
            imgui.end_popup()
        return None if imgui.is_mouse_down(0) else self._tints.pop(key, None)
