"""Values and files that look like something else, and expressions that SQL would misread."""

import json
from datetime import date, datetime, timedelta
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from compiled import Shown

from immviz.compile.pipeline import open_document, validate
from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data
from support import marks, write_spec

DAYS = [date(2014, 12, 31), date(2015, 1, 1), date(2015, 3, 1)]
LEVELS = ["low", "medium", "high"]
TABLE = {
    "n": [1, 2, 3],
    "day": DAYS,
    "time": [datetime(day.year, day.month, day.day, 12) for day in DAYS],
    "start": [datetime(2014, 12, 31) - timedelta(days=days) for days in (0, 50, 0)],
    "word": ["2015-01-01", "b", "c"],
    "level": pl.Series(LEVELS, dtype=pl.Enum(LEVELS)),
}


def filtered(test):
    return Shown(table=TABLE, transform=[{"filter": test}], encoding={"x": "n"})


def shown(text, field="v"):
    Path("t.csv").write_text(text)
    return Shown(data="t.csv", encoding={"x": field})


def opened(name):
    return Sources().open(Data(url=name), Path())


@pytest.mark.parametrize(
    ("test", "rows"),
    [
        ("day >= '2015-01-01'", [2, 3]),
        ("time < '2015-01-01 12:30' AND day >= DATE '2015-01-01'", [2]),
        ("time BETWEEN '2015-01-01' AND '2015-02-01'", [2]),
        ("word = '2015-01-01' OR day > DATE '2015-02-01'", [1, 3]),
        ("EXTRACT(YEAR FROM day) = 2015", [2, 3]),
        ("time - start > INTERVAL '30 days'", [2, 3]),
        ("(n > 1) = (n < 3) OR n <> n", [2]),
        ("CASE WHEN n > 1 THEN n < 3 ELSE n >= 1 END", [1, 2]),
        ({"field": "level", "range": ["medium", "high"]}, [2, 3]),
    ],
)
def test_a_filter_keeps_the_rows_that_were_meant(test, rows):
    assert filtered(test).values("n") == rows


@pytest.mark.parametrize(
    ("test", "advice"),
    [
        ("day >= 2015", "Put the date in quotes"),
        ("n > 0 AND time >= 2015-01-01", "Put the date in quotes"),
        ("day BETWEEN 2014 AND 2015", "Put the date in quotes"),
        ("time - start > 30", "INTERVAL"),
        ("1 < n < 3", "can't chain"),
        ("NOT (1 <= ABS(n) <= 3)", "can't chain"),
        ('word = "b"', "'single' quotes"),
        ("n ^ 2 > 1", "POWER"),
        ({"field": "level", "range": ["meduim", None]}, 'Did you mean "medium"'),
    ],
)
def test_a_filter_that_would_mean_something_else_is_refused(test, advice):
    with pytest.raises(InputError, match=rf"transform\[0\].*{advice}"):
        filtered(test)


def test_a_range_of_ordered_categories_follows_their_order_on_the_gpu():
    found = marks(TABLE, encoding={"x": "n"}, filters=[{"field": "level", "range": ["medium", "high"]}])
    assert found.filter(pl.col("visible") == 1)["row"].to_list() == [1, 2]


def test_codes_are_counted_and_labelled_as_written():
    Path("t.csv").write_text("code,v\n1.1,1\n1.10,2\n1.2,3\n")
    count = Shown(data="t.csv", encoding={"x": {"field": "code", "aggregate": "distinct"}})
    assert count.layer.mappings["x"].column.series.to_list() == [3]
    labels = Shown(data="t.csv", geometry="text", encoding={"x": "v", "text": "code"})
    assert list(labels.layer.texts.values()) == ["1.1", "1.10", "1.2"]


