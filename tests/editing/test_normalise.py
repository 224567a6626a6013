"""The long form of shorthand, against what the models themselves make of it."""

from pathlib import Path

import pytest

from immviz.editing.layer_editor import LayerEditor
from immviz.editing.merge import merged
from immviz.spec.edits import Edit, edited, value_at
from immviz.spec.load import read_document
from immviz.spec.normalise import in_views, normalised, view_dicts
from immviz.spec.scene import Spec

EXAMPLES = sorted((Path(__file__).parents[2] / "spec_examples").glob("*.yaml"))
SHORT = {
    "data": "cars.csv",
    "datasets": {"url": {"url": "b.txt", "format": "csv"}, "rows": {"values": [{"data": "row", "frame": "row"}]}},
    "transform": [{"filter": "a > 1"}, {"sort": ["a"]}],
    "frame": "polar",
    "geometry": "line",
    "encoding": {"x": "a", "y": {"field": "b", "timeUnit": "year"}, "tooltip": "c", "detail": {"field": "d"}},
    "brushes": [{"shape": "rows", "rows": [0], "within": {"encoding": {"x": "e", "color": None}}}],
    "tools": ["probe"],
}
LONG = {
    "data": {"url": "cars.csv"},
    "datasets": {"url": {"url": "b.txt", "format": {"type": "csv"}}, "rows": SHORT["datasets"]["rows"]},
    "transform": [{"filter": {"expression": "a > 1"}}, {"sort": [{"field": "a"}]}],
    "frame": {"type": "polar"},
    "geometry": {"type": "line"},
    "encoding": {
        "x": {"field": "a"},
        "y": {"field": "b", "timeUnit": {"unit": "year"}},
        "tooltip": [{"field": "c"}],
        "detail": [{"field": "d"}],
    },
    "brushes": [{"shape": "rows", "rows": [0], "within": {"encoding": {"x": {"field": "e"}, "color": None}}}],
    "tools": [{"type": "probe"}],
}


def test_every_shorthand_is_expanded_and_rows_are_left_alone():
    assert normalised(SHORT, ()) == normalised(LONG, ()) == LONG
    assert normalised("a", ("views", 3, "layers", 1, "encoding", "color")) == {"field": "a"}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_means_the_same_in_its_long_form(path):
    value = read_document(path).value
    spec = Spec.model_validate(value)
    assert Spec.model_validate(normalised(value, ())) == spec
    assert [view[:2] for view in view_dicts(value)] == [view[:2] for view in spec.placed_views()]
    moved = Spec.model_validate(in_views(value, []))
    assert [view.encoding for view in moved.views] == [view.encoding for *_, view in spec.placed_views()]


@pytest.mark.parametrize(
    ("path", "new", "expected"),
    [
        (("encoding", "x", "title"), "A", {"field": "a", "title": "A"}),
        (("encoding", "tooltip", "title"), "C", {"field": "c", "title": "C"}),
        (("encoding", "detail", "field"), "z", {"field": "z"}),
        (("tools", 0, "view"), "view1", {"type": "probe", "view": "view1"}),
    ],
)
def test_an_edit_expands_only_the_shorthand_on_its_path(path, new, expected):
    after = edited(SHORT, [Edit(path, new)])
    assert value_at(after, path[:-1]) == expected
    assert edited(after, [Edit(path[:-1], value_at(SHORT, path[:-1]))]) == SHORT


def test_edits_are_made_from_the_long_form():
    assert LayerEditor.at(SHORT, ()) == LayerEditor.at(LONG, ())
    assert LayerEditor.at(SHORT, ()).channel("tooltip") == {"field": "c"}


def test_spelling_a_spec_out_is_no_change_to_merge():
    ours = edited(SHORT, [Edit(("encoding", "tooltip"), "z"), Edit(("tools",), op="remove")])
    assert normalised(merged(SHORT, LONG, ours), ()) == normalised(ours, ())
