"""Steps that take rows' state between a table as it was read and the tables made from it."""

from collections.abc import Iterator, Sequence

from immviz.compile.bind.bound import BoundView
from immviz.compile.pack import columns
from immviz.compile.pack.packer import Packer
from immviz.plan.blocks import Combine, State
from immviz.plan.selection import NO_COLUMN, SelectionStep, clear, combine, step
from immviz.selection.lineage import Lineage, RowSet


def _edge_columns(packer: Packer, member: RowSet) -> tuple[int, int, int]:
    assert member.edges is not None
    (table, rows), (_, sources) = (
        packer.place(member.edges, columns.words(member.edges.column(name))) for name in ("row", "source")
    )
    return table, rows, sources


def carry(packer: Packer, member: RowSet, source: int, target: int, up: bool, inverted: bool = False) -> SelectionStep:
    """From a plane of the member's rows `up` to one of the rows that they came from, or the other way."""
    table, rows, sources = _edge_columns(packer, member)
    start, end = (rows, sources) if up else (sources, rows)
    return step("propagate", table=table, source=source, column=start, destination=target, other=end, flag=inverted)


def _lighting(
    views: Sequence[BoundView], packer: Packer, family: Lineage, member: RowSet, cut: int, held: int, lit: int
) -> Iterator[SelectionStep]:
    """Sets the plane `lit` for the neighbours of selected nodes."""
    nodes = [layer for view in views for layer in view.data_layers if family.members.get(layer.table) is member]
    for edges in (layer.neighbours for layer in nodes if layer.neighbours):
        selected = member.published  # which is about to be made again
        yield combine(selected, Combine.COPY, held, member.words)
        yield combine(selected, Combine.AND_NOT, cut, member.words)
        (table, first), (_, second) = (packer.place(edges.table, rows) for _, rows in edges.follows)
        for start, end in ((first, second), (second, first)):
            yield step("propagate", table=table, source=selected, column=start, destination=lit, other=end)


def publishing(views: Sequence[BoundView], packer: Packer, family: Lineage) -> Iterator[SelectionStep]:
    """Gives each member its rows' state, in the form that drawing reads."""
    own, flag = family.own, family.any_selected
    yield clear(flag, 1)
    yield clear(own.lit, own.words)
    yield from _lighting(views, packer, family, own, own.cut, family.held, own.lit)
    yield step(
        "write_states",
        destination=own.published,
        source=own.cut,
        other=family.held,
        column=flag,
        flag=own.lit,
        count=own.words,
    )
    for member in family.derived:
        if member.kind == State.BITS:
            yield combine(member.scratch, Combine.COPY, member.cut, member.words)
            yield carry(packer, member, own.cut, member.scratch, up=False)
            yield clear(member.spare, member.words)
            yield carry(packer, member, family.held, member.spare, up=False)
            yield clear(member.lit, member.words)
            yield from _lighting(views, packer, family, member, member.scratch, member.spare, member.lit)
            planes = {"source": member.scratch, "other": member.spare, "column": flag, "flag": member.lit}
            yield step("write_states", destination=member.published, count=member.words, **planes)  # type: ignore[arg-type]
            continue
        table, rows, sources = _edge_columns(packer, member)
        weights = NO_COLUMN
        if member.weights is not None and member.edges is not None:
            weights = packer.place(member.edges, columns.computed("weights", member.weights.view("f4")))[1]
        yield clear(member.published, 3 * member.rows)
        yield step(
            "aggregate",
            table=table,
            source=own.published,
            destination=member.published,
            column=rows,
            other=sources,
            flag=weights,
        )
