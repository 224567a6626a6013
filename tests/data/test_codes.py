"""Codes that look like numbers keep their text wherever they name or group rows; and odd column names stay."""

import json
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from compiled import Shown, nominal

import immviz
from immviz.compile.pipeline import compile_scene
from immviz.data import column
from immviz.data.formats import delimited
from immviz.data.sources import Sources
from immviz.guides.entries import entries_of
from immviz.rooms.package import pack
from immviz.rooms.sandbox import SandboxedSources
from immviz.spec.document import ParsedSpec
from immviz.spec.source import Data
from immviz.storage.export import export_rows
from support import cli, marks, write_spec

PARTS, HOURS = ["3.10", "3.9", "3.1", "3.10", "3.2"], [1, 2, 4, 8, 16]
TOTALS = {"3.1": 4, "3.2": 16, "3.9": 2, "3.10": 9}
SUM = {"field": "hours", "aggregate": "sum"}


def csv(name="t.csv", /, **columns):
    pl.DataFrame(columns).write_csv(name)
    return name


@pytest.fixture
def parts():
    return csv(part=PARTS, hours=HOURS)


@pytest.mark.parametrize(
    "ordered",
    [
        ["3.1", "3.2", "3.9", "3.10"],
        ["2", "7", "7B", "10", "31"],
        ["-1.50", "0.25", "0.50", "10.00"],
        ["1", "1.0", "2"],
        ["5", "12E3", "20000"],
        ["1", "2", "10", "none"],
        ["2021-03-04", "2021-03-05", "2021-11-01", "later"],
    ],
)
@pytest.mark.parametrize("source", ["csv", "large csv", "json", "feed", "sheet", "inline"])
def test_a_nominal_field_has_its_own_texts_in_the_order_of_their_values(ordered, source, monkeypatch):
    rows = [{"code": code, "n": 1} for code in reversed(ordered)]
    data = {"url": csv(code=ordered[::-1], n=1), "follow": source == "feed"}
    if source == "large csv":
        monkeypatch.setattr(delimited, "WHOLE_FILE_BYTES", 0)
    elif source == "json":
        Path("t.csv").write_text(json.dumps(rows))
    elif source == "sheet":
        with xlsxwriter.Workbook("t.csv") as book:
            pl.DataFrame(rows).write_excel(book)
    shown = Shown(data={"values": rows} if source == "inline" else data, encoding={"x": nominal("code"), "y": "n"})
    assert (shown.labels(), shown.warnings) == (ordered, [])
    assert shown.places() == sorted(set(shown.places()), reverse=True)
    assert shown.card(0)["code"] == ordered[-1]


def test_a_stored_file_keeps_codes_that_look_like_dates(monkeypatch):
    monkeypatch.setattr(column, "LARGE_ROWS", 3)
    lots = ["1-2-20", "01-02-20", "3-4-21", "3-4-21", "spare"]
    shown = Shown(table={"lot": lots}, encoding={"x": nominal("lot")})
    assert (sorted(shown.labels()), shown.warnings) == (sorted(set(lots)), [])


def test_plain_numbers_stay_numbers():
    shown = Shown(data=csv(n=["10", "9", "2.5", "3.0"]), encoding={"x": nominal("n")})
    assert shown.labels() == ["2.5", "3", "9", "10"] and shown.values("n") == [10, 9, 2.5, 3]


def test_one_column_can_be_both_a_number_and_a_category(parts):
    shown = Shown(data=parts, encoding={"x": nominal("part"), "y": {"field": "part", "scale": {"domain": [3, 4]}}})
    assert len(set(shown.places("x"))) == 4 and shown.places("y") == pytest.approx([0.1, 0.9, 0.1, 0.1, 0.2])
    assert Shown(data=parts, encoding={"x": "part", "y": SUM}).by_label("sum_hours") == {3.1: 13, 3.9: 2, 3.2: 16}


@pytest.mark.parametrize(
    "more",
    [
        {"encoding": {"x": nominal("bus"), "y": {"field": "bus", "aggregate": "sum"}}},
        {"encoding": {"x": nominal("bus")}, "transform": [{"calculate": "bus * 2", "as": "twice"}]},
    ],
)
def test_a_code_that_is_also_used_as_a_number_still_warns(more):
    assert any('"7B" in row 2' in text for text in Shown(data=csv(bus=["7", "7B", "8"]), **more).warnings)


