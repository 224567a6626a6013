"""A room's sandbox: a check of the spec, and sources that can open nothing else."""

import io
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import polars as pl

from immviz.data.formats.graphs import is_packed, open_packed
from immviz.data.reader import POLARS_ERRORS, Reader
from immviz.data.sources import Sources
from immviz.data.table import Table, reading
from immviz.data.values.infer import Hints
from immviz.problems import KeyPath, quoted, refuse
from immviz.spec.base import Model
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.scene import Spec
from immviz.spec.source import Data
from immviz.spec.view import Frame

Assets = Mapping[tuple[str, str], bytes]
"""By kind and name: each `table` as an Arrow stream, and each `file` as it is."""

_NO_TABLE = "a room can show only the tables that it was started with. Ask the host to list this one in the spec."


def models_in(node: object, path: KeyPath = (), skipped: Collection[int] = ()) -> Iterator[tuple[KeyPath, Model]]:
    """Every model under a node, with its path. It uses no list of keys, so it can't miss a place for a table."""
    if id(node) in skipped or not isinstance(node, Model | list | tuple | dict):
        return
    parts: list[tuple[str | int, object]]
    if isinstance(node, Model):
        yield path, node
        given = [] if isinstance(node, Data) else sorted(node.model_fields_set)
        parts = [(node.key_of(name), getattr(node, name)) for name in given]
    else:
        parts = list(node.items() if isinstance(node, dict) else enumerate(node))
    for step, part in parts:
        if not isinstance(part, str | int | float):
            yield from models_in(part, (*path, step), skipped)


def check_sandboxed(spec: Spec, assets: Collection[tuple[str, str]], checked: Spec | None = None) -> None:
    """Refuses a spec that names anything but the room's assets. What it shares with `checked` is skipped."""
    parts = [part for _, part in checked or ()]
    known = {id(each) for part in parts for each in (part, *(part if isinstance(part, list) else ()))}
    for path, model in models_in(spec, (), known):
        if isinstance(model, Data) and model.model_fields_set != {"name"} and not _is_asset(model, assets):
            raise refuse(_NO_TABLE, *path)
        if isinstance(model, Frame) and model.outline and ("file", model.outline) not in assets:
            raise refuse("a room has only the outlines that it was started with. Use one of those.", *path, "outline")


def without_outlines(value: SpecDict, spec: Spec) -> SpecDict:
    """The spec as it can be saved outside its room, where the room's outlines have no files."""
    frames = [path for path, model in models_in(spec) if isinstance(model, Frame) and model.outline]
    return edited(value, [Edit((*path, "outline"), op="remove") for path in frames])


def _is_asset(data: Data, assets: Collection[tuple[str, str]]) -> bool:
    return data.model_fields_set <= {"url", "types"} and ("table", data.url) in assets


class SandboxedSources(Sources):
    def __init__(self, assets: Assets) -> None:
        super().__init__()
        self.assets = dict.fromkeys(assets).keys()
        self._files = {name: content for (kind, name), content in assets.items() if kind == "file"}
        self._tables: dict[str, Table] = {}
        for (kind, name), content in assets.items():
            if kind == "table":
                try:
                    self.in_memory[name] = pl.read_ipc_stream(io.BytesIO(content))
                except (*POLARS_ERRORS, OSError):
                    raise refuse("one of the room's tables is damaged. Ask the host to serve it again.") from None

    def open(self, data: Data, folder: Path) -> Table:
        if data.url is None or not _is_asset(data, self.assets):
            raise refuse(_NO_TABLE)
        if (key := data.model_dump_json()) not in self._tables:
            label = "the table" if len(self.in_memory) == 1 else f"the table {quoted(data.url.rpartition('/')[2])}"
            frame, hints = self.in_memory[data.url].lazy(), Hints(has_types=True, is_typed=True)
            with reading(label):
                reader = open_packed(frame, hints, "in a room") if is_packed(frame) else Reader(frame, hints)
            self._tables[key] = Table(label, reader, data.types)
        return self._tables[key]

    def read_file(self, source: Data, folder: Path) -> bytes:
        if source.url not in self._files:
            raise FileNotFoundError
        return self._files[source.url]
