"""Writes a spec to its file, without losing anyone's work."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path

import polars as pl

from immviz.data.clock import zone_of
from immviz.data.in_memory import SCHEME, InMemoryTables, in_memory_urls, is_same_table, map_in_memory_data
from immviz.data.reader import POLARS_ERRORS
from immviz.editing.names import numbered
from immviz.problems import InputError, cause_of
from immviz.spec.document import problem_at, refuse_at
from immviz.spec.edits import SpecDict
from immviz.storage.atomic import replacing, unwritable
from immviz.storage.export import export_rows
from immviz.storage.text.rewriting import rewritten


class ChangedMeanwhileError(InputError):
    """Saving would undo what someone else wrote to the file."""


def save_spec(
    path: Path, value: SpecDict, tables: InMemoryTables, known: bytes | None = None, overwrite: bool = False
) -> None:
    """Writes a spec, and beside it a Parquet file for each of its tables in memory, so that it opens anywhere.

    Without `overwrite`, raises ChangedMeanwhileError unless the file holds `known`, or is absent if that is None.
    """
    names: dict[str, str] = {}
    made: list[Path] = []
    try:
        for url in filter(tables.__contains__, in_memory_urls(value)):
            table_path = _table_path(path, url, tables[url])
            if not table_path.exists():
                export_rows(tables[url], table_path)
                made.append(table_path)
            names[url] = table_path.name
        value = map_in_memory_data(value, lambda data: _as_saved(data, names, tables))
        _write(path, value, known, overwrite)
    except BaseException:
        for table_path in made:
            table_path.unlink(missing_ok=True)
        raise


def _as_saved(data: SpecDict, names: dict[str, str], tables: InMemoryTables) -> SpecDict:
    """The `data` keys for a table's file. A room's table has its time zone only in its columns."""
    if data["url"] not in names:
        return data
    zone = next(filter(None, map(zone_of, tables[data["url"]].dtypes)), "UTC")
    options = {"format": {"timeZone": zone}} if zone != "UTC" and "format" not in data else {}
    return data | {"url": names[data["url"]]} | options


def _write(path: Path, value: SpecDict, known: bytes | None, overwrite: bool) -> None:
    try:
        value = json.loads(json.dumps(value))
    except (TypeError, ValueError, RecursionError) as error:
        message = f"the spec holds what a file can't: {cause_of(error)}. Undo the last change."
        raise refuse_at(path, (1, 1), message) from None

    def read_checked() -> bytes | None:
        found = path.read_bytes() if path.is_file() else None
        if found != known and not overwrite:
            what = "has appeared" if known is None else "has gone" if found is None else "has changed"
            message = f"{what} since it was read. Reload it, overwrite it, or save under another name."
            raise ChangedMeanwhileError(problem_at(path, (1, 1), message))
        return found

    try:
        current = read_checked()
        if (raw := rewritten(path, current or known or b"", value)) != current:
            with replacing(path, check=read_checked) as file:
                file.write(raw)
    except OSError as error:
        raise unwritable(path, error) from None


def _table_path(spec: Path, url: str, frame: pl.DataFrame) -> Path:
    """A name that nothing has, or that of a file which holds an equal table."""
    stem = f"{spec.stem}.{re.sub(r'[^A-Za-z0-9_-]+', '_', url.removeprefix(SCHEME))[:60]}"
    paths = (spec.with_name(f"{name}.parquet") for name in numbered(stem, "-"))
    return next(path for path in paths if not os.path.lexists(path) or (path.is_file() and _holds(path, frame)))


def _holds(path: Path, frame: pl.DataFrame) -> bool:
    with suppress(OSError, *POLARS_ERRORS):
        scan = pl.scan_parquet(path, glob=False)
        return scan.select(pl.len()).collect().item() == len(frame) and is_same_table(scan.collect(), frame)
    return False


def free_name(original: Path, tag: str, suffix: str) -> Path:
    """A name beside `original` that nothing has: cars.immviz.yaml, then cars.immviz-2.yaml."""
    stem = re.sub(rf"\.{re.escape(tag)}(-\d+)?\Z", "", original.stem)
    names = (f"{name}.{suffix.removeprefix('.')}" for name in numbered(f"{stem}.{tag}", "-"))
    return next(path for path in map(original.with_name, names) if not os.path.lexists(path))