def test_groups_go_by_text(parts):
    stacked = Shown(data=parts, geometry="bar", encoding={"x": nominal("part", sort="-y"), "y": SUM})
    assert stacked.by_label("sum_hours") == TOTALS and stacked.labels() == ["3.2", "3.10", "3.1", "3.9"]
    summary = [{"op": "sum", "field": "hours", "as": "all"}]
    for step in ("aggregate", "joinaggregate"):
        steps = [{"filter": "part > 3"}, {step: summary, "groupby": ["part"]}]
        assert Shown(data=parts, transform=steps, encoding={"x": nominal("part")}).by_label("all") == TOTALS
    wide = Shown(data=parts, transform=[{"pivot": "part", "value": "hours"}], encoding={"x": "3.10"})
    assert {name: wide.values(name)[0] for name in wide.layer.table.names} == TOTALS
    facets = Shown(data=parts, compound={"type": "facet", "column": "part"}, encoding={"y": SUM})
    assert [cell.data_layers[0].table.column("sum_hours").series[0] for cell in facets.cells] == [*TOTALS.values()]


def test_a_replaced_column_loses_its_text(parts):
    steps = [{"calculate": "hours * 2", "as": "part"}]
    assert Shown(data=parts, transform=steps, encoding={"x": nominal("part")}).labels() == ["2", "4", "8", "16", "32"]


def test_series_go_by_text():
    data = csv(run=["2.1", "2.10"] * 2, t=[0, 0, 1, 1], v=[1, 2, 4, 8])
    lines = Shown(data=data, geometry="line", encoding={"x": "t", "y": "v", "detail": "run"})
    assert lines.layer.joins.rows[0].tolist()[:2] == [2, 3]
    gappy = csv(run=["2.1", "2.10", "2.1"], t=[0, 0, 1], v=[1, 2, 4])
    areas = Shown(data=gappy, geometry="area", encoding={"x": "t", "y": "v", "color": nominal("run")})
    assert sorted(zip(areas.values("run"), areas.values("v"), strict=True)) == [
        ("2.1", 1), ("2.1", 4), ("2.10", 0), ("2.10", 2),
    ]  # fmt: skip


@pytest.mark.parametrize(("listed", "hours"), [(["3.10"], [1, 8]), ([3.1], [4]), (["3.1", 3.2], [4, 16])])
def test_filters_list_texts(parts, listed, hours):
    test = {"field": "part", "oneOf": listed}
    assert Shown(data=parts, transform=[{"filter": test}], encoding={"x": "hours"}).values("hours") == hours
    assert (
        pl.Series(HOURS).filter(marks(data=parts, filters=[test], encoding={"x": "hours"})["visible"]).to_list()
        == hours
    )


def test_sql_compares_a_code_with_text():
    shown = Shown(
        data=csv(bus=["7", "7B", "8"], n=[1, 2, 3]), transform=[{"filter": "bus = '7B'"}], encoding={"x": "n"}
    )
    assert (shown.values("n"), shown.warnings) == ([2], [])


def test_numbers_in_a_spec_still_find_their_categories():
    data = csv(dose=["0.50", "1.00", "2.50"], n=[1, 2, 3])
    x = nominal("dose", scale={"domain": [2.5, 1, 0.5]}, axis={"format": ".1f"})
    shown = Shown(data=data, encoding={"x": x}, filters=[{"field": "dose", "oneOf": [1], "range": [0, 2]}])
    assert (shown.labels(), shown.warnings) == (["2.5", "1.0", "0.5"], [])
    assert shown.places() == pytest.approx([5 / 6, 1 / 2, 1 / 6])
    steps = [{"filter": {"field": "dose", "oneOf": [1, 2.5]}}, {"filter": "dose < 2"}]
    assert Shown(data=data, transform=steps, encoding={"x": nominal("dose")}).values("n") == [2]


def test_lookups_and_links_match_texts(parts):
    names = csv("names.csv", part=["3.1", "3.10", "3.2"], name=["one", "ten", "two"], next=["3.2", "3.20", "3.3"])
    steps = [{"lookup": "part", "from": {"data": names, "key": "part"}}]
    shown = Shown(data=parts, transform=steps, encoding={"x": nominal("next")})
    assert shown.values("name") == ["ten", None, "one", "ten", "two"] and shown.labels() == ["3.2", "3.3", "3.20"]
    plain = Shown(data=csv("plain.csv", part=["3.1", "3.2"]), transform=steps, encoding={"x": "name"})
    assert plain.values("name") == ["one", "two"]
    views = [{"name": name, "data": data, "encoding": {"x": "part"}} for name, data in (("a", parts), ("b", names))]
    linked = Shown(views=views, links=[{"from": "a", "to": "b", "key": "part"}])
    pairs = linked.scene._checked.bound.views[0].links[0].layer.table
    assert [pairs.column(end).series.to_list() for end in ("near", "far")] == [[0, 2, 3, 4], [1, 0, 1, 2]]


def test_layers_of_two_files_share_their_categories(parts):
    layers = [{"data": parts}, {"data": csv("other.csv", part=["3.1", "3.3"])}]
    shown = Shown(layers=layers, encoding={"x": nominal("part")})
    assert shown.labels() == ["3.1", "3.2", "3.3", "3.9", "3.10"]
    assert shown.places(layer=1) == pytest.approx([0.1, 0.5])


