"""Channels that ask for transforms become plain fields on a derived table."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from immviz.compile.lower.fields import asks_for_steps
from immviz.compile.lower.layers import lower
from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data
from immviz.spec.view import Layer

SALES = {
    "shop": ["north", "south", "north", "east", "south", "north"],
    "item": ["a", "a", "b", "b", "b", "a"],
    "n": [1, 2, 3, 10, 5, 4],
    "day": [date(2020, 1, 6), date(2021, 1, 5), date(2020, 3, 1), date(2020, 3, 2), date(2020, 3, 3), date(2020, 1, 7)],
}
COUNT, SUM = {"aggregate": "count"}, {"aggregate": "sum", "field": "n"}


class Lowered:
    def __init__(self, geometry, columns=SALES, **encoding):
        pl.DataFrame(columns).write_parquet("t.parquet")
        self.sources = Sources()
        self.source = self.sources.open(Data(url="t.parquet"), Path())
        self.given = Layer.model_validate({"geometry": geometry, "encoding": encoding})
        self.layer, self.table = lower(self.given, ("views", 0), self.source, self.sources)
        self.encoding = self.layer.encoding
        assert not any(asks_for_steps(channel) for _, _, channel in self.encoding.channels())

    def rows(self, *channels):
        columns = (self.table.column(getattr(self.encoding, name).field).series for name in channels)
        return sorted(zip(*columns, strict=True))


@pytest.mark.parametrize("geometry", ["point", {"type": "line", "orient": "y"}])
def test_nothing_to_lower_gives_the_same_objects(geometry):
    plot = Lowered(geometry, x="day", y="n", color="shop", tooltip=["item"])
    assert plot.layer is plot.given and plot.table is plot.source


def test_bars_that_never_meet_keep_their_table():
    plot = Lowered("bar", x="day", y="n", color="shop")
    assert plot.table is plot.source and plot.encoding.y2 is None


def test_a_histogram():
    values = np.random.default_rng(0).uniform(3, 97, 300)
    plot = Lowered("bar", {"v": values}, x={"field": "v", "bin": True}, y=COUNT)
    counts, edges = np.histogram(values, range(0, 101, 10))
    assert plot.rows("x", "x2", "y") == list(zip(edges, edges[1:], counts, strict=False))
    x, y = plot.encoding.x, plot.encoding.y
    assert (x.title, y.title, x.scale.zero, x.scale.nice) == ("v (binned)", "Count of rows", False, False)
    assert plot.layer.geometry.orient == "y"
    assert lower(plot.given, (), plot.source, plot.sources)[1] is plot.table
    starts = plot.table.column(x.field).series
    for start, rows in zip(starts, plot.table.source_rows(), strict=True):
        assert rows.to_list() == np.flatnonzero(values // 10 * 10 == start).tolist()


def test_other_geometries_stand_in_the_middle_of_a_bin():
    plot = Lowered("point", x={"field": "n", "bin": {"step": 5}}, size=COUNT)
    assert plot.rows("x", "size") == [(2.5, 4), (7.5, 2)] and plot.encoding.x.scale.domain == [0, 10]
    plot = Lowered("point", {"a": [0, 2], "b": [2, 6]}, x={"field": "a", "bin": "binned"}, x2="b")
    assert plot.rows("x") == [(1,), (4,)] and plot.encoding.x2 is None


def test_discrete_bins_are_labelled_and_in_numeric_order():
    plot = Lowered("point", {"v": [100, 5, 25]}, x="v", color={"field": "v", "bin": {"step": 20}})
    assert plot.encoding.color.scale.domain == ["0 – 20", "20 – 40", "80 – 100"]


def test_every_plain_field_groups():
    plot = Lowered("point", x={"field": "n", "aggregate": "mean"}, detail="shop", tooltip=["item", COUNT])
    assert plot.rows("x") == [(2,), (2.5,), (3,), (5,), (10,)] and plot.encoding.x.title == "Mean of n"
    assert plot.table.column(plot.encoding.tooltip[1].field).series.sum() == 6


def test_argmax_and_a_given_title():
    plot = Lowered("point", x="shop", y={"field": "item", "aggregate": {"argmax": "n"}, "title": None})
    assert plot.rows("x", "y") == [("east", "b"), ("north", "a"), ("south", "b")] and plot.encoding.y.title is None


def test_bars_span_their_time_unit():
    plot = Lowered("bar", x={"field": "day", "timeUnit": "month"}, y=SUM)
    months = [datetime(2012, month, 1) for month in range(1, 5)]
    assert plot.rows("x", "x2", "y") == [(*months[:2], 7), (*months[2:], 18)]
    assert plot.encoding.x.axis.format == "%b"


def test_grouped_bars_share_their_span():
    plot = Lowered("bar", x={"field": "n", "bin": {"step": 10}}, xOffset="item", y=COUNT)
    assert np.allclose(plot.rows("x", "x2", "y"), [(1, 5, 3), (5, 9, 3)]) and plot.encoding.x_offset is None


def test_stacks_read_like_their_legend_unless_ordered():
    def north(plot, axis):
        other = "x" if axis == "y" else "y"
        return [row[1:] for row in plot.rows(other, "color", f"{axis}2", axis) if row[0] == "north"]

    assert north(Lowered("bar", x="shop", y=SUM, color="item"), "y") == [("a", 3, 8), ("b", 0, 3)]
    assert north(Lowered("bar", y="shop", x=SUM, color="item"), "x") == [("a", 0, 5), ("b", 5, 8)]
    plot = Lowered("bar", x="shop", y=SUM | {"stack": "normalize"}, color="item", order=SUM | {"sort": "descending"})
    assert north(plot, "y") == [("a", 0, 5 / 8), ("b", 5 / 8, 1)] and plot.encoding.y.axis.format == ".0%"
    assert Lowered("bar", x="shop", y=SUM | {"stack": None}, color="item").encoding.y2 is None


def test_areas_are_filled_in_with_zero():
    plot = Lowered("area", {"t": [1, 2, 1], "v": [1, 2, 4], "s": [*"aab"]}, x="t", y="v", color="s", order="s")
    assert plot.rows("color", "x", "y2", "y") == [("a", 1, 0, 1), ("a", 2, 0, 2), ("b", 1, 1, 5), ("b", 2, 2, 2)]
    assert plot.encoding.order is None and plot.encoding.y.title == "v"


def test_in_3d_both_other_positions_make_the_groups():
    plot = Lowered("bar", x="shop", z="item", y="n")
    assert [row for row in plot.rows("x", "z", "y2", "y") if row[2]] == [("north", "a", 1, 5)]


@pytest.mark.parametrize(
    ("sort", "expected"),
    [
        ("descending", ["south", "north", "east"]),
        (None, ["north", "south", "east"]),
        (["east", "west"], ["east", "north", "south"]),
        ("-y", ["east", "north", "south"]),
        ({"encoding": "y"}, ["south", "north", "east"]),
        ({"field": "n", "op": "min"}, ["north", "south", "east"]),
        ({"field": "day", "order": "descending"}, ["south", "east", "north"]),
        ({"op": "count"}, ["east", "south", "north"]),
    ],
)
def test_sort_becomes_a_domain(sort, expected):
    assert Lowered("bar", x={"field": "shop", "sort": sort}, y=SUM, color="item").encoding.x.scale.domain == expected


def test_days_are_sorted_by_name_and_numbers_by_reversing():
    x = {"field": "day", "timeUnit": "day", "type": "ordinal", "sort": ["mon", "Tuesday", "sun"]}
    plot = Lowered("point", x=x, y={"field": "n", "sort": "descending"})
    assert plot.encoding.x.scale.domain == [f"2012-01-0{day}T00:00:00" for day in (2, 3, 1)]
    assert plot.encoding.y.scale.reverse


def test_a_descending_order_becomes_a_rank():
    plot = Lowered("line", x="n", y="n", order={"field": "n", "sort": "descending"})
    assert [x for _, x in plot.rows("order", "x")] == [10, 5, 4, 3, 2, 1]


@pytest.mark.parametrize(
    ("geometry", "encoding", "expected"),
    [
        ("bar", {"x": "n", "y": "shop"}, "x"),
        ("bar", {"y": {"field": "n", "bin": True}, "x": COUNT}, "x"),
        ("bar", {"x": "day", "x2": "day", "y": "shop"}, "x"),
        ("bar", {"x": "n", "y": "n", "z": COUNT}, "z"),
        ("line", {"x": "day", "y": "shop"}, "y"),
        ("area", {"x": "n", "y": "day"}, "x"),
        ("tick", {"x": "n", "y": "shop"}, "x"),
        ("rule", {"y": SUM}, "x"),
        ("rule", {"x": "n", "x2": "n", "y": "n", "y2": "n"}, None),
    ],
)
def test_the_value_axis(geometry, encoding, expected):
    assert Lowered(geometry, **encoding).layer.geometry.orient == expected


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ({"field": "nn", "aggregate": "sum"}, 'y.field: no column "nn"'),
        ({"field": "item", "aggregate": "sum"}, "y.aggregate: this needs numbers"),
        ({"field": "item", "bin": True}, "y.bin: this needs numbers"),
        ({"field": "item", "timeUnit": "day"}, "y.timeUnit: this needs dates"),
        ({"field": "item", "sort": "-color"}, "y.sort: there is no field on color"),
        ({"field": "item", "stack": True}, "y.stack: only a quantitative"),
    ],
)
def test_errors_point_at_the_channel(y, expected):
    with pytest.raises(InputError) as caught:
        Lowered("bar", x="shop", y=y)
    assert str(caught.value).startswith(f"views[0].encoding.{expected}")
