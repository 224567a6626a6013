"""Adding, choosing and removing views, and the kind of mark that each draws."""

from imgui_bundle import imgui

from immviz.editing.authoring import remove_view, source_of
from immviz.editing.layer_editor import AXES, LayerEditor
from immviz.editing.view_kinds import VIEW_KINDS, Choices
from immviz.geometries import GEOMETRIES
from immviz.spec.edits import Edit, SpecDict, set_key
from immviz.spec.normalise import view_dicts
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted
from immviz_viewer.ui.panel.sections.opening import add_view_of

_COMPOUNDS = {"splom": "scatterplot matrix", "parallel": "parallel coordinates", "facet": "facets"}


def draw_adding(ui: PanelContext) -> None:
    columns, width = ui.columns, ui.share(2)
    choices = Choices(columns, ui.table.rows if ui.table and columns else 0)
    for index, (label, (stem, make)) in enumerate(VIEW_KINDS.items()):
        if index % 2:
            imgui.same_line()
        view = make(choices)
        if ui.button(label, width, view is not None) and view:
            ui.later(add_view_of, ui, stem, source_of(ui.view[2]) | view)
        if columns and not view:
            ui.tip("This table has too few fitting columns.")


def draw_list(ui: PanelContext) -> None:
    views, current = view_dicts(ui.value), ui.view[0]
    for index, (name, path, view) in enumerate(views):
        with ui.scope(name):
            start = imgui.get_cursor_pos_x()
            if ui.item(fitted(name, 140), name == current, ui.room - 34):
                ui.view_index, ui.layer_index = index, 0
            imgui.same_line(start + 150)
            ui.hint(_described(LayerEditor.at(ui.value, path), view))
            if ui.cross(len(views) > 1):
                ui.apply(remove_view(ui.value, index))
            ui.tip("Remove this view" if len(views) > 1 else "Add another view before removing this one.")
    if layers := ui.view[2].get("layers"):
        labels = [f"{i + 1}: {LayerEditor.at(ui.value, ui.view[1], i).kind}" for i in range(len(layers))]
        if label := ui.choose("Layer", labels[min(ui.layer_index, len(labels) - 1)], labels):
            ui.layer_index = labels.index(label)


def _described(marks: LayerEditor, view: SpecDict) -> str:
    if marks.compound:
        return _COMPOUNDS.get(marks.compound["type"]) or str(marks.compound["type"])
    if view.get("layers"):
        return f"{len(view['layers'])} layers"
    return f"{sum(axis in marks.encoding for axis in AXES)}D {marks.kind}"


def draw_marks(ui: PanelContext) -> None:
    marks, columns, path = ui.marks, ui.columns, ui.view[1]

    def possible() -> dict[str, list[Edit]]:
        return {kind: edits for kind in GEOMETRIES if (edits := marks.change_geometry(kind, columns))}

    if (edits := ui.pick("Geometry", marks.kind, possible)) and edits[-1].value["type"] != marks.kind:
        ui.apply(edits)
    if (glyphs := GEOMETRIES[marks.kind].glyphs) and (
        glyph := ui.choose("Glyph", marks.geometry.get("glyph", glyphs[0]), glyphs)
    ):
        ui.apply(marks.set_geometry(glyph=glyph))
    blend = ui.choose("Blending", marks.geometry.get("blend"), ("opaque", "transparent", "additive"), "automatic")
    if blend is not None:
        ui.apply(marks.set_geometry(blend=blend or None))
    title = (ui.view[2] if path else ui.value).get("title") or ""
    if (typed := ui.field("Title", title, "None")) is not None:
        ui.apply([set_key((*path, "title"), typed or None)])


def draw_scene(ui: PanelContext) -> None:
    if theme := ui.switch("Theme", ui.spec.theme, ("dark", "light")):
        ui.apply([Edit(("theme",), theme)])