def test_nodes_are_known_by_their_texts():
    edges = csv(source=["4.1", "4.2", "4.2", "4.3"], target=["4.2", "4.10", "4.1B", "4.1"])
    graph = Shown(data=edges, compound={"type": "graph"})
    degrees = dict(zip(graph.values("id"), graph.values("degree"), strict=True))
    assert (degrees, graph.warnings) == ({"4.1": 2, "4.2": 3, "4.3": 1, "4.10": 1, "4.1B": 1}, [])
    nodes = csv(id=["4", "4.1", "4.10", "4.10a", "4.2"], parent=["-", "4", "4.1", "4.10", "4"])
    tree = Shown(data=nodes, compound={"type": "tree", "layout": "icicle"})
    assert (tree.values("depth"), tree.warnings) == ([0, 1, 2, 3, 1], [])
    from_pandas = csv(id=["1", "2", "3"], parent=[None, "1.0", "2.0"])
    assert Shown(data=from_pandas, compound={"type": "tree", "layout": "icicle"}).values("depth") == [0, 1, 2]


@pytest.mark.parametrize("dtype", [pl.Int64, pl.UInt64, pl.Decimal(38, 0)])
def test_long_ids_stay_apart(dtype):
    ids = pl.Series([2**62 + 1, 2**62 + 2, 2**62 + 3]).cast(dtype)
    steps = [{"filter": {"field": "id", "oneOf": [2**62 + 1, 2**62 + 3]}}]
    shown = Shown(table={"id": ids}, transform=steps, encoding={"x": nominal("id", sort="descending")})
    assert shown.labels() == [str(2**62 + 3), str(2**62 + 1)] and shown.places() == [0.75, 0.25]


def test_a_room_is_sent_texts_zones_and_durations():
    when = [f"2024-11-03T01:30:00-0{hours}:00" for hours in (4, 5)]
    data = {"url": csv(part=["3.1", "3.10"], when=when, wait=["0 days 01:00:00", "0 days 03:00:00"])}
    package = pack(
        write_spec(data=data | {"format": {"timeZone": "America/New_York"}}, encoding={"x": "when", "y": "wait"})
    )
    package.value["views"][0]["encoding"]["color"] = nominal("part")
    scene = compile_scene(ParsedSpec(Path("room"), package.value), SandboxedSources(package.assets))
    layer = scene._checked.bound.views[0].data_layers[0]
    labels = {name: entries_of(layer.mappings[name], 2, 9).labels for name in ("x", "y", "color")}
    assert labels["color"] == ["3.1", "3.10"] and labels["y"] == ["1 h", "2 h", "3 h"]
    assert labels["x"] == ["01:30 EDT", "01:00 EST", "01:30 EST"] and layer.table.names == ["part", "when", "wait"]


@pytest.mark.parametrize("kind", ["csv", "json", "parquet"])
def test_names_that_polars_takes_for_patterns_are_kept(kind):
    frame = pl.DataFrame([pl.Series("a", ["p", "q", "p"]), pl.Series("b", [1, 2, 4])])
    frame.columns = names = ["*", "^n$"]
    getattr(frame, f"write_{kind}")("t")
    assert [each["name"] for each in json.loads(cli("describe", "t", "--json").stdout)["columns"]] == names
    steps = [{"filter": '"^n$" > 0 AND "*" <> \'z\''}]
    shown = Shown(data="t", transform=steps, encoding={"x": "*", "y": {"field": "^n$", "aggregate": "sum"}})
    assert shown.card(0) == {"*": "p", "Sum of ^n$": "5"} and shown.entries().title == "*"
    assert Shown(data="t", transform=[{"fold": ["^n$"]}], encoding={"x": "key", "y": "(^n$)"}).labels() == ["^n$"]
    rows = pl.DataFrame([each.series for each in Sources().open(Data(url="t"), Path()).columns()])
    export_rows(rows, Path("out.csv"))
    export_rows(rows, Path("out.parquet"))
    assert Path("out.csv").read_text("utf-8-sig") == "*,^n$\np,1\nq,2\np,4\n"
    assert list(pl.read_parquet_schema("out.parquet")) == names


def test_nested_names_that_look_like_patterns_are_kept():
    assert Shown(data={"values": [{"^a$": {"*": 1, "^b$": 2}}]}, encoding={"x": "^a$.*"}).card(0) == {
        "^a$.*": "1",
        "^a$.^b$": "2",
    }


def test_selected_rows_have_their_own_names_and_texts():
    Path("t.csv").write_text("part,*\n3.1,1\n3.10,2\n")
    brush = {"shape": "range", "field": "*", "range": [2, None]}
    rows = immviz.load(write_spec(data="t.csv", encoding={"x": nominal("part")}, brushes=[brush])).selection()
    assert (rows.columns, rows.rows()) == (["part", "*"], [("3.10", 2)])
