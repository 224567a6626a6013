"""pandas' and Arrow's types mean the same from every file and from memory. pandas gives the right answers."""

import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from compiled import Shown, nominal

from immviz.data import column
from immviz.data.formats import arrow_types
from immviz.data.in_memory import as_frame
from immviz.data.sources import Sources
from immviz.data.values.durations import duration_text
from immviz.scales.predicates import rows_passing
from immviz.spec.field_test import FieldTest
from immviz.spec.source import Data
from support import cli, marks

TYPED = ["parquet", "feather", "pandas", "pyarrow"]
NEW_YORK = {"timeZone": "America/New_York"}


def opened(frame, source, **data):
    sources = Sources()
    if source in ("pandas", "pyarrow"):
        sources.register({"memory://t": as_frame(frame if source == "pandas" else pa.Table.from_pandas(frame))})
        return sources.open(Data(url="memory://t"), Path())
    getattr(frame, f"to_{source}")("t")
    return sources.open(Data.model_validate({"url": "t"} | data), Path())


def saved(source="parquet", **columns):
    getattr(pd.DataFrame(columns), f"to_{source}")("t", index=False)
    return "t"


@pytest.mark.filterwarnings("ignore:.*BDay.*:FutureWarning", "ignore:.*Dtype.B..*:FutureWarning")
@pytest.mark.parametrize("source", TYPED)
def test_periods_are_their_starts(source):
    frequencies = ["Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "D", "B", "h", "15min", "s", "ms", "us", "ns"]
    spans = {name: pd.period_range("1969-12-30", periods=9, freq=name).insert(2, pd.NaT) for name in frequencies}
    for each in opened(pd.DataFrame(spans), source).columns():
        expected = [None if period is pd.NaT else period.start_time.value for period in spans[each.name]]
        assert each.type == "temporal" and each.series.cast(pl.Datetime("ns")).to_physical().to_list() == expected


@pytest.mark.parametrize("source", TYPED)
def test_ordered_categories_and_intervals_keep_their_order(source):
    sizes = pd.Categorical(["XL", None, "S", "M"], ["XS", "S", "M", "XL"], ordered=True)
    spans = pd.arrays.IntervalArray.from_tuples([(10, 20), (2, 10), (100, 200), (2, 10)])
    size, span, kind = opened(
        pd.DataFrame({"size": sizes, "span": spans, "kind": sizes.as_unordered()}), source
    ).columns()
    assert (size.type, size.categories.to_list(), size.missing) == ("ordinal", ["S", "M", "XL"], 1)
    assert (span.type, span.categories.to_list()) == ("ordinal", ["(2, 10]", "(10, 20]", "(100, 200]"])
    assert (kind.type, kind.categories.to_list()) == ("nominal", ["M", "S", "XL"])


def test_an_order_survives_transforms_and_a_stored_file(monkeypatch):
    monkeypatch.setattr(column, "LARGE_ROWS", 3)
    data = saved(size=pd.Categorical(["XL", "S", "M", "S"], ["S", "M", "XL"], ordered=True))
    assert Shown(data=data, encoding={"x": "size"}).places() == pytest.approx([5 / 6, 1 / 6, 1 / 2, 1 / 6])
    steps = [{"filter": "size NOT LIKE 'M%' AND size <> 'L'"}]
    assert Shown(data=data, transform=steps, encoding={"x": "size", "y": {"aggregate": "count"}}).labels() == [
        "S",
        "XL",
    ]


@pytest.mark.parametrize("source", ["parquet", "feather"])
def test_an_order_that_cannot_be_read_is_a_warning(source, monkeypatch):
    monkeypatch.setattr(arrow_types, "find_spec", lambda name: None)
    table = opened(pd.DataFrame({"size": pd.Categorical(["S", "M"], ["S", "M"], ordered=True)}), source)
    assert '"size"' in table.reader.warnings[0] and "Install pyarrow" in table.reader.warnings[0]


@pytest.mark.parametrize("source", TYPED)
def test_other_types_and_a_range_index(source):
    columns = {
        "price": [Decimal("1.25"), None],
        "n": pd.array([None, 3], "Int8"),
        "at": [pd.Timestamp(10**9).time()] * 2,
    }
    frame = pd.DataFrame(columns | {"place": [[1.0, 2.0], [3.0]]}, pd.RangeIndex(1990, 2000, 5, name="year"))
    table = opened(frame if source in ("parquet", "pandas") else frame.reset_index(), source)
    assert {each.name: each.numbers.to_list() for each in table.columns()} == {
        "year": [1990, 1995], "price": [1.25, None], "n": [None, 3], "at": [1000, 1000],
        "place.0": [1, 3], "place.1": [2, None],
    }  # fmt: skip
    assert table.column("place").series[0] == "[1.0,2.0]"


def test_a_list_is_split_only_if_every_one_is_short(monkeypatch):
    frame = pd.DataFrame({"v": [[1, 2]] * 1500 + [[1] * 9]})
    assert opened(frame, "parquet").names == ["v"]
    monkeypatch.setattr(arrow_types, "_MAX_SCANNED_ROWS", 10)
    assert opened(frame, "parquet").names == ["v", "v.0", "v.1"]


@pytest.mark.parametrize("source", [*TYPED, "csv", "iso", "python", "days"])
def test_durations_are_seconds(source):
    waits = pd.Series(pd.to_timedelta(["45s", "-90s", None, "49h", "1500ms", "7ns" if source != "python" else "7us"]))
    if source == "days":
        waits = pd.Series(pd.to_timedelta([1, 3, -2], "D"))
    expected = [np.nan if wait is pd.NaT else wait.as_unit("ns").value / 1e9 for wait in waits]
    if source in ("iso", "python"):
        waits = waits.map(
            pd.Timedelta.isoformat if source == "iso" else lambda wait: str(wait.to_pytimedelta()), "ignore"
        )
    wait = opened(pd.DataFrame({"wait": waits}), source if source in TYPED else "csv").column("wait")
    assert (wait.type, wait.is_duration, wait.notes) == ("quantitative", True, ())
    assert wait.series.to_numpy() == pytest.approx(expected, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0"), (0.25, "250 ms"), (4e-7, "400 ns"), (90.5, "1 min 30.5 s"), (-5400, "-1 h 30 min"), (90_000, "1 d 1 h")],
)
def test_a_duration_is_written_in_its_units(seconds, text):
    assert duration_text(seconds) == text


def test_durations_have_round_ticks_through_transforms():
    data = saved(wait=pd.to_timedelta([10, 50, 110, 170], "min"), team=list("aabb"))
    shown = Shown(data=data, encoding={"x": "wait", "color": {"field": "wait", "bin": True}})
    assert shown.labels(count=3) == ["0", "1 h", "2 h", "3 h"] and shown.card(2)["wait"] == "1 h 50 min"
    assert shown.labels("color")[:2] == ["0 – 30 min", "30 – 60 min"]
    encoding = {
        "x": {"field": "wait", "aggregate": "sum"},
        "color": "team",
        "y": {"field": "wait", "aggregate": "valid"},
    }
    summed = Shown(
        data=data, transform=[{"filter": "wait > 0"}], geometry={"type": "bar", "orient": "x"}, encoding=encoding
    )
    assert summed.labels(count=3) == ["0", "2 h", "4 h", "6 h"] and "2" in summed.labels("y")
    classes = Shown(
        data=data, encoding={"x": "team", "color": {"field": "wait", "scale": {"type": "quantile", "count": 3}}}
    )
    assert classes.labels("color") == ["< 50 min", "50 min to 1 h 50 min", "1 h 50 min +"]
    logged = Shown(data=data, encoding={"x": {"field": "wait", "scale": {"type": "log", "domain": [1, 4000]}}})
    assert logged.labels() == ["1 s", "10 s", "1 min", "10 min", "1 h"]


@pytest.mark.parametrize("source", ["parquet", "csv"])
def test_nanoseconds_stay_apart(source):
    steps = np.array([3, 13, 28, 43])
    data = saved(source, t=pd.Timestamp("2031-05-06 07:08:09").as_unit("ns") + pd.to_timedelta(steps, "ns"))
    shown = Shown(data=data, encoding={"x": {"field": "t", "scale": {"nice": False}}})
    assert shown.places() == pytest.approx((steps - 3) / 40, abs=1e-5)
    assert (shown.entries().title, shown.labels()) == (
        "t (6 May 2031 07:08:09)",
        ["+10 ns", "+20 ns", "+30 ns", "+40 ns"],
    )
    assert shown.card(1) == {"t": "2031-05-06 07:08:09.000000013"}
    binned = Shown(data=data, encoding={"x": {"field": "t", "bin": {"maxbins": 3}}, "y": {"aggregate": "count"}})
    assert binned.values("count") == [2, 1, 1] and binned.places() == pytest.approx([0, 0.5, 1], abs=1e-5)
    start = [{"filter": {"field": "t", "range": [None, "2031-05-06T07:08:09"]}}]
    assert Shown(data=data, transform=start, encoding={"x": "t"}).values("t") == []
    test = {"field": "t", "range": ["2031-05-06T07:08:09.000000013", "2031-05-06T07:08:09.000000028"]}
    assert Shown(data=data, transform=[{"filter": test}], encoding={"x": nominal("t")}).places() == [0.25, 0.75]
    assert rows_passing(FieldTest.model_validate(test), shown.layer.table.column("t")).tolist() == [0, 1, 1, 0]
    drawn = marks(data=data, filters=[test], encoding={"x": {"field": "t", "scale": {"nice": False}}})
    assert drawn["visible"].to_list() == [0, 1, 1, 0] and drawn["x"].to_list() == pytest.approx(
        shown.places(), abs=1e-5
    )


@pytest.mark.parametrize("source", ["parquet", "csv"])
@pytest.mark.parametrize(
    ("start", "ticks"),
    [
        ("2024-11-03 00:00", ["00:00", "01:00 EDT", "01:00 EST", "02:00", "03:00"]),
        ("2024-03-10 00:00", ["00:00", "01:00", "03:00", "04:00", "05:00"]),
    ],
)
def test_times_run_evenly_through_a_clock_change(source, start, ticks):
    times = pd.date_range(start, periods=9, freq="30min", tz="America/New_York")
    data = {"url": saved(source, t=times), "format": NEW_YORK}
    shown = Shown(data=data, encoding={"x": "t"})
    assert shown.places() == pytest.approx(np.arange(9) / 8) and shown.labels(count=4) == ticks
    assert shown.card(4)["t"] == f"{start[:10]} {ticks[2][:5]}:00{ticks[2][5:]}"
    hourly = {"x": {"field": "t", "timeUnit": "yearmonthdatehours"}, "y": {"aggregate": "count"}}
    assert Shown(data=data, encoding=hourly).values("count") == [2, 2, 2, 2, 1]
    hourly["x"]["type"] = "ordinal"
    assert len(set(Shown(data=data, encoding=hourly).labels())) == 5
    hours = Shown(data=data, encoding={"x": {"field": "t", "timeUnit": "hours"}}).values("hours_t")
    assert [each.hour for each in hours] == list(times.hour)
    late = times[times.hour >= 3]
    for test in ({"field": "t", "range": [f"{start[:10]}T03:00", None]}, f"t >= TIMESTAMP '{start[:10]} 03:00:00'"):
        kept = Shown(data=data, transform=[{"filter": test}], encoding={"x": "t"}).values("t")
        assert [each.timestamp() for each in kept] == [each.timestamp() for each in late]


def test_the_time_between_zoned_times_is_real_time():
    times = pd.date_range("2024-11-03", periods=2, freq="4h", tz="America/New_York")
    steps = [{"calculate": "b - a", "as": "gap"}, {"aggregate": [{"op": "sum", "field": "gap", "as": "all"}]}]
    data = {"url": saved(a=times[:1], b=times[1:]), "format": NEW_YORK}
    assert Shown(data=data, transform=steps, encoding={"x": "all"}).card(0) == {"all": "4 h"}


def test_days_and_times_with_no_zone_are_local_beside_zoned_times():
    times = pd.date_range("2024-03-08", "2024-03-12", tz="America/New_York")
    layers = [{"data": {"url": saved(t=times), "format": NEW_YORK}}, {"data": {"values": [{"t": "2024-03-11"}]}}]
    shown = Shown(layers=layers, encoding={"x": "t"})
    assert shown.labels() == ["8 Mar", "9 Mar", "10 Mar", "11 Mar", "12 Mar"]
    assert shown.entries().outputs.tolist() == pytest.approx(shown.places())
    assert shown.places(layer=1) == pytest.approx([71 / 95])


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
@pytest.mark.parametrize("index", [None, ["ant", "bee"]])
def test_every_json_orientation(orient, index):
    columns = {"legs": [6, 8], "kind": ["crawls", "flies"], "mass": [0.5, 1.5]}
    pd.DataFrame(columns, index).to_json("t.json", orient=orient)
    table = Sources().open(Data(url="t.json"), Path())
    assert {name: table.column(name).series.to_list() for name in columns} == columns and not table.reader.warnings
    if index and orient != "records":
        assert table.columns()[0].series.to_list() == index


def test_an_orientation_that_is_not_settled_is_a_warning_and_can_be_chosen():
    pd.DataFrame({"low": [1, 2, 3], "high": [7, 8, 9]}, ["may", "june", "july"]).to_json("t.json")
    described = cli("describe", "t.json", "--json")
    assert json.loads(described.stdout)["rows"] == 3 and 'data.format.orient to "index"' in described.stderr
    chosen = Shown(data={"url": "t.json", "format": {"orient": "columns"}}, encoding={"x": "high"})
    assert (chosen.values("high"), chosen.warnings) == ([7, 8, 9], [])
    by_its_fields = Shown(data="t.json", encoding={"x": "key", "y": "june"})
    assert (by_its_fields.values("june"), by_its_fields.warnings) == ([2, 8], [])


@pytest.mark.parametrize("source", TYPED)
def test_a_zone_that_is_an_offset_of_no_whole_hour(source):
    times = pd.to_datetime(["2020-01-01T10:00+05:30", "2020-01-01T23:45+05:30"])
    read = opened(pd.DataFrame({"t": times}), source).column("t").series
    assert read.to_list() == list(times.tz_localize(None) if source == "pandas" else times.tz_convert(None))
