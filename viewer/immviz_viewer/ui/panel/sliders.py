"""Sliders that show a histogram, and get finer as the pointer moves away from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from imgui_bundle import ImVec2, imgui

from immviz_viewer.ui.panel.form import Form
from immviz_viewer.ui.panel.style import mixed

_KNOB = 6.0
_BARS_HEIGHT = 34.0
_FULL_SPEED_WITHIN = 24.0
_HALVING_DISTANCE = 40.0


@dataclass
class Slide:
    """A drag. Places run from 0 to 1."""

    key: int
    places: list[float]
    handle: int
    last_x: float
    step: float = 0.0
    """How far one pixel moves the handle now."""
    is_done: bool = False


class Sliders(Form):
    _slide: Slide | None = None

    def track(self, label: str, places: Sequence[float], bars: Sequence[float] = (), spare: float = 0) -> Slide | None:
        """A slider with one handle or two. Returns the drag whenever it moves, and once more when it ends."""
        corner, width = imgui.get_cursor_screen_pos(), max(self.free_width - spare, 4 * _KNOB)
        height = _BARS_HEIGHT + 14 if bars else imgui.get_frame_height()
        imgui.invisible_button(label, ImVec2(width, height))
        self.record_box(label)
        key, left, length = imgui.get_item_id(), corner.x + _KNOB, width - 2 * _KNOB
        y = corner.y + (height - 8 if bars else height / 2)
        pointer, slide, before = imgui.get_io().mouse_pos, self._slide, None
        if imgui.is_item_activated():
            slide = self._slide = _start(key, list(places), (pointer.x - left) / length, pointer.x, length)
        elif slide and slide.key == key:
            before = list(slide.places)
            slide.is_done = not imgui.is_item_active()
            if imgui.is_mouse_pos_valid():
                _move(slide, pointer.x, max(corner.y - pointer.y, pointer.y - corner.y - height), length)
        else:
            slide = None
        self._draw(slide.places if slide else places, bars, left, length, y, slide is not None)
        if slide and slide.is_done:
            self._slide = None
        return slide if slide and (slide.is_done or slide.places != before) else None

    def number(
        self, label: str, value: float, low: float, high: float, unit: str = "", log: bool = False
    ) -> tuple[float, bool] | None:
        """A slider for a number. While it is dragged, returns the number and whether the drag has ended."""

        def number_at(slide: Slide) -> float:
            share = slide.places[0]
            exact = low * (high / low) ** share if log else low + (high - low) * share
            grain = slide.step * (exact * math.log(high / low) if log else high - low)
            return min(max(round(exact, -math.floor(math.log10(grain * 2.5))), low), high)

        self.label(label)
        within = min(max(value, low), high)
        place = math.log(within / low) / math.log(high / low) if log else (within - low) / (high - low)
        slide = self.track(label, [place], spare=56)
        if (held := slide or self._slide) and held.key == imgui.get_item_id():
            value = number_at(held)
        imgui.same_line()
        imgui.align_text_to_frame_padding()
        imgui.text_unformatted(f"{value:.4g}{unit}")
        return (value, slide.is_done) if slide else None

    def _draw(
        self, places: Sequence[float], bars: Sequence[float], left: float, length: float, y: float, is_held: bool
    ) -> None:
        if not imgui.is_item_visible():
            return
        draw, colors = imgui.get_window_draw_list(), self.colors
        low, high = places if len(places) == 2 else (0.0, places[0])
        inside = mixed(colors.ground, colors.accent, 0.65) if bars else 0
        for index, bar in enumerate(bars):
            if bar:
                start, end = (left + length * edge / len(bars) for edge in (index, index + 1))
                color = inside if low <= (index + 0.5) / len(bars) <= high else colors.raised
                top = y - 5 - max(bar * _BARS_HEIGHT, 1)
                draw.add_rect_filled(ImVec2(round(start), top), ImVec2(round(end) - 1, y - 5), color)
        for start, end, color in ((0.0, 1.0, colors.raised), (low, high, colors.accent)):
            draw.add_rect_filled(ImVec2(left + length * start, y - 2), ImVec2(left + length * end, y + 2), color, 2)
        for place in places:
            is_lit = is_held or imgui.is_item_hovered()
            draw.add_circle_filled(ImVec2(left + length * place, y), _KNOB, colors.text if is_lit else colors.accent)


def _start(key: int, places: list[float], place: float, x: float, length: float) -> Slide:
    """A new drag. A press on a handle leaves it where it is, and one elsewhere brings the nearer handle."""
    handle = int(len(places) == 2 and place > sum(places) / 2)
    if abs(place - places[handle]) * length > 1.5 * _KNOB:
        places[handle] = min(max(place, 0.0), 1.0)
    return Slide(key, places, handle, x, 1 / length)


def _move(slide: Slide, x: float, distance: float, length: float) -> None:
    if x == slide.last_x:
        return
    slide.step = max(0.5 ** (max(distance - _FULL_SPEED_WITHIN, 0) / _HALVING_DISTANCE), 0.005) / length
    low, high = [0.0, *slide.places, 1.0][slide.handle : slide.handle + 3 : 2]
    slide.places[slide.handle] = min(max(slide.places[slide.handle] + (x - slide.last_x) * slide.step, low), high)
    slide.last_x = x
