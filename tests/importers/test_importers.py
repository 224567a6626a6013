"""Vega-Lite and DXR specs, and the expressions in them."""

import io
import json
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

import polars as pl
import pytest

from immviz.compile.pipeline import native_spec, validate
from immviz.data.sources import Sources
from immviz.importers.dataflow import Dataflow
from immviz.importers.expressions.parser import ExpressionError, parse
from immviz.importers.expressions.translate import Translator
from immviz.importers.node import Node, Report
from support import cli

ROWS = [
    {"k": "a", "g": "p", "n": 1, "m": 4, "when": "2020-03-01", 'it\'s "x"': 7, "box": {"w": 2}},
    {"k": "b", "g": "q", "n": 2, "m": None, "when": "2021-12-31", 'it\'s "x"': 8},
    {"k": None, "g": "p", "n": 4, "m": -2.5, "when": "2019-01-15", 'it\'s "x"': 9, "box": {"w": 3}},
]
N, M = ({"field": name, "type": "quantitative"} for name in "nm")


def write(name="chart.json", **spec):
    Path(name).write_text(json.dumps({"data": {"values": ROWS}} | spec, indent=1))
    return Path(name)


def converted(**spec):
    return native_spec(write(**spec))[0].value


def drawn(path=None, **spec):
    result = cli("marks", path or write(**spec))
    assert result.exit_code == 0, result.stderr
    return pl.read_csv(io.StringIO(result.stdout)).filter("visible")


def evaluate(expression):
    rows = Dataflow(Path(), Sources(), Node({"values": ROWS}, (), Report("Vega-Lite")))
    sql = Translator({"limit": 2, "names": ["b", "c"]}, rows).sql(parse(expression))
    name = rows.calculate(rows.data, sql.code, "result")
    return rows._table().column(name).series.to_list()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + datum.n * 2 - -1", [4, 6, 10]),
        ("datum.n - 1 - 1", [-1, 0, 2]),
        ("datum.n / 2", [0.5, 1, 2]),
        ("-7 % (datum.n + 1)", [-1, -1, -2]),
        ("datum.m + 1", [5, 1, -1.5]),
        ("datum.m < 1", [False, True, True]),
        ("datum.m == 0", [False, False, False]),
        ("datum.m !== null", [True, False, True]),
        ("sqrt(datum.m) >= 0", [True, True, False]),
        ("datum.g + datum.k", ["pa", "qb", "pnull"]),
        ("datum.g + datum.m", ["p4", "qnull", "p-2.5"]),
        ("datum.n == '2'", [False, True, False]),
        ("datum.k || 'none'", ["a", "b", "none"]),
        ("!datum.m", [False, True, False]),
        ("datum.n > limit ? 'big' : datum.n > 1 ? 'mid' : 'low'", ["low", "mid", "big"]),
        ("(datum.n > 1) & (datum.g == 'p')", [False, False, True]),
        ("datum['it\\'s \"x\"'] + datum.box.w", [9, 8, 12]),
        ("datum.box != null", [True, False, True]),
        ("datum.g + '\\\\' + \"'); --\"", ["p\\'); --", "q\\'); --", "p\\'); --"]),
        ("round(datum.m)", [4, 0, -2]),
        ("clamp(pow(datum.n, 2), 2, 9)", [2, 4, 9]),
        ("month(datum.when)", [2, 11, 0]),
        ("day(datum.when)", [0, 5, 2]),
        ("datum.when >= datetime(2020, 2, 1)", [True, True, False]),
        ("datetime(2020, datum.n * 6, 2)", [datetime(2020, 7, 2), datetime(2021, 1, 2), datetime(2022, 1, 2)]),
        ("timeFormat(datum.when, '%b %Y')", ["Mar 2020", "Dec 2021", "Jan 2019"]),
        ("slice('hello', -datum.n)", ["o", "lo", "ello"]),
        ("substring('hello', datum.n, 1)", ["", "e", "ell"]),
        ("replace(upper(datum.g + datum.g), 'P', '-')", ["-P", "QQ", "-P"]),
        ("datum.g[0] + datum.g.length", ["p1", "q1", "p1"]),
        ("indexof(names, datum.k)", [-1, 0, -1]),
        ("test(/^P/i, datum.g)", [True, False, True]),
        ("isValid(datum.m) && inrange(datum.n, [3, 0])", [True, False, False]),
    ],
)
def test_expressions_follow_javascript(expression, expected):
    assert evaluate(expression) == expected


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("datum.n +", "expected a value at the end"),
        ("datum.n = 1", "character 9"),
        ("__import__('os')", "is not supported"),
        ("flor(1)", 'Did you mean "floor"'),
        ("pow(1)", "takes 2 arguments"),
        ("n", "datum.name"),
        ("datum.n << 1", "bitwise"),
        ("(" * 500 + "1" + ")" * 500, "nested over 60 levels deep. Split it into several steps"),
        ("1" + "+1" * 500, "nested over 60 levels deep. Split it into several steps"),
        ("datum.k" + " || datum.k" * 30, "too long"),
    ],
)
def test_bad_expressions_are_explained(expression, message):
    with pytest.raises(ExpressionError, match=message):
        evaluate(expression)


