"""Each step against an answer worked out another way."""

import math
import statistics
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from scipy import stats

from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data
from immviz.spec.transform import Transform

RANDOM = np.random.default_rng(3)
ROWS = {
    "g": RANDOM.choice(["a", "b", "c"], 60).tolist(),
    "k": RANDOM.integers(0, 8, 60).tolist(),
    "v": [None if i % 11 == 0 else float(v) for i, v in enumerate(RANDOM.normal(1, 3, 60))],
}


def run(columns, *steps, sources=None):
    pl.DataFrame(columns).write_parquet("t.parquet")
    sources = sources or Sources()
    placed = [(("transform", i), Transform.model_validate(step)) for i, step in enumerate(steps)]
    return sources.transformed(
        sources.open(Data(url="t.parquet"), Path()), placed, [], lambda d: sources.open(d, Path())
    )


def read(table, *names):
    columns = [table.column(name).series.to_list() for name in names]
    return columns[0] if len(names) == 1 else list(zip(*columns, strict=True))


def test_division_keeps_fractions():
    table = run({"a": [1], "b": [4]}, {"calculate": "1 / 2", "as": "h"}, {"calculate": "a / b", "as": "q"})
    assert read(table, "h", "q") == [(0.5, 0.25)]


@pytest.mark.parametrize(
    ("low", "high", "params", "edges"),
    [
        (1.4, 9.2, True, range(1, 11)),
        (46, 230, True, range(40, 241, 20)),
        (1.4, 9.2, {"maxbins": 2}, [0, 5, 10]),
        (0, 1, {}, [i / 10 for i in range(11)]),
        (0, 3, {"maxbins": 100, "minstep": 1}, range(4)),
        (3, 17, {"step": 5}, range(0, 21, 5)),
        (3, 17, {"step": 7, "nice": False}, [3, 10, 17]),
        (3, 17, {"step": 5, "anchor": 4}, range(-1, 20, 5)),
        (0, 100, {"steps": [1, 25, 50], "maxbins": 3}, range(0, 101, 25)),
        (-33, -2, {"maxbins": 5}, range(-40, 1, 10)),
    ],
)
def test_bins_agree_with_numpy(low, high, params, edges):
    values = np.r_[low, high, np.random.default_rng(1).uniform(low, high, 500)]
    steps = [{"bin": params, "field": "v", "as": "b"}, {"aggregate": [{"op": "count"}], "groupby": ["b", "b_end"]}]
    expected = zip(edges[:-1], edges[1:], np.histogram(values, edges)[0], strict=True)
    assert sorted(read(run({"v": values}, *steps), "b", "b_end", "count")) == list(expected)


def test_values_outside_the_bins_get_none():
    table = run({"v": [-1.0, 0.3, 1, 2, None]}, {"bin": {"extent": [0, 1]}, "field": "v", "as": ["a", "b"]})
    assert read(table, "a") == [None, 0.3, 0.9, None, None]


def sunday(moment):
    return datetime(moment.year, moment.month, moment.day) - timedelta(moment.isoweekday() % 7)


