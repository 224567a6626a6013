"""DXR's offsets, bars, files and lenient JSON."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from immviz.compile.pipeline import native_spec, open_scene, validate
from immviz.scales.mapping import positions_of
from support import marks, write_spec

N = np.array([10.0, 25, 80])
TABLE = {"k": ["a", "b", "c"], "n": N, "share": [0.5, -1, 2]}
KEY, COUNT = {"field": "k", "type": "nominal"}, {"field": "n", "type": "quantitative"}
AXES = [("x", "width", "y"), ("y", "height", "x"), ("z", "depth", "x")]


def scaled(**scale):
    return COUNT | {"scale": {"domain": [0, 100]} | scale}


def centres(mark, **encoding):
    """Where the marks are, in DXR's millimetres."""
    layer = (
        open_scene(write_spec(TABLE, data={"url": "table.parquet"}, mark=mark, encoding=encoding))
        .info.views[0]
        .layers[0]
    )
    return positions_of(layer.mappings, 3) * 500


def drawn(mark, **encoding):
    return marks(TABLE, data={"url": "table.parquet", "linked": "true"}, mark=mark, encoding=encoding)


@pytest.mark.parametrize(("axis", "side", "other"), AXES)
@pytest.mark.parametrize(
    ("mark", "has_position", "fraction"),
    [("cube", True, -0.5), ("cube", False, 0.5), ("pinetree", True, -1), ("bar", True, None), ("bar", False, None)],
)
def test_each_way_to_make_bars_stands_them_on_the_floor(axis, side, other, mark, has_position, fraction):
    length = scaled(range=[0, 400])
    encoding = {other: KEY, side: length} | ({axis: length} if has_position else {})
    bars = drawn(mark, **encoding | ({f"{axis}offsetpct": {"value": fraction}} if fraction else {}))
    assert bars[axis].to_numpy() * 500 == pytest.approx(N * 4, abs=0.01)
    assert bars[f"{axis}2"].to_list() == [0, 0, 0]


@pytest.mark.parametrize(
    ("mark", "encoding", "expected"),
    [
        ("cone", {"height": scaled(), "yoffsetpct": {"value": -0.5}}, N * 5 - N * 2.5),
        ("cube", {"height": scaled(range=[0, 100]), "yoffsetpct": {"value": -0.5}}, N * 5 - N / 2),
        ("sphere", {"size": scaled(range=[20, 120]), "yoffsetpct": {"value": 1}, "yoffset": {"value": 7}}, N * 6 + 27),
        ("cube", {"height": {"value": 40}, "yoffsetpct": COUNT | {"field": "share"}}, N * 5 + [20, -40, 80]),
        ("cube", {"yoffset": COUNT}, N * 6),
        ("cube", {"yoffset": {"value": -900}}, N * 5),
        ("cube", {"y": scaled(type="none")}, N),
        ("cube", {"y": COUNT | {"sort": "descending"}}, 500 - N * 500 / 80),
    ],
)
def test_marks_are_where_dxr_puts_them(mark, encoding, expected):
    assert centres(mark, **{"x": KEY, "y": scaled()} | encoding)[:, 1] == pytest.approx(expected)


def test_two_offsets_that_vary_are_refused_at_their_key():
    encoding = {"y": COUNT, "height": COUNT, "yoffsetpct": COUNT}
    (problem,) = validate(write_spec(TABLE, data={"url": "table.parquet"}, mark="cube", encoding=encoding))
    assert problem.path == ("encoding", "yoffsetpct") and "Give one of them a value" in problem.message


def test_radial_bars_stand_on_a_globe():
    bars = drawn("radialbar", longitude=COUNT, latitude=COUNT, length=COUNT)
    assert (bars["x"] + bars["x2"]).to_numpy() / 2 == pytest.approx((N + 180) / 360, abs=1e-5)
    assert bars["z"].to_numpy() == pytest.approx(N / 80, abs=1e-5)


def test_a_project_runs_in_place_with_lenient_json():
    Path("DxRData").mkdir()
    Path("DxRSpecs/Examples").mkdir(parents=True)
    Path("DxRData/rows.json").write_text('// "two" [rows\n[{"n": 1, "k": "a,]//"}, /* } */\n {"n": 4, "k": none,},\n]')
    spec = Path("DxRSpecs/Examples/chart.json")
    text = f'// chart\n{{"data": {{"url": "rows.json",}}, "mark": "tick",\n"encoding": {{"x": {json.dumps(COUNT)},}},}}'
    spec.write_text(text)
    table = open_scene(spec).info.views[0].layers[0].table
    assert pl.DataFrame([column.series for column in table.original.columns()]).rows() == [(1, "a,]//"), (4, None)]
    assert native_spec(spec)[0].value["frame"]["size"] == [0.5] * 3
    spec.write_text(text.replace('"n"', '/* n */ "m"'))
    assert [(problem.line, problem.column) for problem in validate(spec)] == [(3, 37)]
    Path("DxRData/rows.json").write_text('[ // rows\n /* one */ {"n": ?},]')
    assert "line 2, column 18" in validate(spec)[0].message
