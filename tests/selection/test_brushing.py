"""Filters and brushes on the GPU, against numpy."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from immviz.spec.edits import Edit
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.hosts.offscreen import render
from immviz_viewer.tools.core.selection import row_states, selection_to_filter, tally, whole_table
from support import bare, cli, marks, marks_of, open_app, write_spec

ROWS = 5003
RANDOM = np.random.default_rng(6)
POINTS = RANDOM.random((ROWS, 3))
X, Y, Z = POINTS.T
KIND = RANDOM.choice(["ash", "Beech", "cedar", "fir"], ROWS)
TABLE = {"x": X, "y": Y, "z": Z, "kind": KIND, "n": RANDOM.integers(0, 50, ROWS)}
CLOUD = {"name": "cloud", "encoding": {axis: bare(axis) for axis in "xyz"}}
SPHERE = {"shape": "sphere", "center": [0.4, 0.5, 0.6], "radius": 0.3}
IN_SPHERE = np.linalg.norm(POINTS - SPHERE["center"], axis=1) <= 0.3
BOX = {"shape": "box", "min": [0.2, 0, 0.5], "max": [0.5, 0.7, 1]}
IN_BOX = ((BOX["min"] <= POINTS) & (BOX["max"] >= POINTS)).all(axis=1)
PINK = (0xFF, 0x4F, 0x87)


def selected(app):
    app.sync()
    return row_states(app.context, whole_table(app.context))[1]


def near_path(path, radius):
    steps = np.concatenate([np.linspace(a, b, 400) for a, b in pairwise(path)])
    return np.linalg.norm(POINTS[:, None] - steps, axis=2).min(axis=1) - radius


@pytest.mark.parametrize(
    ("brushes", "expected"),
    [
        ([SPHERE], IN_SPHERE),
        ([BOX], IN_BOX),
        ([SPHERE, BOX], IN_SPHERE | IN_BOX),
        ([SPHERE, BOX | {"mode": "subtract"}], IN_SPHERE & ~IN_BOX),
        ([SPHERE, BOX | {"mode": "intersect"}], IN_SPHERE & IN_BOX),
        ([SPHERE, BOX | {"mode": "replace"}], IN_BOX),
        ([SPHERE | {"center": [0.4, 0.5], "radius": [0.3, 0.1, 1]}], np.hypot((X - 0.4) / 0.3, (Y - 0.5) / 0.1) <= 1),
        ([{"shape": "range", "field": "n", "range": [9.5, 20]}], (TABLE["n"] >= 10) & (TABLE["n"] <= 20)),
        ([{"shape": "rows", "rows": [5002, 0, 33]}], np.isin(np.arange(ROWS), [0, 33, 5002])),
    ],
)
def test_a_brush_holds_the_rows_that_numpy_finds_in_every_view(brushes, expected):
    views = [CLOUD, {"name": "other", "encoding": {"x": "n", "y": "kind"}}]
    found = marks(TABLE, views=views, brushes=brushes)
    assert found["selected"].to_list() == [*expected, *expected] and found["visible"].all()


def test_a_lasso_holds_what_is_seen_inside_it():
    projection = np.array([[1, 0, 0.3, -0.6], [0, 1, -0.2, -0.4], [0.1, 0, -1, 3]])
    seen = np.c_[POINTS, np.ones(ROWS)] @ projection.T
    seen = seen[:, :2] / seen[:, 2:]
    # A dart, which is two triangles and is not convex.
    corners = np.array([[-0.15, -0.12], [0, 0.2], [0.15, -0.12], [0, 0.02]])
    expected = np.any([Delaunay(corners[part]).find_simplex(seen) >= 0 for part in ([0, 1, 3], [1, 2, 3])], axis=0)
    lasso = {"shape": "lasso", "points": corners.tolist(), "projection": projection.tolist()}
    assert expected.sum() > 300 and marks(TABLE, **CLOUD, brushes=[lasso])["selected"].to_list() == expected.tolist()


def test_a_painted_stroke_grows_without_running_its_earlier_parts_again(monkeypatch):
    path = RANDOM.random((14, 3)).round(3).tolist()
    app = open_app(write_spec(TABLE, **CLOUD, brushes=[BOX]))
    runs, run = [], app.renderer.marks.selection.run
    monkeypatch.setattr(app.renderer.marks.selection, "run", lambda steps: (runs.append(steps), run(steps)))
    for count in range(1, len(path) + 1):
        stroke = {"shape": "sphere", "center": path[0], "radius": 0.1, "path": path[1:count]}
        app.document.edit(Edit(("brushes",), [BOX, stroke]))
        found = selected(app)
    gaps = near_path(path, 0.1)
    assert (found == (IN_BOX | (gaps <= 0)))[np.abs(gaps) > 1e-4].all()
    assert max(sum(step.kernel == "in_shape" for step in steps) for steps in runs) == 1


def test_filters_combine_and_filtered_rows_cannot_be_brushed():
    filters = [
        {"field": "n", "range": [5, None]},
        {"field": "kind", "noneOf": ["ash"]},
        {"field": "KIND", "search": "E"},
        {"field": "z", "range": [0.2, 0.9]},
    ]
    passing = (TABLE["n"] >= 5) & np.isin(KIND, ["Beech", "cedar"]) & (Z >= 0.2) & (Z <= 0.9)
    found = marks(TABLE, **CLOUD, filters=filters, brushes=[SPHERE])
    assert found["visible"].to_list() == passing.tolist()
    assert found["selected"].to_list() == (passing & IN_SPHERE).tolist()


@settings(max_examples=18)
@given(st.sampled_from([0.1, -7.3, 1e-9, 1.7e12, 0.0, 1e-200]), st.integers(0, 2**31))
def test_a_range_is_exact_where_float32_is_not(middle, seed):
    random = np.random.default_rng(seed)
    close = middle + random.integers(-40, 40, 200) * np.spacing(abs(middle) or 1e-30) * random.choice(
        [1, 1e6, 1e8], 200
    )
    values = np.r_[close, -1e13, 1e13]
    low, high = np.sort(random.choice(close, 2))
    table = {"v": pl.Series([*values, None]), "x": np.zeros(203)}
    found = marks(table, encoding={"x": "x"}, filters=[{"field": "v", "range": [low, high]}])
    assert found["visible"].to_list() == [*((values >= low) & (values <= high)), False]


def test_dates_are_filtered_to_the_millisecond():
    day = datetime(2020, 3, 4)
    times = [datetime(1990, 1, 1), day - timedelta(milliseconds=1), day, day + timedelta(milliseconds=1)]
    found = marks({"t": times}, encoding={"x": "t"}, filters=[{"field": "t", "range": ["2020-03-04", "2020-03-04"]}])
    assert found["visible"].to_list() == [False, False, True, False]


def test_the_same_rows_are_found_when_the_table_is_in_pages(monkeypatch):
    monkeypatch.setattr(open_gpu(), "max_binding", 24_000)
    found = marks(TABLE, **CLOUD, brushes=[SPHERE], filters=[{"field": "kind", "oneOf": ["fir"]}])
    assert found["selected"].to_list() == (IN_SPHERE & (KIND == "fir")).tolist()


def test_a_bar_shows_the_selected_share_of_its_sum_and_selects_its_rows():
    bars = {"geometry": "bar", "encoding": {"x": "kind", "y": {"aggregate": "sum", "field": "n"}}, "name": "bars"}
    camera = {"position": [5, 0, 3], "target": [5, 0, 0], "projection": "orthographic"}
    views = [CLOUD, bars | {"frame": {"position": [5, 0, 0]}}]
    table = TABLE | {"n": np.where(IN_BOX, 200, TABLE["n"])}
    app = open_app(write_spec(table, views=views, brushes=[BOX], camera=camera, selection={"dim": 0}))
    pixels = render(app, (400, 400))[..., :3]
    pink, blue = ((pixels == color).all(axis=2).sum(axis=0) for color in (PINK, (0x56, 0xB4, 0xE9)))
    middles = [round(part.mean()) for part in np.array_split(np.flatnonzero(pink), 4)]
    expected = [table["n"][IN_BOX & (kind == KIND)].sum() / table["n"][kind == KIND].sum() for kind in np.unique(KIND)]
    np.testing.assert_allclose((pink / np.maximum(pink + blue, 1))[middles], expected, atol=0.012)
    app.document.apply(
        [Edit(("brushes",), [{"view": "bars", "shape": "sphere", "center": [0.9, 0.1], "radius": 0.02}])]
    )
    assert selected(app).tolist() == (KIND == "fir").tolist()


def test_facets_folds_and_calculated_columns_share_the_selection_and_the_filters():
    facets = {
        "name": "f",
        "compound": {"type": "facet", "column": "kind"},
        "encoding": {"x": bare("x"), "y": bare("y")},
    }
    folded = {"name": "long", "transform": [{"fold": ["x", "y"]}], "encoding": {"x": "key", "y": "value"}}
    bars = {"name": "bars", "geometry": "bar", "encoding": {"x": "n", "y": {"aggregate": "count"}}}
    found = marks(
        TABLE,
        transform=[{"filter": "z > 0.1"}, {"calculate": "n * 2", "as": "twice"}],
        views=[CLOUD, facets, folded, bars],
        brushes=[{"view": "f/fir", "shape": "box", "min": [0, 0], "max": [0.5, 1]}],
        filters=[{"field": "twice", "range": [0, 60]}, {"field": "key", "noneOf": ["y"]}],
    )
    kept, passing = Z > 0.1, TABLE["n"] <= 30
    held = passing & (KIND == "fir") & (X <= 0.5)
    by_view = found.partition_by("view", as_dict=True)
    assert by_view["cloud",]["selected"].to_list() == held[kept].tolist()
    assert by_view["f/ash",]["visible"].to_list() == passing[kept & (KIND == "ash")].tolist()
    assert by_view["long",]["selected"].sum() == held[kept].sum()
    assert by_view["long",]["visible"].sum() == passing[kept].sum()
    assert by_view["bars",]["visible"].sum() == 31


def test_parallel_coordinates_are_brushed_between_their_axes_and_matrix_cells_by_name():
    domains = {"x": [0, 1], "y": [0, 1], "z": [0, 1]}
    views = [
        {"name": kind, "compound": {"type": kind, "fields": [*"xyz"], "domains": domains}}
        for kind in ("parallel", "splom")
    ]
    gate = {"view": "parallel", "shape": "box", "min": [0.75, 0.2], "max": [0.75, 0.4]}
    app = open_app(write_spec(TABLE, views=views, brushes=[gate]))
    assert selected(app).tolist() == (np.abs((Y + Z) / 2 - 0.3) <= 0.1).tolist()
    app.document.apply([Edit(("brushes", 0), {"view": "splom/z/x", "shape": "box", "min": [0, 0.5], "max": [0.2, 1]})])
    assert selected(app).tolist() == ((Z <= 0.2) & (X >= 0.5)).tolist()


def test_lines_are_taken_whole_or_only_when_they_pass_through_both_brushes():
    table = {"x": [0, 1] * 3, "y": [0.1, 0.9, 0.1, 0.1, 0.9, 0.9], "line": [*"aabbcc"]}
    lines = {"geometry": "line", "encoding": {"x": bare("x"), "y": bare("y"), "detail": "line"}}
    first, second = (
        {"shape": "sphere", "center": at, "radius": 0.09, "whole": True} for at in ([0.1, 0.14], [0.9, 0.86])
    )
    assert marks(table, **lines, brushes=[first])["selected"].to_list() == [True] * 4 + [False] * 2
    assert (
        marks(table, **lines, brushes=[first, second | {"mode": "intersect"}])["selected"].to_list()
        == [True] * 2 + [False] * 4
    )
    assert not marks(table, **lines, brushes=[first | {"whole": False}])["selected"].any()


def test_a_selection_can_be_kept_or_hidden_and_outlasts_a_remapping():
    app = open_app(write_spec(TABLE, **CLOUD, brushes=[SPHERE]))
    app.document.apply([Edit(("encoding", "x"), "n")])
    assert selected(app).tolist() == IN_SPHERE.tolist()
    for keep in (True, False):
        app.document.apply(selection_to_filter(app.document.value, keep))
        assert marks_of(app)["visible"].to_list() == (keep == IN_SPHERE).tolist()
        assert tally(app.context).passing == (keep == IN_SPHERE).sum()
        app.document.undo()


@pytest.mark.parametrize("geometry", ["point", "text", "tick", "rect"])
def test_filtered_marks_hide_or_turn_grey_and_selected_ones_take_their_colour(geometry):
    channels = {
        "x": {"field": "x", "type": "ordinal"},
        "y": {"value": 0.5},
        "color": {"value": "lime"},
        "size": {"value": 0.1},
    }
    view = {"geometry": geometry, "encoding": channels | ({"text": {"value": "M"}} if geometry == "text" else {})}

    def count(color, **more):
        return (
            (render(open_app(write_spec({"x": [1, 2], "k": [1, 2]}, **view, **more)), (200, 150))[..., :3] == color)
            .all(axis=2)
            .sum()
        )

    both, first = count((0, 255, 0)), [{"field": "k", "oneOf": [1]}]
    assert count((0, 255, 0), filters=first) == pytest.approx(both / 2, rel=0.3)
    if geometry != "text":
        assert count((0x41, 0x48, 0x56), filters=first, filtered="grey") > both / 3
        brushes, look = [{"shape": "rows", "rows": [0]}], {"color": "red", "size": 1}
        assert count((255, 0, 0), brushes=brushes, selection=look) == pytest.approx(both / 2, rel=0.3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"filters": [{"field": "knid", "oneOf": ["a"]}]}, 'filters[0].field: no column "knid" in table.parquet. Did'),
        ({"filters": [{"field": "n", "range": [3, 1]}]}, "filters[0].range: runs backwards"),
        ({"filters": [{"field": "n", "range": ["a", 1]}]}, 'filters[0].range[0]: "a" is not a number'),
        ({"filters": [{"field": "kind", "range": [0, 1]}]}, 'holds text, which has no range of numbers. Use "oneOf"'),
        ({"filters": [{"field": "kind", "oneOf": ["cedr"]}]}, 'has no value "cedr". Did you mean "cedar"?'),
        ({"brushes": [SPHERE | {"view": "clod"}]}, 'brushes[0].view: no view "clod". Did you mean "cloud"?'),
        ({"brushes": [{"shape": "box", "min": [0, 0]}]}, 'a box brush needs "max"'),
        ({"brushes": [{"shape": "rows", "rows": [ROWS]}]}, "lists row 5,003"),
        ({"selection": {"color": "pnk"}}, "selection.color"),
        ({"tools": [{"type": "probe", "shape": "box"}]}, '"shape" is no setting of the probe tool'),
        ({"pins": [{"row": ROWS}]}, "It is not shown"),
    ],
)
def test_mistakes_are_named(keys, message):
    result = cli("validate", write_spec(TABLE, **CLOUD, **keys))
    assert message in result.output