@pytest.mark.parametrize(
    ("unit", "floor"),
    [
        ("year", lambda t: datetime(t.year, 1, 1)),
        ("quarter", lambda t: datetime(2012, (t.month - 1) // 3 * 3 + 1, 1)),
        ("utcyearmonth", lambda t: datetime(t.year, t.month, 1)),
        ("monthdate", lambda t: datetime(2012, t.month, t.day)),
        ("day", lambda t: datetime(2012, 1, 1 + t.isoweekday() % 7)),
        ("dayofyear", lambda t: datetime(2011, 12, 31) + timedelta(t.timetuple().tm_yday)),
        ("week", lambda t: datetime(2012, 1, 1) + timedelta(weeks=int(t.strftime("%U")) - 1)),
        ("yearweek", sunday),
        ("yearweekday", lambda t: datetime(t.year, t.month, t.day)),
        ("hoursminutes", lambda t: datetime(2012, 1, 1, t.hour, t.minute)),
        ({"unit": "minutes", "step": 15}, lambda t: datetime(2012, 1, 1, 0, t.minute // 15 * 15)),
        ({"unit": "yearmonthdate", "step": 10}, lambda t: datetime(t.year, t.month, (t.day - 1) // 10 * 10 + 1)),
    ],
)
def test_time_units(unit, floor):
    times = [datetime(1965, 1, 1) + timedelta(seconds=987_653 * i) for i in range(2000)]
    assert read(run({"t": [*times, None]}, {"timeUnit": unit, "field": "t", "as": "u"}), "u") == [
        *map(floor, times),
        None,
    ]


def test_a_time_unit_has_an_end_and_reads_years():
    table = run({"t": [1999, 2004]}, {"timeUnit": "year", "field": "t", "as": "u"})
    assert read(table, "u_end") == [datetime(2000, 1, 1), datetime(2005, 1, 1)]


SUMMARIES = {
    "sum": sum, "mean": statistics.fmean, "min": min, "max": max, "median": statistics.median, "product": math.prod,
    "stdevp": statistics.pstdev,
}  # fmt: skip


@pytest.mark.parametrize("frame", [[None, 0], [-2, 1], [0, None], [None, None]])
@pytest.mark.parametrize("ignore_peers", [False, True])
def test_windows_agree_with_a_loop(frame, ignore_peers):
    others = ["count", "valid", "row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile"]
    others += ["lag", "lead", "first_value", "last_value", "nth_value"]
    columns = [{"op": op, "field": "v", "as": op, "param": 2} for op in (*SUMMARIES, *others)]
    sort = [{"field": "k", "order": "descending"}]
    table = run(ROWS, {"window": columns, "groupby": ["g"], "sort": sort, "frame": frame, "ignorePeers": ignore_peers})
    table.load(table.names)
    assert read(table, "k") == ROWS["k"]
    for row in range(60):
        group = sorted((i for i in range(60) if ROWS["g"][i] == ROWS["g"][row]), key=lambda i: -ROWS["k"][i])
        keys, values, at, n = [ROWS["k"][i] for i in group], [ROWS["v"][i] for i in group], group.index(row), len(group)
        low = 0 if frame[0] is None else max(0, at + frame[0])
        high = n - 1 if frame[1] is None else min(n - 1, at + frame[1])
        if not ignore_peers:
            low, high = keys.index(keys[low]), n - 1 - keys[::-1].index(keys[high])
        inside = values[low : high + 1]
        valid = [value for value in inside if value is not None]
        ahead, reached = sum(key > keys[at] for key in keys), sum(key >= keys[at] for key in keys)
        expected = {op: work(valid) if valid else None for op, work in SUMMARIES.items()} | {
            "count": len(inside), "valid": len(valid), "row_number": at + 1, "rank": ahead + 1,
            "dense_rank": len(set(keys[: at + 1])), "percent_rank": ahead / (n - 1), "cume_dist": reached / n,
            "ntile": math.ceil(2 * reached / n), "lag": values[at - 2] if at >= 2 else None,
            "lead": values[at + 2] if at + 2 < n else None, "first_value": inside[0], "last_value": inside[-1],
            "nth_value": inside[1] if len(inside) > 1 else None,
        }  # fmt: skip
        assert {op: table.column(op).series[row] for op in expected} == pytest.approx(expected)


def test_a_window_with_no_sort_follows_the_table():
    table = run({"v": [3, 3, 1]}, {"window": [{"op": "rank"}, {"op": "sum", "field": "v"}]})
    assert read(table, "rank", "sum_v") == [(1, 3), (2, 6), (3, 7)]


def test_joinaggregate_and_argmax():
    columns = {"g": [*"abab"], "v": [1, 5, 3, None], "name": [*"wxyz"]}
    summaries = [{"op": "mean", "field": "v"}, {"op": "argmax", "field": "v", "as": "top"}]
    joined = run(columns, {"joinaggregate": summaries, "groupby": ["g"]})
    assert read(joined, "mean_v", "top.name") == [(2, "y"), (5, "x")] * 2
    assert read(run(columns, {"aggregate": summaries, "groupby": ["g"]}), "g", "top['name']") == [
        ("a", "y"),
        ("b", "x"),
    ]


@pytest.mark.parametrize(
    ("offset", "expected"),
    [
        ("zero", [(4, 5), (0, -3), (0, 4), (0, 2), (None, None)]),
        ("center", [(7, 8), (4, 7), (0, 4), (3, 5), (None, None)]),
        ("normalize", [(7 / 8, 1), (0.5, 7 / 8), (0, 0.5), (0, 1), (None, None)]),
    ],
)
def test_stacks(offset, expected):
    columns = {"g": [*"aaabb"], "k": [3, 2, 1, 1, 0], "v": [1, -3, 4, 2, None]}
    assert read(run(columns, {"stack": "v", "groupby": ["g"], "sort": ["k"], "offset": offset}), "y0", "y1") == expected


def test_fold_and_pivot_undo_each_other():
    columns = {"id": [7, 3], "b": [1, None], "a": [2.5, 4]}
    assert read(run(columns, {"fold": ["b", "a"]}), "id", "key", "value") == [
        (7, "b", 1), (7, "a", 2.5), (3, "b", None), (3, "a", 4),
    ]  # fmt: skip
    table = run(columns, {"fold": ["b", "a"]}, {"pivot": "key", "value": "value", "groupby": ["id"]})
    assert table.names == ["id", "a", "b"] and read(table, *table.names) == [(7, 2.5, 1), (3, 4, None)]


def test_lookup_matches_keys_of_other_types_and_sees_a_changed_file():
    Path("o.csv").write_text("id,name\n1,one\n2,stale\n2,two\n")
    step = {"lookup": "k", "from": {"data": "o.csv", "key": "id", "fields": ["name"]}, "default": "?"}
    sources = Sources()
    source = sources.open(Data(values=[{"k": "2"}, {"k": "9"}, {"k": "1"}]), Path())

    def names():
        sources.forget_unused()
        steps = [((), Transform.model_validate(step))]
        return read(sources.transformed(source, steps, [], lambda data: sources.open(data, Path())), "name")

    assert names() == ["two", "?", "one"]
    Path("o.csv").write_text("id,name\n9,nine\n")
    assert names() == ["?", "nine", "?"]
    assert read(run({"k": [9.0]}, {"lookup": "k", "from": {"data": "o.csv", "key": "id"}, "as": "o"}), "o.name") == [
        "nine"
    ]


@pytest.mark.parametrize("count", [200, 30_000])
def test_density_agrees_with_scipy(count):
    values = np.random.default_rng(2).gamma(2, 1, count)
    width = 1.06 * min(values.std(ddof=1), stats.iqr(values) / 1.34) * count**-0.2
    kde, grid = stats.gaussian_kde(values, width / values.std(ddof=1)), np.linspace(values.min(), values.max(), 201)
    table = run({"v": values}, {"density": "v"})
    assert read(table, "value") == pytest.approx(grid) and read(table, "density") == pytest.approx(kde(grid), abs=1e-5)


def test_densities_by_group_as_cumulative_counts():
    step = {"density": "v", "groupby": ["g"], "bandwidth": 2, "extent": [0, 4], "steps": 2}
    table = run(ROWS, step | {"counts": True, "cumulative": True})
    assert table.rows == 9
    for group, at, height in read(table, "g", "value", "density"):
        own = [v for g, v in zip(ROWS["g"], ROWS["v"], strict=True) if g == group and v is not None]
        assert height == pytest.approx(stats.norm.cdf(at, own, 2).sum())


def test_a_sample_is_repeatable_and_its_columns_stay_together():
    columns = {"a": range(1000), "b": range(1000)}
    table = run(columns, {"sample": 50})
    picked = read(table, "a")
    assert len(set(picked)) == 50 and picked == sorted(picked) == read(table, "b") == read(
        run(columns, {"sample": 50}), "a"
    )
    assert picked != read(run(columns, {"sample": 50, "seed": 1}), "a")


def test_sort_is_stable():
    table = run({"k": [1, None, 2, 1], "n": range(4)}, {"sort": [{"field": "k", "order": "descending"}]})
    assert read(table, "n") == [2, 0, 3, 1]


def test_rows_know_their_source_rows_through_two_derivations():
    sources = Sources()
    first = run(ROWS, {"filter": "k > 1"}, {"fold": ["k", "v"]}, {"sort": ["value"]}, sources=sources)
    steps = [
        {"bin": {"step": 4}, "field": "k", "as": "b"},
        {"aggregate": [{"op": "count"}], "groupby": ["b", "g"]},
        {"stack": "count", "groupby": ["b"], "sort": ["g"]},
    ]
    table = sources.transformed(first, [((), Transform.model_validate(step)) for step in steps], [])
    assert table.original is sources.open(Data(url="t.parquet"), Path())
    assert table.source_rows().to_list() == [
        [i for i, k in enumerate(ROWS["k"]) if k > 1 and k // 4 * 4 == b and ROWS["g"][i] == g]
        for b, g in read(table, "b", "g")
    ]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ({"aggregate": [{"op": "count"}]}, [[0, 1, 2]]),
        ({"pivot": "g", "value": "v", "groupby": ["k"]}, [[0, 2], [1]]),
        ({"impute": "v", "key": "k", "groupby": ["g"], "value": 0}, [[0], [1], [2], []]),
        ({"density": "v", "steps": 2}, [[0, 1], [], [2]]),
        ({"window": [{"op": "median", "field": "v"}], "sort": ["k"]}, [[0], [1], [2]]),
    ],
)
def test_source_rows_of_other_steps(step, expected):
    columns = {"g": [*"aab"], "k": [1, 2, 1], "v": [0, 1, 9]}
    assert run(columns, step).source_rows().to_list() == expected
    empty = run(columns, {"filter": "v > 99"}, step)
    assert len(empty.source_rows()) == empty.rows <= 1


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ({"bin": {"step": 1e-9}, "field": "v"}, "too narrow"),
        ({"pivot": "v", "value": "v"}, "20,000 columns"),
        ({"window": [{"op": "median", "field": "v"}]}, r"window\[0\]: median would read"),
        ({"density": "v", "groupby": ["v"]}, "20,000 groups"),
        ({"impute": "w", "key": "v", "groupby": ["u"]}, "400,000,000 rows"),
        ({"timeUnit": "month", "field": "w"}, 'field: this needs dates, and "w" holds values such as "a"'),
        ({"stack": "vv"}, 'stack: no column "vv"'),
    ],
)
def test_absurd_or_wrong_steps_are_refused(step, expected):
    with pytest.raises(InputError, match=expected):
        run({"v": range(20_000), "u": range(20_000), "w": ["a"] * 20_000}, step).columns()


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ({"timeUnit": "mnoth", "field": "t"}, 'Did you mean "month"'),
        ({"bin": True}, 'bin needs "field"'),
        ({"fold": ["a"], "ignorePeers": True}, '"ignorePeers" has no place'),
        ({"window": [{"op": "ntile"}]}, 'needs a "param"'),
    ],
)
def test_malformed_steps_are_refused(step, expected):
    with pytest.raises(ValidationError, match=expected):
        Transform.model_validate(step)
