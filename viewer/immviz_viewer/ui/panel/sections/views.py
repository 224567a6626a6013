"""The Views tab: adding, choosing, linking and removing views, and their marks and layouts."""

from imgui_bundle import imgui

from immviz.editing.authoring import link_views, remove_view, source_of
from immviz.editing.layer_editor import AXES, LayerEditor
from immviz.editing.networks import remove_filtered
from immviz.editing.view_kinds import VIEW_KINDS, Choices
from immviz.geometries import GEOMETRIES
from immviz.problems import InputError
from immviz.spec.edits import Edit, SpecDict, remove_item, set_key
from immviz.spec.network import GRAPH_LAYOUTS, TREE_LAYOUTS
from immviz.spec.normalise import view_dicts
from immviz_viewer.tools.core.selection import row_states
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted
from immviz_viewer.ui.panel.sections.file import add_view_of

_COMPOUNDS = {"splom": "scatterplot matrix", "parallel": "parallel coordinates", "facet": "facets"}
_CHOICES = {
    "direction": ("none", "curve", "arrow"),
    "showEdges": ("all", "chosen"),
    "order": ("clusters", "degree", "spectral", "table"),
    "tiling": ("squarified", "slice-dice"),
}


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
            if ui.item(fitted(name, 140), name == current, ui.free_width - 34):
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


def _described(layer: LayerEditor, view: SpecDict) -> str:
    if layer.compound:
        return _COMPOUNDS.get(layer.compound["type"]) or str(layer.compound["type"])
    if view.get("layers"):
        return f"{len(view['layers'])} layers"
    return f"{sum(axis in layer.encoding for axis in AXES)}D {layer.kind}"


def draw_marks(ui: PanelContext) -> None:
    layer, columns, path = ui.layer, ui.columns, ui.view[1]

    def possible() -> dict[str, list[Edit]]:
        return {kind: edits for kind in [*GEOMETRIES] if (edits := layer.change_geometry(kind, columns))}

    if (edits := ui.pick("Geometry", layer.kind, possible)) and edits[-1].value["type"] != layer.kind:
        ui.apply(edits)
    glyphs = GEOMETRIES[layer.kind].glyphs
    if glyphs and (glyph := ui.choose("Glyph", layer.geometry.get("glyph", glyphs[0]), glyphs)):
        ui.apply(layer.set_geometry(glyph=glyph))
    blend = ui.choose("Blending", layer.geometry.get("blend"), ("opaque", "transparent", "additive"), "automatic")
    if blend is not None:
        ui.apply(layer.set_geometry(blend=blend or None))
    is_lit = layer.geometry.get("eyeDome", False)
    if (is_lit or "z" in layer.encoding) and ui.check("Eye-dome lighting", is_lit):
        ui.apply(layer.set_geometry(eyeDome=None if is_lit else True))
    title = (ui.view[2] if path else ui.value).get("title") or ""
    if (typed := ui.field("Title", title, "None")) is not None:
        ui.apply([set_key((*path, "title"), typed or None)])


def draw_scene(ui: PanelContext) -> None:
    if theme := ui.switch("Theme", ui.spec.theme, ("dark", "light")):
        ui.apply([Edit(("theme",), theme)])


def draw_links(ui: PanelContext) -> None:
    name = ui.view[0]
    others = {other: other for other, *_ in ui.spec.placed_views() if other != name}
    if other := ui.pick("_add", f"Draw lines from {name} to…", lambda: others):
        ui.apply(link_views(ui.value, name, other))
    for index, link in enumerate(ui.spec.links):
        with ui.scope(str(index)):
            if ui.heading(f"{link.from_} to {link.to}"):
                ui.apply(remove_item(ui.value, "links", index))
            if (slid := ui.number("Opacity", link.opacity or 0.3, 0.01, 1)) and slid[1]:
                ui.apply([Edit(("links", index, "opacity"), slid[0])])
    ui.hint("Views of one table share their filters and their selection, with or without lines.")


def is_network(ui: PanelContext) -> bool:
    return ui.layer.compound.get("type") in ("graph", "tree")


def draw_layout(ui: PanelContext) -> None:
    compound, path = ui.layer.compound, (*ui.view[1], "compound")
    is_graph, layout = compound["type"] == "graph", compound.get("layout")
    if (chosen := ui.choose("Layout", layout, GRAPH_LAYOUTS if is_graph else TREE_LAYOUTS, "automatic")) is not None:
        flattening = [] if is_graph else [set_key((*path, "extrude"), None)]
        ui.apply([set_key((*path, "layout"), chosen or None), *flattening])
    keys = ["order"] if layout == "matrix" else ["direction", "showEdges"] if is_graph or compound.get("edges") else []
    if not is_graph and layout in (None, "treemap"):
        keys.append("tiling")
    for key in keys:
        label = "Edges" if key == "showEdges" else key.capitalize()
        if (chosen := ui.choose(label, compound.get(key), _CHOICES[key], "automatic")) is not None:
            ui.apply([set_key((*path, key), chosen or None)])
    if is_graph and layout != "matrix":
        if ui.check("In 3D", is_solid := compound.get("dimensions") == 3):
            ui.apply([set_key((*path, "dimensions"), None if is_solid else 3)])
        if ui.check("Collapse the clusters", is_collapsed := bool(compound.get("collapse"))):
            ui.apply([set_key((*path, "collapse"), None if is_collapsed else "all")])
        features = [("alpha", "Features", 0.5)] if layout == "mds" else []
        for key, label, usual in [("bundle", "Bundling", 0.0), *features]:
            if (slid := ui.number(label, compound.get(key, usual), 0, 1)) and slid[1]:
                ui.apply([set_key((*path, key), slid[0])])
    if compound.get("root") is not None and ui.button("Show the whole tree", ui.free_width):
        ui.apply([set_key((*path, "root"), None)])
    if ui.button("Remove filtered", ui.free_width, bool(ui.spec.filters) and not ui.live.is_stale):
        scene, number = ui.live.scene, ui.live.layout.names.index(ui.view[0])
        view, compiled = scene.info.views[number], scene.view_specs[number].compound
        assert compiled
        try:
            passing = row_states(ui.context, view.layers[0].table)[0]
            ui.apply(remove_filtered(ui.value, compiled, view.table, ui.view[1], passing))
        except InputError as error:
            ui.report(error)
    if compound.get("only") and ui.button("Bring the removed back", ui.free_width):
        ui.apply([set_key((*path, "only"), None)])
