"""Restores what polars leaves out of a Parquet or Arrow table: the order of categories, an index, and vectors."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from immviz.data.memory import require_file
from immviz.data.names import escaped, named
from immviz.data.reader import SHORT_LIST, flattened, row_count
from immviz.problems import listed

Orders = Mapping[str, list[str]]
"""The categories of each ordered column, from the least."""
_HEAD_ROWS, _MAX_SCANNED_ROWS = 1000, 1 << 20


def pandas_metadata(path: Path) -> dict[str, Any]:
    """What pandas says about a Parquet file that it wrote, or nothing."""
    with suppress(ValueError, KeyError), path.open("rb") as file:
        return found if isinstance(found := json.loads(pl.read_parquet_metadata(file)["pandas"]), dict) else {}
    return {}


def ordered_names(metadata: Mapping[str, Any]) -> list[str]:
    """The columns that pandas' metadata calls ordered categoricals."""
    with suppress(AttributeError, KeyError, TypeError):
        return [each["field_name"] for each in metadata["columns"] if (each["metadata"] or {}).get("ordered")]
    return []


def with_range_index(scan: pl.LazyFrame, metadata: Mapping[str, Any]) -> pl.LazyFrame:
    """The scan with an index such as the years 1990 to 2020, which pandas stores only as its start and its step."""
    match metadata.get("index_columns"):
        case [{"kind": "range", "name": name, "start": int(start), "stop": int(stop), "step": int(step)}] if step:
            is_only_a_count, name = name is None and (start, step) == (0, 1), "index" if name is None else str(name)
            if is_only_a_count or name in scan.collect_schema() or len(range(start, stop, step)) != row_count(scan):
                return scan
            return scan.with_row_index(escaped(name)).with_columns(named(name).cast(pl.Int64) * step + start)
    return scan


def read_orders(paths: list[Path], kind: str, known: list[str], warnings: list[str]) -> Orders:
    """The ordered categories in Parquet or Arrow files. `known` are the columns that are known to have some."""
    if find_spec("pyarrow"):
        return orders_in(batch for path in paths for batch in _first_rows(path, kind))
    if known:
        message = f"has ordered categories in {listed(known)}, and their order can't be read without pyarrow."
        warnings.append(f"{message} Install pyarrow, or list them under the channel's scale.domain.")
    return {}


def ordered_by_pandas(path: Path) -> list[str]:
    """The ordered columns of an Arrow file, from pandas' metadata, which is plain text near its start."""
    with path.open("rb") as file, suppress(ValueError):
        start = file.read(1 << 20).decode(errors="replace")
        return ordered_names(json.JSONDecoder().raw_decode(start, start.index('{"index_columns"'))[0])
    return []


def read_if_polars_cannot(path: Path, scan: pl.LazyFrame) -> pl.DataFrame | None:
    """An Arrow file as pyarrow reads it, if it has missing categories, whose code of -1 from pandas polars refuses."""
    places = [index for index, dtype in enumerate(scan.collect_schema().dtypes()) if dtype == pl.Categorical]
    try:
        if places and find_spec("pyarrow"):
            scan.head(_MAX_SCANNED_ROWS).select(pl.nth(places)).collect()
    except pl.exceptions.ComputeError:
        import pyarrow.ipc

        require_file(path)
        with path.open("rb") as file:
            return pl.DataFrame(pyarrow.ipc.open_file(file).read_all())
    return None


def _first_rows(path: Path, kind: str) -> Iterator[Any]:
    """Enough of a file's record batches to hold the dictionaries of its ordered columns."""
    import pyarrow.ipc
    import pyarrow.parquet

    with path.open("rb") as file:
        if kind == "parquet":
            parquet = pyarrow.parquet.ParquetFile(file)
            names = [field.name for field in parquet.schema_arrow if _is_ordered(field)]
            for group in range(parquet.num_row_groups if names else 0):
                yield from islice(parquet.iter_batches(1, [group], names), 1)
            return
        is_stream = file.read(6) != b"ARROW1"
        file.seek(0)
        reader = pyarrow.ipc.open_stream(file) if is_stream else pyarrow.ipc.open_file(file)
        if any(map(_is_ordered, reader.schema)):
            yield from reader if is_stream else map(reader.get_batch, range(min(reader.num_record_batches, 1)))


def _is_ordered(field: Any) -> bool:
    return bool(getattr(field.type, "ordered", False))


def orders_in(batches: Iterable[Any]) -> Orders:
    """The ordered categories in pyarrow's record batches, as text."""
    found: dict[str, dict[str, None]] = {}
    for batch in batches:
        for field, values in zip(batch.schema, batch.columns, strict=True):
            if _is_ordered(field) and not (categories := pl.Series(values.dictionary)).dtype.is_extension():
                found.setdefault(field.name, {}).update(dict.fromkeys(categories.drop_nulls().cast(pl.String)))
    return {name: list(categories) for name, categories in found.items()}


def with_orders(frame: pl.LazyFrame, orders: Orders) -> pl.LazyFrame:
    names = frame.collect_schema().names()
    ordered = [(index, name) for index, name in enumerate(names) if name in orders]
    casts = [pl.nth(index).cast(pl.String).cast(pl.Enum(orders[name])) for index, name in ordered]
    return frame.with_columns(casts) if casts else frame


def with_list_items(scans: list[pl.LazyFrame]) -> tuple[list[pl.LazyFrame], list[str]]:
    """The scans with a column for each item of their short lists of numbers, and the lists that those replace whole.
    In a long table, only the first rows say how long the lists are, so the lists themselves are not replaced."""
    if not any(dtype in (pl.List, pl.Struct) for scan in scans for dtype in scan.collect_schema().dtypes()):
        return scans, []
    flat = [flattened(scan) for scan in scans]
    whole = pl.concat(flat, how="diagonal_relaxed")
    schema = whole.collect_schema()
    names = [name for name, dtype in schema.items() if isinstance(dtype, pl.List) and dtype.inner.is_numeric()]
    lengths = _short_lengths(whole.head(_HEAD_ROWS), [name for name in names if f"{name}.0" not in schema])
    if is_checked := bool(lengths) and row_count(whole) <= _MAX_SCANNED_ROWS:
        lengths = _short_lengths(whole, list(lengths))

    def items(scan: pl.LazyFrame) -> Iterator[pl.Expr]:
        for name in filter(scan.collect_schema().__contains__, lengths):
            for index in range(lengths[name]):
                yield named(name).list.get(index, null_on_oob=True).alias(f"{name}.{index}")

    if not any(lengths.values()):
        return scans, []
    return [scan.with_columns(items(scan)) for scan in flat], [name for name in lengths if is_checked and lengths[name]]


def _short_lengths(frame: pl.LazyFrame, names: list[str]) -> dict[str, int]:
    """The length of the longest list in each of these columns, where that is short."""
    longest = frame.select(named(name).list.len().max().fill_null(0) for name in names).collect() if names else ()
    return {series.name: series[0] for series in longest if series[0] <= SHORT_LIST}
