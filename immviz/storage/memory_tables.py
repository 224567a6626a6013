"""Gives the tables that are only in memory files of their own, so that a saved spec opens anywhere."""

import os
import re
from contextlib import suppress
from pathlib import Path

import polars as pl

from immviz.data.in_memory import SCHEME, Held, held_urls, is_same_table, with_held_changed
from immviz.editing.names import numbered
from immviz.spec.edits import SpecDict
from immviz.storage.export import export_rows
from immviz.storage.saving import SpecFile


def save_with_tables(file: SpecFile, value: SpecDict, held: Held, overwrite: bool = False) -> None:
    """Each table goes to a Parquet file beside the spec. No file is written over, and an equal one is used again."""
    names: dict[str, str] = {}
    made: list[Path] = []
    try:
        for url in filter(held.__contains__, held_urls(value)):
            path = _place(file.path, url, held[url])
            if not path.exists():
                export_rows(held[url], path)
                made.append(path)
            names[url] = path.name
        file.save(with_held_changed(value, lambda data: data | {"url": names.get(data["url"], data["url"])}), overwrite)
    except BaseException:
        for path in made:
            path.unlink(missing_ok=True)
        raise


def _place(spec: Path, url: str, frame: pl.DataFrame) -> Path:
    stem = f"{spec.stem}.{re.sub(r'[^A-Za-z0-9_-]+', '_', url.removeprefix(SCHEME))[:60]}"
    paths = (spec.with_name(f"{name}.parquet") for name in numbered(stem, "-"))
    return next(path for path in paths if not os.path.lexists(path) or _holds(path, frame))


def _holds(path: Path, frame: pl.DataFrame) -> bool:
    with suppress(OSError, pl.exceptions.PolarsError):
        if path.is_file() and (scan := pl.scan_parquet(path, glob=False)).select(pl.len()).collect().item() == len(
            frame
        ):
            return is_same_table(scan.collect(), frame)
    return False
