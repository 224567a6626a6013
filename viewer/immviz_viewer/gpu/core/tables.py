"""A table's columns on the GPU, cut into pages that each fit one binding."""

import threading
from dataclasses import dataclass

from immviz.data.memory import require_rows
from immviz.plan.model import ColumnPlan, ColumnSource, RenderPlan, TablePlan
from immviz.problems import refuse
from immviz_viewer.gpu.core.device import Gpu, Handle

_UPLOAD_ROWS = 1 << 22


@dataclass(frozen=True)
class Page:
    """A run of a table's rows, stored column after column."""

    buffer: Handle
    first: int
    rows: int


class GpuTable:
    def __init__(self, gpu: Gpu, plan: TablePlan, source: ColumnSource, earlier: list["GpuTable"]) -> None:
        """Rows that `earlier` tables hold are copied on the GPU, and not uploaded again."""
        self.keys = [column.key for column in plan.columns]
        self.rows, self.uploaded_bytes = plan.rows, 0
        width = max(len(self.keys), 1)
        page_rows = min(plan.max_page_rows, gpu.max_binding // (4 * width))
        if page_rows > 32:
            page_rows -= page_rows % 32  # so that no word of a bitmask spans two pages
        if plan.is_joined and plan.rows > page_rows:
            limit = f"lines, areas, surfaces and time with an id take {page_rows:,} on this adapter"
            raise refuse(f"{plan.label} has {plan.rows:,} rows, and {limit}. Filter or sample it.")
        if gpu.adapter.info["adapter_type"] != "DiscreteGPU":  # it shares the machine's memory, which is overcommitted
            require_rows(plan.label, plan.rows, [4] * width)
        self.pages = [
            Page(gpu.buffer(4 * width * rows, "STORAGE|COPY_SRC"), first, rows)
            for first in range(0, plan.rows, page_rows)
            for rows in [min(page_rows, plan.rows - first)]
        ]
        for slot, column in enumerate(plan.columns):
            holder, key, dropped = _find_rows(column, earlier)
            kept = max(0, holder.rows - dropped) if holder else 0
            for page in self.pages:
                if holder:
                    copies = gpu.device.create_command_encoder()
                    holder._copy(copies, key, page, slot, dropped)
                    _submit(gpu, [copies.finish()], plan)
                for start in range(max(0, kept - page.first), page.rows, _UPLOAD_ROWS):
                    values = source.values(column.key, page.first + start, min(_UPLOAD_ROWS, page.rows - start))
                    gpu.write(page.buffer, values, 4 * (slot * page.rows + start))
                    _submit(gpu, [], plan)  # frees the staging copy
                    self.uploaded_bytes += values.nbytes

    def holds(self, plan: TablePlan) -> bool:
        same_columns = self.rows == plan.rows and self.keys == [column.key for column in plan.columns]
        return same_columns and all(page.rows <= plan.max_page_rows for page in self.pages)

    def _copy(self, encoder: Handle, key: str, target: Page, target_slot: int, dropped: int) -> None:
        for page in self.pages:
            first = page.first - dropped
            start, end = max(first, target.first), min(first + page.rows, target.first + target.rows)
            if start < end:
                source = 4 * (self.keys.index(key) * page.rows + start - first)
                destination = 4 * (target_slot * target.rows + start - target.first)
                encoder.copy_buffer_to_buffer(page.buffer, source, target.buffer, destination, 4 * (end - start))


def _find_rows(column: ColumnPlan, tables: list[GpuTable]) -> tuple[GpuTable | None, str, int]:
    """Returns a table that has the column or the one that it extends, the key there, and the rows dropped since."""
    for key, dropped in filter(None, ((column.key, 0), column.extends)):
        if holder := next((table for table in tables if key in table.keys), None):
            return holder, key, dropped
    return None, "", 0


def tables_for(gpu: Gpu, plan: RenderPlan, source: ColumnSource, earlier: list[GpuTable]) -> list[GpuTable]:
    return [
        next((old for old in earlier if old.holds(table)), None) or GpuTable(gpu, table, source, earlier)
        for table in plan.tables
    ]


def is_slow_to_upload(plan: TablePlan) -> bool:
    return plan.rows > _UPLOAD_ROWS


def _submit(gpu: Gpu, commands: list[Handle], plan: TablePlan) -> None:
    with gpu.between_frames:
        gpu.queue.submit(commands)
    if is_slow_to_upload(plan) and threading.current_thread() is not threading.main_thread():
        gpu.wait()  # so that no frame queues behind more than one part
