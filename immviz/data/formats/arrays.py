"""Parquet, Arrow and NumPy: formats whose columns are already typed."""

import os
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from immviz.data.formats import arrow_types
from immviz.data.formats.graphs import is_packed, open_packed
from immviz.data.formats.sliced import SlicedFiles
from immviz.data.memory import require_file
from immviz.data.names import escaped
from immviz.data.reader import Reader, flattened, unique_names
from immviz.data.values.infer import Hints
from immviz.problems import counted, listed, quoted, refuse, suggest
from immviz.spec.source import Data

_INTERVAL = pl.Struct({"months": pl.Int32, "days": pl.Int32, "nanoseconds": pl.Duration("ns")})


def typed_reader(frame: pl.LazyFrame, data: Data, remark: str) -> Reader:
    hints = Hints(data.format, has_types=True)
    if is_packed(frame):
        return open_packed(frame, hints, remark)
    (frame,), lists = arrow_types.with_list_items([frame])
    return _without(Reader(flattened(frame), hints, remarks=[remark]), lists)


def _open_scans(scans: dict[Path, pl.LazyFrame], data: Data, remark: str) -> Reader:
    if is_packed(next(iter(scans.values()))):
        return typed_reader(pl.concat(scans.values(), how="diagonal_relaxed"), data, remark)
    frames, lists = arrow_types.with_list_items(list(scans.values()))
    reader = SlicedFiles(dict(zip(scans, frames, strict=True)), Hints(data.format, has_types=True), remark)
    return _without(reader, lists)


def _without(reader: Reader, lists: list[str]) -> Reader:
    """The reader, with each list's items listed in its place."""
    places = {name: index for index, name in enumerate(reader.names)}
    places |= {name: places[stem] for name in reader.names if (stem := name.rpartition(".")[0]) in lists}
    reader.names = sorted((name for name in reader.names if name not in lists), key=places.__getitem__)
    reader.unlisted = tuple(lists)
    return reader


@cache
def _allow_intervals() -> None:
    """Stops polars panicking at a file with one of DuckDB's INTERVAL columns, whose other columns it can read."""
    os.environ.setdefault("POLARS_IMPORT_INTERVAL_AS_STRUCT", "1")
    pl.Config.reload_env_vars()


def open_parquet(paths: list[Path], data: Data) -> Reader:
    _allow_intervals()
    partitioned = all("=" in path.parent.name for path in paths)
    scans = {path: pl.scan_parquet(path, glob=False, hive_partitioning=partitioned) for path in paths}
    remark = counted(len(paths), "Parquet file") if partitioned or len(paths) > 1 else "Parquet"
    schema, metadata, warnings = scans[paths[0]].collect_schema(), arrow_types.pandas_metadata(paths[0]), list[str]()
    if intervals := [name for name, dtype in schema.items() if dtype == _INTERVAL]:
        scans = {path: scan.drop(pl.selectors.by_dtype(_INTERVAL)) for path, scan in scans.items()}
        fix = "Export such a column as seconds, with epoch() in DuckDB."
        warnings.append(f"has the type INTERVAL in {listed(intervals)}, which can't be read, and was left out. {fix}")
    ordered = [name for name in arrow_types.ordered_names(metadata) if name in schema]
    texts = [name for name in ordered if schema[name] == pl.Categorical]
    if texts or (not metadata and pl.Categorical in schema.dtypes()):
        orders = arrow_types.read_orders(paths, "parquet", texts, warnings)
        scans = {path: arrow_types.with_orders(scan, orders) for path, scan in scans.items()}
    if len(paths) == 1:
        scans = {paths[0]: arrow_types.with_range_index(scans[paths[0]], metadata)}
    reader = _open_scans(scans, data, remark)
    reader.warnings += warnings
    reader.types = {escaped(name): "ordinal" for name in ordered if escaped(name) in reader.names}
    return reader


def open_arrow(path: Path, data: Data) -> Reader:
    with path.open("rb") as file:
        is_stream = file.read(6) != b"ARROW1"
    if is_stream:
        require_file(path)
    frame, warnings = pl.read_ipc_stream(path).lazy() if is_stream else pl.scan_ipc(path, glob=False), list[str]()
    is_in_memory = is_stream
    if not is_stream and (whole := arrow_types.read_if_polars_cannot(path, frame)) is not None:
        frame, is_in_memory = whole.lazy(), True
    if (known := arrow_types.ordered_by_pandas(path)) or pl.Categorical in frame.collect_schema().dtypes():
        frame = arrow_types.with_orders(frame, arrow_types.read_orders([path], "arrow", known, warnings))
    reader = typed_reader(frame, data, "Arrow") if is_in_memory else _open_scans({path: frame}, data, "Arrow")
    reader.warnings += warnings
    return reader


def open_numpy(path: Path, data: Data) -> Reader:
    try:
        # Never pickles, which can run code.
        loaded = np.load(path, allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, zipfile.BadZipFile) as error:
        if "pickle" not in str(error):
            raise ValueError(str(error)) from None
        raise refuse("holds Python objects, which immviz never loads. Save numbers, text or dates.") from None
    if (wanted := data.format.sheet) is not None:
        if wanted not in arrays:
            raise refuse(f"no array {quoted(wanted)}. {suggest(wanted, arrays, 'There are')}", "format", "sheet")
        arrays = {wanted: arrays[wanted]}
    columns = [pair for name, array in arrays.items() for pair in array_columns(name, array, len(arrays) == 1)]
    if len({len(values) for _, values in columns}) > 1:
        raise refuse(f"has arrays of different lengths. Set data.format.sheet to one of {listed(list(arrays))}.")
    names = unique_names([name for name, _ in columns])
    frame = pl.DataFrame([array_series(name, values) for name, (_, values) in zip(names, columns, strict=True)])
    return typed_reader(frame.lazy(), data, "NumPy")


def array_columns(name: str, array: Any, alone: bool) -> list[tuple[str, Any]]:
    """The name and values of each column of an array. Its `name` prefixes theirs, unless it is `alone`."""
    prefix = "" if alone else f"{name}."
    if array.dtype.names and array.ndim == 1:
        return [pair for field in array.dtype.names for pair in array_columns(prefix + field, array[field], False)]
    if array.ndim == 1:
        return [(name, array)]
    if array.ndim == 2:
        return [("" if alone else f"{prefix}{index}", values) for index, values in enumerate(array.T)]
    raise refuse(f"holds an array of shape {array.shape}. A table needs one or two dimensions: reshape it.")


def array_series(name: str, values: Any) -> pl.Series:
    kind = values.dtype.kind
    if kind not in "biufMmSU":
        raise refuse(f"holds values of type {values.dtype}, which can't be shown. Save real numbers.")
    if kind in "Mm" and np.datetime_data(values.dtype)[0] not in ("ms", "us", "ns"):
        values = values.astype(f"{kind}8[us]")
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    return pl.Series(name, np.char.decode(values, "utf-8") if kind == "S" else values)
