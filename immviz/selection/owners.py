"""Brushes that have owners and colours: whose selection each changes, and which colour each row takes."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from immviz.plan.blocks import STEP, Combine, State
from immviz.plan.selection import SelectionStep, clear, combine, step
from immviz.scales.colors import parse_color
from immviz.selection.lineage import TINTS, Lineage, RowSet
from immviz.spec.exploring import Brush

Link = tuple[SelectionStep, ...]
"""One filter, or one stretch of one brush: the least that is run again when something changes."""
Links = list[tuple[Lineage, Link]]
Brushed = Sequence[tuple[Brush, Links]]
"""Each link ends by combining the brush's rows with its family's `held` plane."""
Carry = Callable[[RowSet, int, int], SelectionStep]
"""From a plane of a family's own rows to one of a member's."""


def united(brushed: Brushed) -> Links:
    """One person's brushes take nothing from anyone else's selection."""
    owners, links = _by_owner(brushed), Links()
    for own in owners:
        if len(owners) == 1 or all(brush.mode == "add" for brush, _ in own):
            links += (link for _, each in own for link in each)
        else:
            links += (
                (family, (*steps, combine(family.held, Combine.OR, family.kept, family.own.words)))
                for family, steps in _apart(own).items()
            )
    return links


def tinting(brushed: Brushed, carry: Carry) -> Links:
    """A last link for each family, which colours its rows. Where brushes overlap, the later colour wins."""
    colors = list(dict.fromkeys(brush.color for brush, _ in brushed if not _narrows(brush)))
    palette = {color: index for index, color in enumerate(filter(None, colors), 1) if index <= TINTS}
    if len(colors) == len(palette) == 1:  # the selection itself will do, and no brush need run again
        families = dict.fromkeys(family for _, links in brushed for family, _ in links)
        return [(family, tuple(_tint(family, family.held, next(iter(palette.items())), carry))) for family in families]
    found: dict[Lineage, list[SelectionStep]] = {}
    for own in _by_owner(brushed):
        for entry in palette.items():
            if any(brush.color == entry[0] for brush, _ in own):
                alike = [(brush, links) for brush, links in own if brush.color == entry[0] or _narrows(brush)]
                for family, steps in _apart(alike).items():
                    found.setdefault(family, []).extend([*steps, *_tint(family, family.kept, entry, carry)])
    return [(family, tuple(steps)) for family, steps in found.items()]


def untinting(family: Lineage) -> list[SelectionStep]:
    return [clear(member.published - 4 * member.words, 4 * member.words) for member in _tinted(family)]


def _narrows(brush: Brush) -> bool:
    return brush.mode in ("subtract", "intersect")


def _by_owner(brushed: Brushed) -> list[Brushed]:
    owners = dict.fromkeys(brush.owner for brush, _ in brushed)
    return [[pair for pair in brushed if pair[0].owner == owner] for owner in owners]


def _apart(brushed: Brushed) -> dict[Lineage, list[SelectionStep]]:
    """Steps that leave the selection of these brushes alone in the `kept` plane."""
    found: dict[Lineage, list[SelectionStep]] = {}
    for family, (*steps, last) in (link for _, links in brushed for link in links):
        how, own = Combine(np.frombuffer(last.block, STEP.dtype)["how"].item()), family.own
        steps.append(combine(family.kept, how, own.spare, own.words))
        found.setdefault(family, [clear(family.kept, own.words)]).extend(steps)
    return found


def _tinted(family: Lineage) -> list[RowSet]:
    return [member for member in (family.own, *family.derived) if member.kind == State.BITS]


def _tint(family: Lineage, plane: int, entry: tuple[str, int], carry: Carry) -> Iterator[SelectionStep]:
    color, index = entry
    for member in _tinted(family):
        if member is not family.own:
            yield from (clear(member.scratch, member.words), carry(member, plane, member.scratch))
        yield step(
            "tint",
            source=plane if member is family.own else member.scratch,
            destination=member.published,
            count=member.words,
            flag=index,
            column=family.any_selected + index,
            other=parse_color(color),
        )
