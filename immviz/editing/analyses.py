"""The edits that show the result of an analysis: clusters, components, outliers or a suggested view."""

from typing import Literal

from immviz.analysis.suggest.proposal import ViewProposal
from immviz.data.table import Table
from immviz.editing.authoring import source_of
from immviz.editing.layer_editor import AXES, LayerEditor, set_fields
from immviz.editing.names import numbered
from immviz.editing.structure import POSE_KEYS
from immviz.problems import KeyPath, refuse
from immviz.spec.edits import Edit, SpecDict, append_item, set_key, value_at
from immviz.spec.encoding import Channel
from immviz.spec.transform import Transform
from immviz.spec.view import Frame

Analysis = Literal["kmeans", "pca", "outlier"]


def analysed_columns(marks: LayerEditor, table: Table) -> list[str]:
    """The numbers and dates that place and size the marks. There are none where marks are not rows."""
    is_aggregated = any(marks.channel(key).get("aggregate") for key in marks.encoding)
    if is_aggregated or marks.compound.get("type") in ("graph", "tree"):
        return []
    channels = [{"field": name} for name in marks.compound.get("fields") or ()]
    channels += [marks.channel(key) for key in (*AXES, "size")]
    loaded = {column.name: column for column in table.loaded}  # so that nothing is read on the drawing thread
    names = []
    for channel in channels:
        column = loaded.get(table.find(channel["field"]) or "") if channel.get("field") else None
        if column and (channel.get("type") or column.type) in ("quantitative", "temporal"):
            names.append(column.name)
    return list(dict.fromkeys(names))


def run_analysis(value: SpecDict, marks: LayerEditor, table: Table, kind: Analysis, k: int | None = None) -> list[Edit]:
    """Adds the analysis as a transform, or replaces the view's last one if that is of the same kind."""
    fields, steps = analysed_columns(marks, table), value_at(value, (*marks.path, "transform")) or []
    taken = set(table.names)
    if steps and kind in steps[-1] and not _is_needed(value, marks, made := Transform(**steps[-1]).analysis_names):
        fields = [old for name in fields for old in (steps[-1][kind] if name in made else [name])]
        fields, steps, taken = list(dict.fromkeys(fields)), steps[:-1], taken - set(made)
    if len(fields) < (least := 2 if kind == "pca" else 1):
        wanted = "two columns" if least == 2 else "a column"
        raise refuse(f"This needs a view with a mark for each row, and {wanted} of numbers on its axes.")
    step: SpecDict = {kind: fields, "k": k} if k else {kind: fields}
    usual = Transform(**step).analysis_names
    endings = numbered("", "_")
    names = next(names for ending in endings if not taken & set(names := [name + ending for name in usual]))
    if names != usual:
        step["as"] = names
    return [Edit((*marks.path, "transform"), [*steps, step]), *_show_result(value, marks, kind, names)]


def _is_needed(value: SpecDict, marks: LayerEditor, names: list[str]) -> bool:
    """Whether a filter or a brush may depend on these columns as they are."""
    tests = (*(value.get("filters") or ()), *(value.get("brushes") or ()))
    return any(test.get("field") in names or (not marks.path and test.get("within")) for test in tests)


def _show_result(value: SpecDict, marks: LayerEditor, kind: Analysis, names: list[str]) -> list[Edit]:
    if kind != "pca":
        return [Edit((*marks.path, "encoding", "color"), names[0])]
    view_path = marks.path[:2] if marks.path[:1] == ("views",) else ()
    if marks.compound.get("fields"):
        return set_fields(value, view_path, names)
    edits = [Edit((*marks.path, "encoding", key), name) for key, name in zip(AXES, names, strict=False)]
    if len(names) < len(AXES):
        edits += marks.clear("z")
    edits += [edit for key in AXES for edit in marks.clear(f"{key}2")]
    if marks.geometry.get("spread"):
        edits += marks.set_geometry(spread=None)
    frame = (*view_path, "frame")
    if value_at(value, (*frame, "type"), "cartesian") != "cartesian":  # components are no angles or degrees
        edits += [Edit((*frame, key), op="remove") for key in ("type", "projection", "outline")]
    return edits


def apply_suggestion(value: SpecDict, path: KeyPath, layer_path: KeyPath, proposal: ViewProposal) -> list[Edit]:
    """Makes a view the proposed one. It keeps its name, its table and its place, so its marks move in a transition.
    Of its layers, only the table of the one at `layer_path` stays."""
    view, frame = proposal.view, Frame.long_form(value_at(value, (*path, "frame")) or {})
    pose = {key: part for key, part in frame.items() if key in POSE_KEYS}
    encoding = {key: Channel.short_form(channel) for key, channel in view.get("encoding", {}).items()}
    keys = {
        "frame": pose | view.get("frame", {}),
        "geometry": view.get("geometry"),
        "compound": view.get("compound"),
        "encoding": encoding,
        "layers": None,
        "embodied": None,
    }
    if layer_path != path and (source := source_of(value_at(value, layer_path))):
        inherited = [] if "data" in source else value_at(value, (*path, "transform")) or []
        keys |= source | {"transform": [*inherited, *source.get("transform", ())]}
    edits = [set_key((*path, key), part or None) for key, part in keys.items()]
    filtered = {test.get("field") for test in value.get("filters") or ()}
    if proposal.show_by and proposal.show_by["field"] not in filtered:
        edits += append_item(value, "filters", proposal.show_by)
    return edits
