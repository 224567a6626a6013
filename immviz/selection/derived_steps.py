"""Steps that propagate rows' state between a source table and the tables derived from it."""

from collections.abc import Iterator, Sequence

from immviz.compile.bind.bound import BoundView
from immviz.data import gpu_columns
from immviz.data.gpu_columns import SlotAllocator
from immviz.plan.blocks import Combine, State
from immviz.plan.constants import NO_COLUMN
from immviz.plan.selection import SelectionStep, clear, combine, step
from immviz.selection.state_layout import RowMasks, SourceTable


def _lineage_columns(slots: SlotAllocator, masks: RowMasks) -> tuple[int, int, int]:
    """Returns the numbers of the lineage table, of its `row` column and of its `source` column."""
    assert masks.lineage is not None
    (table, rows), (_, sources) = (
        slots.place(masks.lineage, gpu_columns.words(masks.lineage.column(name))) for name in ("row", "source")
    )
    return table, rows, sources


def propagate(
    slots: SlotAllocator, masks: RowMasks, source: int, target: int, up: bool, inverted: bool = False
) -> SelectionStep:
    """Returns the step from a mask of derived rows `up` to one of their source rows, or the other way."""
    table, rows, sources = _lineage_columns(slots, masks)
    start, end = (rows, sources) if up else (sources, rows)
    return step("propagate", table=table, source=source, column=start, destination=target, other=end, flag=inverted)


def finishing_steps(views: Sequence[BoundView], slots: SlotAllocator, source: SourceTable) -> Iterator[SelectionStep]:
    """Yields the steps that give each table its rows' state, in the form that drawing reads."""

    def write_states(masks: RowMasks, filtered: int, selected: int) -> Iterator[SelectionStep]:
        yield clear(masks.neighbours, masks.words)
        for cell in (cell for view in views for cell in view.cells):
            if cell.edges and source.masks.get(cell.data_layers[0].table) is masks:
                nodes = masks.states  # free to use, as it is about to be written
                yield combine(nodes, Combine.COPY, selected, masks.words)
                yield combine(nodes, Combine.AND_NOT, filtered, masks.words)
                (table, first), (_, second) = (slots.place(cell.edges.table, rows) for _, rows in cell.edges.ends)
                for start, end in ((first, second), (second, first)):
                    yield step(
                        "propagate", table=table, source=nodes, column=start, destination=masks.neighbours, other=end
                    )
        inputs = {"source": filtered, "other": selected, "column": source.any_selected, "flag": masks.neighbours}
        yield step("write_states", b"", None, None, destination=masks.states, count=masks.words, **inputs)

    own = source.own
    yield clear(source.any_selected, 1)
    yield from write_states(own, own.filtered, source.selected)
    for masks in source.derived:
        if masks.kind == State.BITS:
            yield combine(masks.scratch, Combine.COPY, masks.filtered, masks.words)
            yield propagate(slots, masks, own.filtered, masks.scratch, up=False)
            yield clear(masks.spare, masks.words)
            yield propagate(slots, masks, source.selected, masks.spare, up=False)
            yield from write_states(masks, masks.scratch, masks.spare)
            continue
        table, rows, sources = _lineage_columns(slots, masks)
        weights = NO_COLUMN
        if masks.weights is not None and masks.lineage is not None:
            weights = slots.place(masks.lineage, gpu_columns.computed("weights", masks.weights.view("f4")))[1]
        yield clear(masks.states, 3 * masks.rows)
        yield step(
            "aggregate",
            table=table,
            source=own.states,
            destination=masks.states,
            column=rows,
            other=sources,
            flag=weights,
        )