def test_defaults_are_vega_lites():
    marks = drawn(mark="point", encoding={"x": N, "y": {"field": "k"}})
    assert marks["x"].to_list() == pytest.approx([0.25, 0.5, 1])
    assert marks["y"].to_list() == pytest.approx([3 / 6, 1 / 6, 5 / 6])  # null, a and b, from the top


def test_rows_with_an_invalid_number_are_dropped_unless_shown():
    assert len(drawn(mark="point", encoding={"x": N, "color": M})) == 2
    shown = drawn(mark={"type": "point", "invalid": None}, encoding={"x": M | {"scale": {"domain": [-4, 4]}}})
    assert shown["x"].to_list() == pytest.approx([1, 0.5, 0.1875])


def test_an_altair_chart_gains_a_z_axis():
    marks = drawn(data={"name": "d"}, datasets={"d": ROWS}, mark="circle", encoding={"x": N, "y": N, "z": N})
    assert marks["z"].to_list() == pytest.approx([0.25, 0.5, 1])


@pytest.mark.parametrize(
    ("predicate", "count"),
    [
        ({"field": "n", "range": [2, None]}, 2),
        ({"not": {"field": "k", "oneOf": ["a"]}}, 2),
        ({"or": [{"field": "n", "equal": 1}, {"and": ["datum.n > 2", {"field": "m", "valid": True}]}]}, 2),
        ({"field": "when", "timeUnit": "month", "oneOf": ["jan", 3]}, 2),
        ({"field": "when", "gte": {"year": 2021}}, 1),
        ({"param": "empty"}, 3),
        ({"param": "picked"}, 2),
        ("datum.n >= limit", 1),
    ],
)
def test_predicates(predicate, count):
    params = [
        {"name": "limit", "value": 3},
        {"name": "empty", "select": "interval"},
        {"name": "picked", "select": {"type": "point", "fields": ["g"]}, "value": [{"g": "p"}]},
    ]
    assert len(drawn(params=params, transform=[{"filter": predicate}], mark="tick", encoding={"x": N})) == count


def test_conditions_pick_values_after_aggregating():
    color = {"condition": {"test": "datum.sum_n > 3", "value": "red"}, "value": "blue"}
    marks = drawn(mark="bar", encoding={"x": {"field": "g"}, "y": {"aggregate": "sum", "field": "n"}, "color": color})
    assert marks.sort("x")["color"].to_list() == ["#ff0000", "#0000ff"]


def test_an_initial_brush_colours_the_rows_in_it():
    params = [{"name": "brush", "select": "interval", "value": {"x": [1.5, 5]}}]
    color = {"condition": {"param": "brush", "field": "g", "scale": {"range": ["red", "blue"]}}, "value": "lime"}
    marks = drawn(params=params, mark="point", encoding={"x": N, "color": color})
    assert marks.sort("x")["color"].to_list() == ["#00ff00", "#0000ff", "#ff0000"]


@pytest.mark.parametrize(("values", "bins"), [([1.6, 9.1, 9.2], 3), ([1.0, 8.9, 9.0], 2)])
def test_the_greatest_value_is_binned_as_in_vega(values, bins):
    encoding = {"x": {"field": "data", "bin": {"step": 0.2}}, "y": {"aggregate": "count"}}
    assert len(drawn(data={"values": values}, mark="bar", encoding=encoding)) == bins


def test_stacks_follow_the_colour_domain():
    color = {"field": "g", "scale": {"domain": ["q", "p"], "range": ["red", "blue"]}}
    marks = drawn(mark="bar", encoding={"x": {"aggregate": "sum", "field": "n"}, "color": color})
    assert marks.sort("x")["color"].to_list() == ["#ff0000", "#0000ff"]


def test_layers_overlays_facets_and_concats():
    layers = [{"mark": {"type": "line", "point": True}}, {"mark": "rule", "encoding": {"x": None, "y": {"datum": 3}}}]
    spec = converted(encoding={"x": N, "y": N}, layer=layers, width=600)
    assert [layer["geometry"]["type"] for layer in spec["layers"]] == ["line", "point", "rule"]
    assert spec["frame"] == {"size": [2, 1]}
    unit = {"mark": "point", "encoding": {"x": N}}
    assert drawn(facet={"row": {"field": "k"}}, spec=unit)["view"].n_unique() == 3
    assert drawn(hconcat=[unit, {"vconcat": [unit, unit]}])["view"].n_unique() == 3
    repeated = {"mark": "point", "encoding": {"x": N | {"field": {"repeat": "repeat"}}}}
    assert len(drawn(repeat=["n", "m"], spec=repeated)) == 5


