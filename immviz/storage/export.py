"""Writes rows to a CSV or Parquet file."""

import os
from pathlib import Path

import polars as pl

from immviz.data.names import unescaped, with_own_names
from immviz.data.reader import POLARS_ERRORS
from immviz.problems import cause_of
from immviz.spec.document import refuse_at
from immviz.storage.atomic import replacing, unwritable

_FORMULA_START = r"^(\s*[=+\-@]| *[\t\r])"


def export_rows(frame: pl.DataFrame, path: Path, overwrite: bool = False) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise refuse_at(path, (1, 1), "rows are exported as CSV or Parquet. End the name in .csv or .parquet.")

    def check() -> None:
        if not overwrite and os.path.lexists(path):
            raise refuse_at(path, (1, 1), "exists already. Choose another name, or overwrite it.")

    check()
    try:
        with replacing(path, check=check) as file:
            if suffix == ".parquet":
                with_own_names(frame).write_parquet(file)
            else:
                # Without a byte order mark, Excel takes UTF-8 for the local code page.
                _for_spreadsheets(frame).write_csv(file, include_bom=True)
    except OSError as error:
        raise unwritable(path, error) from None
    except POLARS_ERRORS as error:
        fix = "Export as .parquet." if suffix == ".csv" else "Leave that column out."
        raise refuse_at(path, (1, 1), f"can't hold these rows: {cause_of(error)}. {fix}") from None


def _for_spreadsheets(frame: pl.DataFrame) -> pl.DataFrame:
    own = [*map(unescaped, frame.columns)]
    names, taken, columns = _escape_formulas(pl.Series(own, dtype=pl.String)), set(own), []
    for column, name in zip(frame.iter_columns(), names, strict=True):
        while name != unescaped(column.name) and name in taken:
            name = f"'{name}"
        taken.add(name)
        columns.append(_cells(column.alias("cells")).alias(name))
    return pl.DataFrame(columns)


def _cells(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.String | pl.Categorical | pl.Enum):
        return _escape_formulas(column.cast(pl.String))
    if isinstance(column.dtype, pl.Duration):
        return _escape_formulas(column.dt.to_string("iso"))
    if isinstance(column.dtype, pl.Binary):
        return column.bin.encode("hex")
    if column.dtype.is_nested():
        wrapped = column.alias("v").to_frame().select(pl.struct("v").struct.json_encode()).to_series()
        return wrapped.str.strip_prefix('{"v":').str.strip_suffix("}").replace("null", None)
    return column


def _escape_formulas(texts: pl.Series) -> pl.Series:
    """The texts, with an apostrophe before whatever a spreadsheet would run as a formula."""
    return texts.str.replace(_FORMULA_START, "'${1}")
