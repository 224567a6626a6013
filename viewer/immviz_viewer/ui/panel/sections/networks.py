"""The layout of a graph or a tree."""

from immviz.editing.networks import remove_filtered
from immviz.problems import InputError
from immviz.spec.edits import set_key
from immviz.spec.network import GRAPH_LAYOUTS, TREE_LAYOUTS
from immviz_viewer.tools.core.selection import row_states
from immviz_viewer.ui.panel.context import PanelContext

_CHOICES = {
    "direction": ("none", "curve", "arrow"),
    "showEdges": ("all", "chosen"),
    "order": ("clusters", "degree", "spectral", "table"),
    "tiling": ("squarified", "slice-dice"),
}


def applies(ui: PanelContext) -> bool:
    return ui.marks.compound.get("type") in ("graph", "tree")


def draw(ui: PanelContext) -> None:
    compound, path = ui.marks.compound, (*ui.view[1], "compound")
    is_graph, layout = compound["type"] == "graph", compound.get("layout")
    if (chosen := ui.choose("Layout", layout, GRAPH_LAYOUTS if is_graph else TREE_LAYOUTS, "automatic")) is not None:
        ui.apply([set_key((*path, "layout"), chosen or None), *[set_key((*path, "extrude"), None)] * (not is_graph)])
    keys = ["order"] if layout == "matrix" else ["direction", "showEdges"] * bool(is_graph or compound.get("edges"))
    for key in keys + ["tiling"] * (not is_graph and layout in (None, "treemap")):
        label = "Edges" if key == "showEdges" else key.capitalize()
        if (chosen := ui.choose(label, compound.get(key), _CHOICES[key], "automatic")) is not None:
            ui.apply([set_key((*path, key), chosen or None)])
    if is_graph and layout != "matrix":
        if ui.check("In 3D", is_solid := compound.get("dimensions") == 3):
            ui.apply([set_key((*path, "dimensions"), None if is_solid else 3)])
        if ui.check("Collapse the clusters", is_collapsed := bool(compound.get("collapse"))):
            ui.apply([set_key((*path, "collapse"), None if is_collapsed else "all")])
        for key, label, usual in [("bundle", "Bundling", 0.0), *[("alpha", "Features", 0.5)] * (layout == "mds")]:
            if (slid := ui.number(label, compound.get(key, usual), 0, 1)) and slid[1]:
                ui.apply([set_key((*path, key), slid[0])])
    if compound.get("root") is not None and ui.button("Show the whole tree", ui.room):
        ui.apply([set_key((*path, "root"), None)])
    if ui.button("Remove filtered", ui.room, bool(ui.spec.filters) and not ui.live.is_stale):
        scene, number = ui.live.scene, ui.live.layout.names.index(ui.view[0])
        view, compiled = scene.info.views[number], scene.view_specs[number].compound
        assert compiled
        try:
            passing = row_states(ui.context, view.layers[0].table)[0]
            ui.apply(remove_filtered(ui.value, compiled, view.table, ui.view[1], passing))
        except InputError as error:
            ui.report(error)
    if compound.get("only") and ui.button("Bring the removed back", ui.room):
        ui.apply([set_key((*path, "only"), None)])