@pytest.mark.parametrize(
    ("cells", "values", "warning"),
    [
        (["5.100", "4.900"], [5.1, 4.9], None),
        (["5,1", "4,9"], [5.1, 4.9], None),
        (["2005-06", "2006-07"], ["2005-06", "2006-07"], None),
        (["2005-06", "2005-07"], [date(2005, 6, 1), date(2005, 7, 1)], None),
        (["19:30", "25:10"], [1170, 1510], "minutes and seconds"),
        (["12%", "0", "7%"], [12, 0, 7], None),
        (["12%", "0.15"], [12, 0.15], "mixes numbers"),
        (["2024-03-10 01:00-05:00", "2024-03-10 03:00"], [datetime(2024, 3, 10, hour) for hour in (6, 3)], "a zone"),
    ],
)
def test_a_lone_column(cells, values, warning):
    found = shown("\n".join(["v", *cells, ""]))
    assert found.values("v") == values
    assert [warning in each for each in found.warnings] == ([True] if warning else [])


def test_the_index_name_under_a_header_of_two_levels_is_no_row():
    table = pd.DataFrame({"site": [*"aabbcc"], "p": np.arange(6.0), "q": np.arange(6.0) ** 2})
    table.groupby("site").agg(["mean", "std"]).to_csv("t.csv")
    assert opened("t.csv").column("column1").series.to_list() == [*"abc"]


def test_a_pandas_series_as_json_is_a_column():
    pd.Series([5.1, 4.9, 4.7]).to_json("s.json")
    assert validate(Path("s.json")) == [] and opened("s.json").column("value").series.to_list() == [5.1, 4.9, 4.7]


def test_an_interval_column_costs_only_itself():
    duckdb.sql("COPY (SELECT 3 AS v, INTERVAL 2 DAY AS wait) TO 't.parquet'")
    found = Shown(data="t.parquet", encoding={"x": "v"})
    assert found.values("v") == [3] and 'INTERVAL in "wait"' in found.warnings[0]


@pytest.mark.parametrize("names", [[0, 1, 2, 3], ["Ann", "Bo", "Cy", "Di"]])
@pytest.mark.parametrize("data", [False, ["weight"], True])
def test_networkx_edge_lists_open_as_graphs(names, data):
    edges = [(names[index], names[index + 1], {"weight": index + 1.5, "kind": "a, b"}) for index in range(3)]
    nx.write_edgelist(nx.Graph(edges), "g.edgelist", data=data)
    compound, table = open_document(Path("g.edgelist"), Sources()).value["compound"], opened("g.edgelist")
    ends = [table.column(compound[end]).series.to_list() for end in ("source", "target")]
    assert ends == [names[:-1], names[1:]]
    assert not data or table.column(compound["weight"]).series.to_list() == [1.5, 2.5, 3.5]
    assert data is not True or set(table.column("kind").series) == {"a, b"}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("write", [nx.adjacency_data, nx.cytoscape_data])
def test_other_json_graphs_keep_their_edges(kind, write):
    graph = kind([("a", "b"), ("b", "a"), ("b", "c"), ("c", "c")])
    Path("g.json").write_text(json.dumps(write(graph)))
    assert open_document(Path("g.json"), Sources()).value["compound"]["type"] == "graph"
    table = opened("g.json")
    assert (table.rows, table.edges.rows, table.is_directed) == (3, graph.size(), graph.is_directed())


def test_an_adjacency_list_is_named():
    nx.write_adjlist(nx.path_graph(4), "g.adjlist")
    assert "NetworkX adjacency list" in validate(Path("g.adjlist"))[0].message


def test_a_colour_without_quotes_in_yaml_is_explained():
    Path("s.yaml").write_text("encoding:\n  color: {value: #ff0000}\n")
    assert "starts a comment" in validate(Path("s.yaml"))[0].message


def test_an_empty_result_blames_the_transforms():
    (found,) = validate(write_spec(TABLE, transform=[{"filter": "n > 9"}], encoding={"x": "n"}))
    assert "The transforms leave none" in found.message
