"""A spec's `data` → a Table."""

import csv
import json
from pathlib import Path
from typing import Any

import polars as pl

from immviz.data.table import FrameReader, Table, unreadable
from immviz.problems import quoted, refuse, suggest
from immviz.spec.source import Data


class Sources:
    """Opens tables, and hands back the same Table for as long as its file is unchanged."""

    def __init__(self) -> None:
        self._open: dict[object, Table] = {}
        self._used: set[object] = set()
        self.stamps: dict[Path, object] = {}
        """The files asked for since `forget_unused`, found or not, and how they were then."""

    def open(self, data: Data, folder: Path) -> Table:
        path = None if data.url is None else folder / Path(data.url).expanduser()
        if path is not None:
            self.stamps.setdefault(path, file_stamp(path))
        key = (path, path and file_stamp(path), data.model_dump_json())
        self._used.add(key)
        if key not in self._open:
            label = "the inline values" if path is None else path.name
            try:
                frame = _from_records(data.values or []) if path is None else _scan(path, data)
                self._open[key] = Table(label, FrameReader(frame), data.types)
            except (pl.exceptions.PolarsError, OSError, ValueError, RecursionError) as error:
                raise refuse(unreadable(label, error)) from None
        return self._open[key]

    def forget_unused(self) -> None:
        self._open = {key: table for key, table in self._open.items() if key in self._used}
        self._used, self.stamps = set(), {}


def file_stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def _scan(path: Path, data: Data) -> pl.LazyFrame:
    if not path.is_file():
        nearby = [other.name for other in path.parent.glob("*.*")]
        raise refuse(f"no file {quoted(data.url)}. {suggest(path.name, nearby, 'Its folder has')}", "url")
    kind = data.format.type or path.suffix.lower().lstrip(".")
    if kind == "parquet":
        return pl.scan_parquet(path, glob=False)
    if kind == "json":
        records = json.loads(path.read_bytes())
        if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
            raise ValueError("it is not a list of objects")
        return _from_records(records)
    with path.open(encoding="utf-8-sig") as file:
        header = file.readline()
    separator = max(",\t;|", key=lambda mark: len(next(csv.reader([header], delimiter=mark))))
    return pl.scan_csv(path, separator=separator, infer_schema=False, glob=False)


def _from_records(records: list[dict[str, Any]]) -> pl.LazyFrame:
    return pl.DataFrame(records, infer_schema_length=None, strict=False).lazy()
