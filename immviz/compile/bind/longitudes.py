"""Fits a map's x axis to longitudes, which may count from −180 or from 0, and may straddle the antimeridian."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from immviz.compile.bind.uses import ChannelUse
from immviz.data.column import Column
from immviz.data.related import RelatedTable
from immviz.plan.sphere import TURN, narrowest_span
from immviz.scales.kinds import Continuous, Floats
from immviz.scales.longitude import MAX_LONGITUDE, Longitude, eastern_ends
from immviz.scales.mapping import Mapping, literal_mapping

_WIDEST_REGION = 220.0
"""Degrees. Wider data is of the whole world, whose map people expect to see cut in the usual place."""
_NEARLY_ROUND = 320.0
_SECTORS = 72
_SAMPLE_ROWS = 1000


def region_of(uses: list[ChannelUse], whole: Column) -> tuple[float, float] | None:
    """Returns the west and east of data that is in one piece only across the cut in its own longitudes."""
    west, east = whole.extent or (0, 0)
    if east - west <= TURN / 2 or max(-west, east) > MAX_LONGITUDE:
        return None
    widest = _WIDEST_REGION if east - west >= _NEARLY_ROUND else TURN / 2
    # A few rows are usually enough to show that the data is all over the world.
    if np.ptp(narrowest_span(np.r_[west, whole.sample(_SAMPLE_ROWS).numbers.drop_nulls().to_numpy()])) > widest:
        return None
    start, end = narrowest_span(np.concatenate([_sector_ends(each) for each in _occupied(uses, whole)]))
    if end - start > widest:
        return None
    return (start - TURN, end - TURN) if end > TURN else (start, end)


def _occupied(uses: list[ChannelUse], whole: Column) -> Iterator[Floats]:
    """Yields the longitudes of the rows, and some within each box, whose inside is no gap."""
    yield from (run.numbers.drop_nulls().to_numpy() for run in whole.runs())
    starts = {use.layer: use.column for use in uses if use.name == "x"}
    for use in uses:
        if use.name == "x2" and use.layer.geometry.fills and use.layer in starts:
            west = starts[use.layer].numbers.to_numpy()
            widths = eastern_ends(west, use.column.numbers.to_numpy()) - west
            is_wide = np.abs(widths) > TURN / 4
            yield from (west[is_wide] + widths[is_wide] * share for share in (1 / 3, 2 / 3))


def _sector_ends(longitudes: Floats) -> Floats:
    """Returns the least and greatest longitude in each narrow sector, which show the wide gaps without a sort."""
    sectors = ((longitudes + MAX_LONGITUDE) * (_SECTORS / TURN)).astype(np.intp)
    least = np.full(int(sectors.max(initial=0)) + 1, np.inf)
    greatest = -least
    np.minimum.at(least, sectors, longitudes)
    np.maximum.at(greatest, sectors, longitudes)
    ends = np.concatenate([least, greatest])
    return np.asarray(ends[np.isfinite(ends)])


def within_one_turn(scale: Continuous, uses: list[ChannelUse], extent: tuple[float, float]) -> Continuous:
    """Returns a fitted scale, or that of the whole world if it is wider, or if a line could leave by its side."""
    west, east = extent
    has_lines = any(
        use.layer.geometry.is_path
        or (use.name == "x2" and not use.layer.geometry.fills)
        or isinstance(use.layer.table, RelatedTable)
        for use in uses
    )
    is_whole = scale.domain[1] - scale.domain[0] > TURN or (has_lines and east - west > TURN / 2)
    if not is_whole or max(-west, east) > MAX_LONGITUDE:
        return scale
    start = _usual_west(west, east)
    return replace(scale, domain=(start, start + TURN))


def longitude_scale(scale: Continuous, whole: Column) -> Longitude:
    """Returns the scale, set to wrap the column's values only if some of them belong elsewhere than they say."""
    west, east = whole.extent or scale.domain
    low, high = sorted(scale.domain)
    wraps = (west < low and west + TURN <= high) or (east > high and east - TURN >= low)
    return Longitude(scale.domain, table_west=_usual_west(west, east) if wraps else None)


def _usual_west(west: float, east: float) -> float:
    """Returns where longitudes with this extent are counted from."""
    return 0.0 if west >= 0 and east > TURN / 2 else -TURN / 2


def whole_boxes(mappings: dict[str, Mapping]) -> dict[str, Mapping]:
    """Returns x and x2 such that a box's two sides are wrapped together, and not to opposite sides of the map."""
    first, second = mappings["x"], mappings.get("x2")
    if not (isinstance(scale := first.scale, Longitude) and first.column and second and second.column):
        return {}
    starts, given_ends = first.column.numbers.to_numpy(), second.column.numbers.to_numpy()
    ends = eastern_ends(starts, given_ends)
    if not scale.wraps and np.array_equal(ends, given_ends, equal_nan=True):
        return {}
    middles, halves = scale.normalize((starts + ends) / 2), (ends - starts) / 2 / (scale.domain[1] - scale.domain[0])
    return {
        mapping.channel: replace(mapping, drawn=literal_mapping(mapping.channel, mapping.at_shares(shares)))
        for mapping, shares in ((first, middles - halves), (second, middles + halves))
    }
