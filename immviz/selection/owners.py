"""Combines the brushes of several owners, and colours each row by the brush that selects it."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from immviz.plan.blocks import STEP, Combine, State
from immviz.plan.constants import TINTS
from immviz.plan.selection import SelectionStep, Steps, clear, combine, step
from immviz.scales.colors import parse_color
from immviz.selection.state_layout import RowMasks, SourceTable
from immviz.spec.selection import Brush

Programs = list[tuple[SourceTable, Steps]]
Brushed = Sequence[tuple[Brush, Programs]]
"""Each program ends by combining the brush's rows with its source's `selected` mask."""
Propagate = Callable[[RowMasks, int, int], SelectionStep]
"""Makes the step from a mask of source rows to one of a derived table's rows."""


def united(brushed: Brushed) -> Programs:
    """Returns the brushes' programs, such that one person's brushes take nothing from anyone else's selection."""
    owners, programs = _by_owner(brushed), Programs()
    for own in owners:
        if len(owners) == 1 or all(brush.mode == "add" for brush, _ in own):
            programs += (program for _, each in own for program in each)
        else:
            programs += (
                (source, (*steps, combine(source.selected, Combine.OR, source.partial, source.own.words)))
                for source, steps in _on_their_own(own).items()
            )
    return programs


def tint_programs(brushed: Brushed, propagate: Propagate) -> Programs:
    """Returns a last program for each source, which colours its rows. Where brushes overlap, the later one wins."""
    colors = list(dict.fromkeys(brush.color for brush, _ in brushed if not _narrows(brush)))
    palette = {color: index for index, color in enumerate(filter(None, colors), 1) if index <= TINTS}
    if len(colors) == len(palette) == 1:  # the selection itself will do, and no brush need run again
        sources = dict.fromkeys(source for _, programs in brushed for source, _ in programs)
        return [
            (source, tuple(_tint(source, source.selected, next(iter(palette.items())), propagate)))
            for source in sources
        ]
    found: dict[SourceTable, list[SelectionStep]] = {}
    for own in _by_owner(brushed):
        for entry in palette.items():
            if any(brush.color == entry[0] for brush, _ in own):
                alike = [(brush, programs) for brush, programs in own if brush.color == entry[0] or _narrows(brush)]
                for source, steps in _on_their_own(alike).items():
                    found.setdefault(source, []).extend([*steps, *_tint(source, source.partial, entry, propagate)])
    return [(source, tuple(steps)) for source, steps in found.items()]


def clear_tints(source: SourceTable) -> Steps:
    return tuple(clear(masks.states - 4 * masks.words, 4 * masks.words) for masks in _tinted(source))


def _narrows(brush: Brush) -> bool:
    return brush.mode in ("subtract", "intersect")


def _by_owner(brushed: Brushed) -> list[Brushed]:
    owners = dict.fromkeys(brush.owner for brush, _ in brushed)
    return [[pair for pair in brushed if pair[0].owner == owner] for owner in owners]


def _on_their_own(brushed: Brushed) -> dict[SourceTable, list[SelectionStep]]:
    """Returns steps that leave the selection of these brushes alone in the `partial` mask."""
    found: dict[SourceTable, list[SelectionStep]] = {}
    for source, (*steps, last) in (program for _, programs in brushed for program in programs):
        how, own = Combine(np.frombuffer(last.block, STEP.dtype)["how"].item()), source.own
        steps.append(combine(source.partial, how, own.spare, own.words))
        found.setdefault(source, [clear(source.partial, own.words)]).extend(steps)
    return found


def _tinted(source: SourceTable) -> list[RowMasks]:
    return [masks for masks in (source.own, *source.derived) if masks.kind == State.BITS]


def _tint(source: SourceTable, mask: int, entry: tuple[str, int], propagate: Propagate) -> Iterator[SelectionStep]:
    color, index = entry
    for masks in _tinted(source):
        if masks is not source.own:
            yield from (clear(masks.scratch, masks.words), propagate(masks, mask, masks.scratch))
        yield step(
            "tint",
            source=mask if masks is source.own else masks.scratch,
            destination=masks.states,
            count=masks.words,
            flag=index,
            column=source.any_selected + index,
            other=parse_color(color),
        )
