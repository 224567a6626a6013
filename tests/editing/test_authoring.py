"""Whatever the panel offers makes a spec that compiles."""

import random
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from immviz.analysis.profile import distribution_of, profiles
from immviz.compile.pipeline import compile_scene, open_scene
from immviz.data.sources import Sources
from immviz.editing import authoring, filters
from immviz.editing.layer_editor import LayerEditor, moved, set_fields
from immviz.editing.references import with_reference_fixups
from immviz.editing.view_kinds import VIEW_KINDS, Choices
from immviz.geometries import GEOMETRIES
from immviz.plan.pose import corners, transform
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import append_item, edited
from immviz.spec.normalise import view_dicts
from immviz.spec.tool import TOOLS
from immviz_viewer.ui.panel.sections.scales import PALETTES, RAMPS, has_settings, scale_types
from support import write_spec

ROWS = 40
RANDOM = np.random.default_rng(0)
TABLE = {
    "mass": RANDOM.uniform(1, 900, ROWS),
    "heat": RANDOM.normal(size=ROWS),
    "age": [None, *RANDOM.integers(1, 90, ROWS - 1).tolist()],
    "day": [date(2024, 1, 1) + timedelta(int(days)) for days in RANDOM.integers(0, 400, ROWS)],
    "kind": RANDOM.choice(["a", "b", "c"], ROWS),
    "tame": RANDOM.random(ROWS) < 0.5,
    "name": [f"n{row}" for row in range(ROWS)],
}


def scene_of(value, sources=None):
    return compile_scene(ParsedSpec(Path("spec.json"), value), sources or Sources())


def after(value, edits):
    return edited(value, with_reference_fixups(value, edits))


def offered(scene, choose):
    """The edits of one click, of each kind."""
    value, table = scene.document.value, scene.info.views[0].layers[0].table.original
    columns, views = profiles(table), view_dicts(value)
    name, path, _ = choose(views)
    marks, column, (stem, make) = LayerEditor.at(value, path), choose(columns), choose([*VIEW_KINDS.values()])
    key, spread = choose([*marks.channels[:6] * 3, *marks.channels]), distribution_of(table.column(column.name))
    if len(views) < 3:
        yield authoring.add_view(value, make(Choices(columns, ROWS)), stem, scene.plan.views)
    yield authoring.remove_view(value, choose(range(len(views))))
    yield marks.change_geometry(choose([*GEOMETRIES]), columns)
    if marks.takes(key, column):
        yield from [marks.set_column(key, column)] * 3
    yield marks.clear(key)
    yield marks.set_geometry(blend=choose([None, "opaque", "transparent", "additive"]))
    yield marks.set_constant("opacity", 0.5)
    yield authoring.link_views(value, name, choose(views)[0])
    yield append_item(value, "filters", filters.new_filter(spread))
    yield append_item(value, "brushes", filters.new_brush(spread, name))
    yield choose([authoring.set_tool, authoring.remove_tool])(value, choose([*TOOLS]))
    if fields := marks.compound.get("fields"):
        yield set_fields(value, path, moved(fields, column.name, 1)[:4])
    channel = marks.channel(key)
    if (shown := next((c for c in columns if c.name == channel.get("field")), None)) and has_settings(key, channel):
        if scale_types(key, shown) and not channel.get("bin"):
            yield marks.set_scale(key, type=choose(scale_types(key, shown)))
        if key == "color":
            yield marks.set_scale(key, scheme=choose(RAMPS if shown.is_measure else PALETTES + RAMPS))


@pytest.mark.parametrize("seed", range(6))
def test_any_run_of_actions_gives_a_spec_that_compiles(seed):
    choose, sources = random.Random(seed).choice, Sources()
    scene = open_scene(write_spec(TABLE, encoding={"x": "mass", "y": "heat"}), sources)
    for _ in range(25):
        edits = choose([edits for edits in offered(scene, choose) if edits])
        scene = scene_of(after(scene.document.value, edits), sources)


def test_removing_an_unnamed_view_leaves_references_with_their_views():
    views = [{"encoding": {"x": name}} for name in ("mass", "heat", "age")]
    value = {"data": "table.parquet", "views": views, "links": [{"from": "view2", "to": "view3"}]}
    value = after(value, authoring.remove_view(value, 0))
    assert [(name, view["encoding"]["x"]) for name, _, view in view_dicts(value)] == [
        ("view2", "heat"),
        ("view3", "age"),
    ]
    assert value["links"] == [{"from": "view2", "to": "view3"}]


def test_new_views_stand_beside_pinned_ones():
    scene = open_scene(write_spec(TABLE, frame={"position": [0, 1.4, -1.5]}, encoding={"x": "mass", "y": "heat"}))
    choices = Choices(profiles(scene.info.views[0].layers[0].table), ROWS)
    for stem, make in VIEW_KINDS.values():
        value = scene.document.value
        scene = scene_of(after(value, authoring.add_view(value, make(choices), stem, scene.plan.views)))
        old, new = (transform(box.pose, corners(box.half))[:, 0] for box in scene.plan.views[-2:])
        assert 0.1 < new.min() - old.max() < 1.5


@pytest.mark.parametrize(
    ("before", "expected"),
    [
        ([], [{"noneOf": ["a"]}]),
        ([{"noneOf": ["a"]}], []),
        ([{"oneOf": ["a", "b"]}], [{"oneOf": ["b"]}]),
        ([{"oneOf": ["b"], "noneOf": []}], [{"oneOf": ["b", "a"], "noneOf": []}]),
        ([{"search": "a"}], [{"search": "a"}, {"noneOf": ["a"]}]),
    ],
)
def test_toggling_a_category(before, expected):
    value, wanted = ({"filters": [{"field": "kind"} | test for test in tests]} for tests in (before, expected))
    assert edited(value, filters.toggle_category(value, "kind", "a")) == wanted
