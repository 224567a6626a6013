"""The column store, which supplies the data that a plan refers to by key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.column import Column
from immviz.data.gpu_columns import ReadValues
from immviz.data.related import table_of
from immviz.data.table import Table
from immviz.plan.model import RenderPlan
from immviz.plan.serialise import dump_plan, load_plan
from immviz.spec.encoding import FieldType


@dataclass(frozen=True, eq=False)
class ColumnStore:
    """Reads only what it is asked for, so that a large table stays in its file."""

    buffers: Mapping[str, ReadValues]
    """The GPU's columns."""
    columns: Mapping[str, Column]
    """The typed columns that scales refer to, each by its key, a dash and its type."""
    tables: Sequence[Table]
    """The plan's sources, for rows' details."""

    def values(self, key: str, first: int, count: int) -> NDArray[np.float32]:
        return self.buffers[key](first, count)


def write_plan(plan: RenderPlan, store: ColumnStore, folder: Path) -> None:
    """Writes a plan into a folder, with a file for each of its columns and tables."""
    text, arrays = dump_plan(plan)
    folder.mkdir(parents=True)
    (folder / "plan.json").write_text(text, "utf-8")
    (folder / "plan.bin").write_bytes(arrays)
    for table in plan.tables:
        for buffer in table.columns:
            store.values(buffer.key, 0, table.rows).tofile(folder / f"{buffer.key}.f32")
    for key, column in store.columns.items():
        column.series.to_frame().write_ipc(folder / f"{key}.column")
    for number, source in enumerate(store.tables):
        pl.DataFrame([column.series for column in source.columns()]).write_ipc(folder / f"{number}.arrow")


def read_plan(folder: Path) -> tuple[RenderPlan, ColumnStore]:
    """Opens what `write_plan` wrote. Its tables have their rows, but not the rows that those were derived from."""

    def read(path: Path, first: int, count: int) -> NDArray[np.float32]:
        return np.fromfile(path, np.float32, count, offset=4 * first)

    plan = load_plan((folder / "plan.json").read_text("utf-8"), (folder / "plan.bin").read_bytes())
    buffers = {path.stem: partial(read, path) for path in folder.glob("*.f32")}
    columns = {
        path.stem: Column(pl.read_ipc(path).to_series(), cast(FieldType, path.stem.partition("-")[2]))
        for path in folder.glob("*.column")
    }
    files = [folder / f"{number}.arrow" for number in range(len(plan.contents.sources))]
    return plan, ColumnStore(buffers, columns, [table_of(path.name, pl.read_ipc(path)) for path in files])
