"""Filters and range brushes, which both test a column: by a range, by categories or by a search."""

import math
from collections.abc import Callable

from imgui_bundle import ImVec2, imgui

from immviz.analysis.profile import Distribution, distribution_of, format_value
from immviz.data.column import to_number
from immviz.editing import filters
from immviz.problems import InputError, KeyPath
from immviz.spec.edits import Edit, SpecDict, append_item, remove_item
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted
from immviz_viewer.ui.panel.style import mixed

_MODES = ("add", "replace", "subtract", "intersect")
_UNSCROLLED = 8
_MAX_BRUSHES = 12


def draw_filters(ui: PanelContext) -> None:
    _draw_adding(ui, "filters", "Add a filter on a column…", filters.new_filter)
    if filtered := ui.switch("Other rows", ui.spec.filtered, ("hide", "grey")):
        ui.apply([Edit(("filtered",), filtered)])
    if not ui.spec.filters:
        ui.hint("Any column can be filtered, shown or not. You can also drag an axis's ends, or click in a legend.")
    for index, test in enumerate(ui.value.get("filters") or ()):
        with ui.scope(str(index)):
            imgui.separator()
            if ui.heading(test.get("field") or ("A kept selection" if "inside" in test else "A hidden selection")):
                ui.apply(remove_item(ui.value, "filters", index))
            _draw_test(ui, ("filters", index), test)


def draw_brushes(ui: PanelContext) -> None:
    view, author = ui.view[0], ui.document.author
    _draw_adding(ui, "brushes", "Select by a column's values…", lambda by: filters.new_brush(by, view) | author)
    brushes = list(enumerate(ui.value.get("brushes") or ()))
    if brushes[_MAX_BRUSHES:]:
        ui.hint(f"The last {_MAX_BRUSHES} of {len(brushes)}:")
    for index, brush in brushes[-_MAX_BRUSHES:]:
        with ui.scope(str(index)):
            shape = "Outline" if brush["shape"] == "lasso" else brush["shape"].capitalize()  # or a rectangle in 3D
            place = f" in {brush['view']}" if brush.get("view") else ""
            if ui.heading(brush.get("name") or brush.get("field") or f"{shape}{place}"):
                ui.apply(remove_item(ui.value, "brushes", index))
            if index and (mode := ui.switch("_mode", brush.get("mode", "add"), _MODES)):
                ui.apply([Edit(("brushes", index, "mode"), mode)])
            _draw_test(ui, ("brushes", index), brush)


def _draw_adding(ui: PanelContext, key: str, prompt: str, make: Callable[[Distribution], SpecDict]) -> None:
    table = ui.table
    if table and (name := ui.pick("_add", prompt, lambda: {name: name for name in table.names})):
        ui.later(ui.live.prepare_selection)
        ui.tasks.start(
            lambda: distribution_of(table.column(name)),
            lambda values: ui.document.apply(append_item(ui.value, key, make(values))),
        )


def _draw_test(ui: PanelContext, path: KeyPath, test: SpecDict) -> None:
    if not test.get("field") or (values := ui.distribution(test["field"])) is None:
        return
    if values.extent:
        _draw_range(ui, path, test, values)
        return
    text = ui.entry("_search", test.get("search") or "", "Contains the text…")
    if text != (test.get("search") or "") or imgui.is_item_deactivated():
        is_same = text == (test.get("search") or "")
        ui.drag([] if is_same else [Edit(path, filters.with_search(test, text))], not imgui.is_item_active())
    _draw_categories(ui, path, test, values)


def _draw_range(ui: PanelContext, path: KeyPath, test: SpecDict, values: Distribution) -> None:
    assert values.extent is not None
    ends, (low, high) = list(test.get("range") or (None, None)), values.extent
    try:
        numbers = [values.extent[i] if end is None else to_number(end, values.column) for i, end in enumerate(ends)]
    except InputError:  # compiling will say what is wrong
        numbers = [low, high]
    places = [min(max((n / 2 - low / 2) / ((high / 2 - low / 2) or 1), 0), 1) for n in numbers]
    if slide := ui.track("range", places, values.bins):
        # A press that moves nothing leaves a typed end exactly as it is.
        if slide.places[slide.handle] != places[slide.handle]:
            place = slide.places[slide.handle]
            inward = min(place, 0.999999) if slide.handle == 0 else max(place, 0.000001)
            ends[slide.handle] = filters.end_at(values, inward, slide.step)
        ui.drag([Edit((*path, "range"), list(ends))], slide.is_done)
    for side, (label, limit) in enumerate((("_from", low), ("_to", high))):
        if side:
            imgui.same_line()
            imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + ui.free_width - 120)
        text = ui.field(label, "" if ends[side] is None else str(ends[side]), format_value(limit, values.column), 120)
        if text is not None:
            ends[side] = typed_end(text, values.column.is_time)
            ui.apply([Edit((*path, "range"), list(ends))])


def typed_end(text: str, is_time: bool) -> float | str | None:
    """A typed end of a range. What is no number is passed on as text, for the compiler to read as a date or refuse."""
    try:
        number = math.nan if is_time else float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        return text.strip() or None
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _draw_categories(ui: PanelContext, path: KeyPath, test: SpecDict, values: Distribution) -> None:
    search, most = (test.get("search") or "").casefold(), max(values.counts.values(), default=1)
    listed = {value: count for value, count in values.counts.items() if search in str(value).casefold()}
    if scrolls := len(listed) > _UNSCROLLED:
        imgui.begin_child("categories", ImVec2(0, (_UNSCROLLED - 0.5) * imgui.get_frame_height_with_spacing()))
    draw, bar = imgui.get_window_draw_list(), mixed(ui.colors.ground, ui.colors.accent, 0.65)
    for index, (value, count) in enumerate(listed.items()):
        is_on, corner, room = filters.passes(test, value), imgui.get_cursor_screen_pos(), ui.free_width
        imgui.push_id(index)
        if ui.check(fitted(str(value), room - 165), is_on):
            ui.apply([Edit(path, filters.with_category(test, value, not is_on))])
        imgui.pop_id()
        left, number = corner.x + room - 64, f"{count:,}"
        far = ImVec2(left + max(64 * count / most, 1), corner.y + 18)
        draw.add_rect_filled(ImVec2(left, corner.y + 8), far, bar if is_on else ui.colors.raised)
        draw.add_text(ImVec2(left - 6 - imgui.calc_text_size(number).x, corner.y + 4), ui.colors.quiet, number)
    if scrolls:
        imgui.end_child()
    if len(values.counts) < values.distinct:
        ui.hint(f"The commonest of {values.distinct:,} values. The search covers them all.")
    if len(listed) > 3 and (choice := ui.buttons(["All", "None"])):
        ui.apply([Edit(path, filters.with_categories(test, choice == "All"))])
