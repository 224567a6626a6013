"""Building, reading and saving scenes from Python."""

import datetime as dt
import json
import subprocess
import sys
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import immviz
from immviz import InputError, Scene
from support import DEMO, cli

A, B = np.random.default_rng(1).random((2, 6000))
TABLE = {"a": A, "b": B}
SIZE = (160, 120)


def everything(data, field):
    return Scene(data, x=field).brush("range", field=field, range=[-1, None]).selection()


def test_importing_is_light():
    code = "import sys, immviz; print({'polars', 'pydantic', 'wgpu', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    "data",
    [
        pl.DataFrame(TABLE),
        pl.LazyFrame(TABLE),
        pd.DataFrame(TABLE),
        pa.table(TABLE),
        pa.table(TABLE).to_reader(),
        pa.record_batch(TABLE),
        np.rec.fromarrays([A, B], names="a,b"),
        TABLE,
        [{"a": a, "b": b} for a, b in zip(A, B, strict=True)],
        {"values": TABLE, "types": {"a": "quantitative"}},
    ],
    ids=lambda data: type(data).__name__,
)
def test_every_kind_of_table_gives_the_same_selection(data):
    scene = Scene(data).view(x="a", y="b").brush("range", field="a", range=np.array([0.25, 0.5]))
    assert np.array_equal(scene.selection()["b"], B[(A >= 0.25) & (A <= 0.5)])
    assert not list(Path().iterdir())


def test_pandas_keeps_its_meaning():
    times = pd.date_range("2024-06-01 12:00", periods=3, tz="Asia/Tokyo", name="when")
    levels = pd.Categorical(["low", "high", None], ["low", "high"], ordered=True)
    table = pd.DataFrame({"n": [1, 2, 3], "gap": [1, np.nan, 3], "level": levels, "mixed": [1, "a", None]}, times)
    table["band"], table[7] = pd.cut(table["n"], [0, 2, 10]), pd.period_range("2020-01", periods=3, freq="M")
    rows = everything(table, "n")
    assert rows["when"].to_list() == list(times) and rows["when"].dtype.time_zone == "Asia/Tokyo"
    assert rows["gap"].to_list() == [1, None, 3] and rows["mixed"].to_list() == ["1", "a", None]
    assert rows["level"].to_list() == ["low", "high", None] and rows["level"].dtype == pl.Enum(["low", "high"])
    assert rows["band"].to_list() == ["(0, 2]", "(0, 2]", "(2, 10]"] and rows["7"][1] == dt.datetime(2020, 2, 1)
    noon = Scene(table, x="when").brush("range", field="when", range=[dt.datetime(2024, 6, 2, 11), "2024-06-02 13:00"])
    assert noon.selection()["n"].to_list() == [2]
    assert everything(pd.DataFrame({"n": [5, 6, 7]}).query("n > 5"), "n")["index"].to_list() == [1, 2]


def test_arrays_get_names_and_masks_are_gaps():
    assert everything(np.eye(3), "column1").columns == ["column1", "column2", "column3"]
    rows = everything({"n": range(2), "p": np.eye(2), "m": np.ma.array([1, 2], mask=[0, 1]), "f": [1, 2.5]}, "n")
    assert rows.to_dicts()[1] == {"n": 1, "p.0": 0, "p.1": 1, "m": None, "f": 2.5}


def test_a_big_altair_chart_stays_in_memory():
    chart = alt.Chart(pd.DataFrame(TABLE)).mark_circle().encode(x="a", y="b").transform_filter("datum.b > 0.5")
    scene = Scene(chart | chart.encode(y="a")).brush("box", min=[0.9, 0], max=[1, 1])
    assert np.array_equal(scene.selection()["a"], A[(A >= 0.9) & (B > 0.5)])
    assert len(json.dumps(scene.to_dict())) < 2000 and alt.data_transformers.active == "default"