def test_cosmetic_properties_make_one_warning():
    path = write(mark={"type": "bar", "cornerRadius": 3}, encoding={"x": N | {"axis": {"labelAngle": 0}}}, padding=5)
    (problem,) = validate(path)
    assert problem.severity == "warning"
    assert all(name in problem.message for name in ("mark.cornerRadius", "axis.labelAngle", "padding"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mark": "arc"}, 'mark: the mark "arc" is not supported'),
        ({"mark": "circel"}, 'Did you mean "circle"'),
        ({"mark": {"type": "line", "interpolate": "step"}}, '"step" is not supported'),
        ({"transform": [{"loess": "n", "on": "m"}]}, 'the transform "loess"'),
        ({"encoding": {"theta": N}}, '"theta" is not supported'),
        ({"encoding": {"x": N | {"scale": {"rangeMax": 3}}}}, '"rangeMax" is not supported'),
        ({"encoding": {"x": {"field": 3}}}, "encoding.x.field: expected text"),
        ({"data": {"name": "gone"}}, 'no table "gone"'),
    ],
)
def test_the_rest_is_refused_by_name(change, message):
    result = cli("plan", write(**{"mark": "point", "encoding": {"x": N}} | change))
    assert result.exit_code == 1 and message in result.stderr


def test_problems_point_at_the_foreign_file():
    layer = "  - mark: point\n    encoding:\n      x: {field: mgp, type: quantitative}\n"
    Path("chart.yaml").write_text("data: {values: [{mpg: 1}]}\nlayer:\n" + layer)
    (problem,) = validate(Path("chart.yaml"))
    assert str(problem).startswith('chart.yaml:5:18: layer[0].encoding.x.field: no column "mgp"')
    assert validate(Path("chart.yaml"), with_data=False) == []


@pytest.mark.parametrize("name", ["out/native.yaml", "out/native.json"])
def test_convert_writes_a_spec_that_draws_the_same(name):
    Path("out").mkdir()
    Path("rows.json").write_text(json.dumps(ROWS))
    encoding = {"x": {"field": "k"}, "y": {"aggregate": "count"}}
    path = write(data={"url": "rows.json"}, transform=[{"filter": "datum.n > 1"}], mark="bar", encoding=encoding)
    assert cli("convert", path, "-o", name).exit_code == 0
    assert drawn(Path(name)).equals(drawn(path))
    assert "url: rows.json" in cli("convert", path).stdout


def test_convert_moves_the_path_of_a_database():
    Path("out").mkdir()
    with closing(sqlite3.connect("rows.db")) as database:
        database.executescript("create table t (n); insert into t values (1), (2);")
    path = write(
        data={"sql": "select n from t", "connection": "sqlite:///rows.db"}, geometry="point", encoding={"x": N}
    )
    assert cli("convert", path, "-o", "out/spec.json").exit_code == 0
    assert drawn(Path("out/spec.json")).equals(drawn(path))


@pytest.mark.parametrize("layer", [{"geometry": "line"}, {"encoding": {"y": "m"}}])
def test_a_layer_without_a_mark_is_a_misspelling(layer):
    result = cli("validate", write(encoding={"x": "n"}, layer=[layer]))
    assert result.exit_code == 1 and 'Did you mean "layers"?' in result.stdout


def test_convert_keeps_its_input():
    path = write(mark="point", encoding={"x": N})
    before = path.read_text()
    assert cli("convert", path, "-o", f"./{path}").exit_code == 2
    assert path.read_text() == before


def test_dxr_sizes_are_millimetres():
    encoding = {"x": N, "length": N | {"scale": {"range": ["0", "100"]}}, "xdirection": M, "width": {"value": 20}}
    spec = converted(mark="cone", width=1000, encoding=encoding | {"xoffsetpct": {"value": 0.5}})
    assert spec["frame"]["size"] == [1, 0.5, 0.5]
    assert spec["geometry"] == {"type": "point", "glyph": "cone"}
    assert spec["encoding"]["height"]["scale"]["range"] == [0, 0.1]
    assert spec["encoding"]["directionX"] == {"field": "m"}
    assert spec["encoding"]["xOffset"] == {"value": 0.01}


def test_dxr_cubes_hung_from_their_values_are_bars():
    encoding = {"x": {"field": "n", "type": "nominal"}, "y": N, "height": N, "yoffsetpct": {"value": -0.5}}
    marks = drawn(mark="cube", encoding=encoding)
    assert marks["y"].to_list() == pytest.approx([0.25, 0.5, 1]) and marks["y2"].to_list() == [0, 0, 0]


def test_unity_marks_and_widgets_are_warnings():
    path = write(mark="fire", encoding={"x": N, "intensity": N}, interaction=[{"type": "toggleFilter", "field": "g"}])
    problems = validate(path)
    assert {problem.severity for problem in problems} == {"warning"}
    assert all(any(word in each.message for each in problems) for word in ("Unity", "widgets", "intensity"))
