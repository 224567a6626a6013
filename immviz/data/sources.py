"""Opens the Table that a spec's `data` names, and caches it and its transforms."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from immviz.data.feed import Feed, stdin
from immviz.data.formats.arrays import typed_reader
from immviz.data.formats.detect import files_at, is_plain_folder, open_files
from immviz.data.formats.folder import open_folder
from immviz.data.formats.json_tables import open_values
from immviz.data.formats.text import chunks_of
from immviz.data.in_memory import SCHEME, InMemoryTables
from immviz.data.reader import version_of
from immviz.data.scratch import Scratch
from immviz.data.table import Table, reading
from immviz.data.transforms.derive import DerivedReader, DerivedTable, Steps
from immviz.problems import printable, quoted, refuse, suggest, under
from immviz.spec.source import Data


@dataclass(frozen=True)
class Watch:
    """An input of a scene, for polling: it has changed once `probe()` differs from `stamp`."""

    probe: Callable[[], object]
    stamp: object
    is_feed: bool = False


@dataclass(frozen=True)
class _OpenSource:
    stamp: object
    table: Table
    scratch: Scratch
    feed: Feed | None


_SLOW_SEARCH_SECONDS, _BACKOFF_FACTOR = 0.01, 100
_next_search: dict[Path, float] = {}


def file_stamp(path: Path) -> object:
    """A value that changes when the files at a path do. A slow search that finds none is not repeated for a while."""
    if (began := time.perf_counter()) < _next_search.get(path, 0):
        return []
    try:
        files = files_at(path)
        if not files and path.is_dir() and (seconds := time.perf_counter() - began) > _SLOW_SEARCH_SECONDS:
            _next_search[path] = began + _BACKOFF_FACTOR * seconds
        return [(file, version_of(file)) for file in files]
    except (OSError, ValueError):
        return None


class Sources:
    """Opens tables, and hands back the same Table for as long as its source is unchanged."""

    def __init__(self, is_live: bool = False) -> None:
        """Unless `is_live`, sources are read only once, so stdin is read to its end."""
        self.is_live = is_live
        self._open: dict[object, _OpenSource] = {}
        self._derived: dict[tuple[Table, object, tuple[Table, ...]], Table] = {}
        self._last_derived: dict[tuple[str, object], Table] = {}
        self._samples: dict[tuple[Table, int, int], Table | None] = {}
        self._used: set[object] = set()
        self.watches: dict[object, Watch] = {}
        """The sources asked for since `forget_unused`, whether or not they were found."""
        self.in_memory: dict[str, pl.DataFrame] = {}
        self._in_memory_versions: dict[str, int] = {}

    def register(self, tables: InMemoryTables) -> bool:
        """Registers in-memory tables. Returns whether any has replaced another under the same URL."""
        replaced = [url for url, frame in tables.items() if self.in_memory.get(url, frame) is not frame]
        self.in_memory |= tables
        self._in_memory_versions |= {url: self._in_memory_versions.get(url, 0) + 1 for url in replaced}
        return bool(replaced)

    def open(self, data: Data, folder: Path) -> Table:
        key = (folder, data.model_dump_json())
        if data.url and data.url.startswith(SCHEME):
            return self._open_in_memory(key, data, data.url)
        path = _local_path(data, folder)
        if data.url == "-":
            stdin().wait(for_end=not (data.follow and self.is_live))
        if key not in self.watches:
            probe: Callable[[], object] = tuple
            if path is not None:  # a folder's tree is a snapshot, as only walking it again would show a change
                probe = path.is_dir if data.format.type == "folder" else partial(_stamp, path, data.url == "-")
            self.watches[key] = Watch(probe, probe(), data.follow)
        stamp, earlier = self.watches[key].stamp, self._open.get(key)
        if earlier is None or earlier.stamp != stamp:
            self._open[key] = _open(data, folder, path, stamp, earlier)
        return self._open[key].table

    def read_file(self, source: Data, folder: Path) -> bytes:
        """The bytes of an outline or an image. Raises FileNotFoundError unless it is a file within `max_bytes`."""
        if source.is_remote:
            from immviz.data.download import download

            return b"".join(download(source))
        path = folder / (source.url or "")
        if not path.is_file() or path.stat().st_size > source.max_bytes:
            raise FileNotFoundError
        return path.read_bytes()

    def _open_in_memory(self, key: object, data: Data, url: str) -> Table:
        if url not in self.in_memory:
            raise refuse(f"{quoted(url)} was a table in a program's memory. Write the spec with Scene.save().", "url")
        probe = partial(self._in_memory_versions.get, url)
        stamp = self.watches.setdefault(key, Watch(probe, probe(), is_feed=True)).stamp
        if key not in self._open or self._open[key].stamp != stamp:
            name = url.removeprefix(SCHEME)
            label = "the table" if name == "table" else f"the table {quoted(name)}"
            with reading(label):
                reader = typed_reader(self.in_memory[url].lazy(), data, "in memory")
            self._open[key] = _OpenSource(stamp, Table(label, reader, data.types), Scratch(), None)
        return self._open[key].table

    def transformed(
        self, table: Table, steps: Steps, fields: list[str], resolve: Callable[[Data], Table] | None = None
    ) -> Table:
        """The table after the steps, cached so that views with the same steps share its columns on the GPU.
        `resolve` opens the table of a lookup, and its errors have paths relative to that `data`."""
        first = steps[0][1] if steps else None
        if first and first.sample is not None and (sample := self._sampled(table, first.sample, first.seed)):
            table, steps = sample, steps[1:]
        if not steps:
            return table
        lookup_tables = {}
        for index, (path, step) in enumerate(steps):
            if step.from_ is not None:
                with under(*path, "from", "data"):
                    lookup_tables[index] = resolve(step.from_.data) if resolve else self.open(step.from_.data, Path())
        recipe = tuple(step.model_dump_json() for _, step in steps)
        key = (table, recipe, tuple(lookup_tables.values()))
        if key not in self._derived:
            self._derived[key] = derived = DerivedTable(DerivedReader(table, steps, fields, lookup_tables))
            if earlier := self._last_derived.get((table.label, recipe)):
                derived.succeed(earlier)
        self._used.add(key)
        return self._derived[key]

    def _sampled(self, table: Table, count: int, seed: int) -> Table | None:
        if (key := (table, count, seed)) not in self._samples:
            self._samples[key] = table.sampled(count, seed)
        self._used.add(key)
        return self._samples[key]

    def forget_unused(self) -> None:
        self._samples = {key: table for key, table in self._samples.items() if key in self._used}
        self._derived = {key: table for key, table in self._derived.items() if key in self._used}
        self._last_derived = {(source.label, recipe): table for (source, recipe, _), table in self._derived.items()}
        self._used = set()
        self._open = {key: opened for key, opened in self._open.items() if key in self.watches}
        self.watches = {}


def _stamp(path: Path, is_stdin: bool) -> object:
    return file_stamp(path), is_stdin and stdin().ended.is_set()


def _local_path(data: Data, folder: Path) -> Path | None:
    """The file or folder that `data` names, or None if it names none on this machine."""
    if data.connection is not None:
        from immviz.data.databases.connection import database_file

        return database_file(data.connection, folder)
    if data.url is None or data.is_remote:
        return None
    if "://" in data.url:
        raise refuse("only http and https URLs can be read. Download the file, and give its path.", "url")
    if data.url == "-":
        return stdin().path
    path = folder / Path(data.url).expanduser() if data.url.startswith(("~/", "~\\")) else folder / data.url
    # A spec written on Windows should open anywhere.
    return path if "\\" not in data.url or path.exists() else folder / data.url.replace("\\", "/")


def _label(data: Data, path: Path | None) -> str:
    if data.is_remote:
        from immviz.data.download import url_label

        return url_label(data.url or "")
    if data.url is None or path is None:
        return "the query's result" if data.sql else "the inline table"
    return "stdin" if data.url == "-" else printable(path.name or path.resolve().name)


def _open(data: Data, folder: Path, path: Path | None, stamp: object, earlier: _OpenSource | None) -> _OpenSource:
    label, scratch, feed = _label(data, path), Scratch(), None
    with reading(label):
        if data.sql is not None:
            from immviz.data.databases.engines import open_query

            reader = open_query(data, folder)
        elif data.values is not None:
            reader = open_values(data.values, data.format)
        elif path is None:
            from immviz.data.download import download

            reader = open_files([scratch.write(download(data))], data, scratch, label)
        elif data.follow:
            feed = earlier.feed if earlier and earlier.feed else Feed(_existing_files(path, data, scratch)[0], data)
            reader = feed.poll(is_complete=data.url == "-" and stdin().ended.is_set())
        elif data.format.type == "folder" or (data.format.type is None and is_plain_folder(path)):
            reader = open_folder(path, data)
        else:
            reader = open_files(_existing_files(path, data, scratch), data, scratch, label)
    table = Table(label, reader, data.types, feed.dropped if feed else 0)
    if earlier and feed:
        table.succeed(earlier.table)
    return _OpenSource(stamp, table, scratch, feed)


def _existing_files(path: Path, data: Data, scratch: Scratch) -> list[Path]:
    files = files_at(path)
    if path.is_dir() and not files:
        raise refuse(f"the folder {quoted(data.url)} has no Parquet files. Name a file in it.", "url")
    if not files:
        nearby = [other.name for other in path.parent.glob("*.*")]
        hint = suggest(path.name, nearby, "Its folder has") if nearby else "Check the path."
        raise refuse(f"no file {quoted(data.url)}. {hint}", "url")
    if path.is_fifo():  # as from a shell's <(command), which can be read only once
        return [scratch.write(chunks_of(path))]
    if not files[0].is_file():
        raise refuse(f"{quoted(data.url)} is a device, not a file. Name a file.", "url")
    return files