def test_calls_make_the_spec_and_leave_the_scene_alone():
    base = Scene("t.csv").view("one", x={"field": "my_a", "scale": {"domain_min": np.int64(0)}}, y="b", color="c")
    before = base.to_dict()
    scene = (
        base.view("one", color=None, geometry={"size_unit": "px"})
        .compound("splom", "two", fields=("my_a", "b"), domains={"my_a": (0, 1)}, color="c")
        .dataset("my_rows", {"url": Path("u.csv"), "types": {"my_a": "ordinal"}})
        .transform(calculate="b * 2", as_="d")
        .link("one", "two")
        .filter("c", one_of={"x"})
        .tool("probe")
        .configure(theme="light")
    )
    assert base.to_dict() == before
    assert scene.to_dict() == {
        "data": "t.csv",
        "views": [
            {
                "name": "one",
                "geometry": {"sizeUnit": "px"},
                "encoding": {"x": {"field": "my_a", "scale": {"domainMin": 0}}, "y": "b"},
            },
            {
                "name": "two",
                "compound": {"type": "splom", "fields": ["my_a", "b"], "domains": {"my_a": [0, 1]}},
                "encoding": {"color": "c"},
            },
        ],
        "datasets": {"my_rows": {"url": "u.csv", "types": {"my_a": "ordinal"}}},
        "transform": [{"calculate": "b * 2", "as": "d"}],
        "links": [{"from": "one", "to": "two"}],
        "filters": [{"field": "c", "oneOf": ["x"]}],
        "tools": [{"type": "probe"}],
        "theme": "light",
    }


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.view(colour="a"), 'view(): no argument "colour". Did you mean "color"?'),
        (lambda s: s.view(x={"field": "a", "scale": {"type": "lgo"}}), 'view(): x.scale.type: "lgo" is not allowed'),
        (lambda s: s.view(x="a", geometry="lien"), 'Did you mean "line"?'),
        (lambda s: s.view(x=object()), "view(): x: a spec can't hold a value of type object."),
        (lambda s: s.link("v", "w"), 'link(): to: no view "w".'),
        (lambda s: s.filter("a", one_of=3), "filter(): one_of: expected a list"),
        (lambda s: s.dataset("d", {"a": [1], "b": [1, 2]}), "Give them one length."),
        (lambda s: Scene(42), "Scene(): data: a value of type int is not a table."),
        (lambda s: s.on_frame(lambda session: 0), "on_frame(): give a function that takes (session, seconds)."),
        (lambda s: s.view("v", y="bb").render(), 'views[0].encoding.y: no column "bb" in the table.'),
        (lambda s: s.render("a.png", orbit=True), "render(): orbit: is for a movie."),
        (lambda s: s.save("a.png"), "End it in .yaml or .json"),
    ],
)
def test_errors_name_the_argument(call, message):
    with pytest.raises(InputError) as caught:
        call(Scene(TABLE).view("v", x="a"))
    assert message in str(caught.value) and ":1:1" not in str(caught.value)


def test_a_saved_scene_opens_alike_and_spares_other_files():
    Path("out").mkdir()
    Path("out/s.table.parquet").write_text("someone else's")
    scene = Scene(pd.DataFrame(TABLE)).view(x="a", y="b")
    for _ in range(2):
        scene.save("out/s.yaml")
    assert sorted(path.name for path in Path("out").iterdir()) == ["s.table-2.parquet", "s.table.parquet", "s.yaml"]
    assert Path("out/s.table.parquet").read_text() == "someone else's"
    assert cli("validate", "out/s.yaml").exit_code == 0
    picture = scene.render(size=SIZE)
    assert picture.shape == (120, 160, 3) and picture.std() > 5
    assert np.array_equal(immviz.load("out/s.yaml").render(size=SIZE), picture)


def test_a_loaded_spec_takes_more_views_and_keeps_its_paths():
    pl.DataFrame(TABLE).write_csv("here.csv")
    immviz.load(DEMO).view("mine", data="here.csv", x="a").save("both.json")
    assert cli("validate", "both.json").exit_code == 0
    assert len(json.loads(Path("both.json").read_text())["views"]) == 2


def test_a_bare_table_gets_a_view():
    assert Scene(TABLE).to_dict()["encoding"]["x"] == {"field": "a"}
