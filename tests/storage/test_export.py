import codecs
import csv
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

from immviz.problems import InputError
from immviz.storage.export import export_rows
from immviz.storage.relocation import relocated
from immviz.storage.saving import free_name

FORMULAS = ["=1+1", "+1", "-1", "@a", "\ta", "\ra", "  =1", "\n=1", "\u00a0=1"]
HARMLESS = ["a=1", "é, ü", " a", "a\n=1"]


def exported(frame):
    path = Path("rows.csv")
    export_rows(frame, path)
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(FORMULAS + HARMLESS)])
def test_formulas_stay_text_and_numbers_stay_numbers(dtype):
    frame = pl.DataFrame([pl.Series("=a", [*FORMULAS, *HARMLESS, None], dtype)]).with_columns(n=-1.5)
    cells = [*(f"'{text}" for text in FORMULAS), *HARMLESS, ""]
    assert exported(frame) == [["'=a", "n"], *([cell, "-1.5"] for cell in cells)]


def test_any_name_and_type_of_column():
    columns = {"-a": [[1, 2]], "'-a": [{"k": "v"}], "*": [timedelta(days=1)], "^d$": [date(2020, 1, 2)], "b": [b"a"]}
    rows = [["''-a", "'-a", "*", "^d$", "b"], ["[1,2]", '{"k":"v"}', "P1D", "2020-01-02", "61"]]
    assert exported(pl.DataFrame(columns)) == rows


def test_no_rows():
    assert exported(pl.DataFrame(schema={"a": pl.String})) == [["a"]]


def test_parquet_is_unchanged_and_replaced_only_when_asked():
    frame, path = pl.DataFrame({"=a": FORMULAS}), Path("rows.PARQUET")
    export_rows(frame.head(1), path)
    with pytest.raises(InputError, match="exists already"):
        export_rows(frame, path)
    export_rows(frame, path, overwrite=True)
    assert pl.read_parquet(path).equals(frame) and [*Path().iterdir()] == [path]


@pytest.mark.parametrize(
    ("name", "message"), [("rows.xlsx", r"\.csv or \.parquet"), ("no/rows.csv", "Make its folder")]
)
def test_bad_names_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        export_rows(pl.DataFrame({"a": [1]}), Path(name))


def test_free_names():
    first = free_name(Path("cars.json"), "immviz", ".yaml")
    first.touch()
    assert (first.name, free_name(first, "immviz", ".yaml").name) == ("cars.immviz.yaml", "cars.immviz-2.yaml")


def test_relocated_paths_name_the_same_files(tmp_path):
    def spec(at):
        view = {
            "frame": {"outline": f"{at}w.geojson"},
            "compound": {"edges": f"{at}e.csv"},
            "transform": [{"from": {"data": f"{at}l.csv"}}],
            "layers": [
                {"data": {"url": f"{at}*.parquet"}, "geometry": "image", "encoding": {"url": {"value": f"{at}p.png"}}},
                {"data": {"values": [{"data": "row", "url": "row"}]}, "encoding": {"url": "column"}},
            ],
        }
        connections = [f"{at}d.db", f"sqlite:///{at}d.db", "sqlite:////d.db", "duckdb:///:memory:", "${DB}", "env:DB"]
        tables = [
            f"{at}a.csv",
            "-",
            "~/a",
            "/a",
            "C:\\a",
            "https://a.test/a",
            *({"connection": c} for c in connections),
        ]
        brushes = [{"within": view}]
        datasets = {str(index): table for index, table in enumerate(tables)}
        return {"datasets": datasets, "views": [view], "brushes": brushes, "filters": [{"inside": brushes}]}

    assert relocated(spec(""), tmp_path / "a", tmp_path / "b") == spec("../a/")
    assert relocated(spec("../a/"), tmp_path / "b", tmp_path / "a") == spec("")
