"""Chooses the ticks of an axis or the entries of a legend, and their labels."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from immviz.channels import POSITIONS
from immviz.data.column import to_number, written_values
from immviz.data.matching import indexes_in, to_categories
from immviz.guides.builder import truncated
from immviz.scales.kinds import Binned, Continuous, Discrete, Floats
from immviz.scales.labels import label_categories, label_values
from immviz.scales.longitude import Longitude
from immviz.scales.mapping import Mapping, Outputs
from immviz.scales.ticks import ticks


@dataclass(frozen=True)
class Entries:
    """An axis's ticks or a legend's entries: their labels, and what the scale maps each to."""

    title: str
    labels: list[str]
    outputs: Outputs
    fractions: Floats | None = None
    """For a continuous scale, where each lies in the domain, from 0 to 1."""
    left_out: int = 0
    categories: tuple[float | str | bool, ...] = ()
    """For a discrete scale, each one's value, as a spec would write it."""


def entries_of(mapping: Mapping, count: int, limit: int, spread: bool = True) -> Entries:
    """About `count` ticks of a continuous scale, or up to `limit` categories: the first, or `spread` evenly."""
    scale, guide, column, outputs = mapping.scale, mapping.guide, mapping.column, mapping.outputs
    assert guide is not None and column is not None and outputs is not None
    fractions, left_out, categories = None, 0, []
    if isinstance(scale, Continuous):
        count = guide.tick_count or count
        values = scale.ticks(count) if isinstance(scale, Longitude) else ticks(scale, count)
        if guide.values is not None:
            low, high = sorted(scale.domain)
            values = sorted(v for v in (to_number(value, column) for value in guide.values) if low <= v <= high)
        elif scale.stops:  # round ticks would hide where the scale bends
            values = list(scale.stops[:: math.ceil(len(scale.stops) / limit)])
        elif mapping.channel in ("size", "motion") and scale.domain[0] == 0 and column.extent and column.extent[0] > 0:
            values = _size_ticks(scale, column.extent, values, count)
        whole = [value for value in values if value == round(value)]
        if column.dtype.is_integer() and len(whole) > 1 and guide.values is None and not scale.stops:
            values = whole
        values = values if column.extent or mapping.channel in POSITIONS else []
        written = scale.as_in_table(values).tolist() if isinstance(scale, Longitude) and not guide.values else values
        labels, shared = label_values(written, scale.time_kind, guide.format, column.clock)
        fractions = scale.normalize(values)
        outputs = mapping.at_shares(fractions)
    elif isinstance(scale, Discrete):
        if guide.values is not None:
            found = indexes_in(to_categories(guide.values, column), scale.domain)
            ranks = found[found >= 0]
        else:
            ranks = np.arange(0, scale.classes, max(1, math.ceil(scale.classes / limit)) if spread else 1)[:limit]
            left_out = scale.classes - len(ranks)
        labels, shared = label_categories(scale.domain.gather(ranks), guide.format, column.clock)
        outputs = outputs[ranks]
        categories = written_values(scale.domain.gather(ranks))
    else:
        assert isinstance(scale, Binned)
        cuts, shared = label_values(
            _rounded_thresholds(scale, column.is_duration), scale.time_kind, guide.format, column.clock
        )
        labels = [f"< {cuts[0]}", *(f"{low} to {high}" for low, high in pairwise(cuts)), f"{cuts[-1]} +"]
        # Quantiles of repeated values give bins that nothing can fall in.
        used = np.flatnonzero(np.r_[True, np.diff(scale.thresholds) > 0, True])
        labels, outputs = [labels[index] for index in used], outputs[used]
    title = f"{mapping.title} ({shared})" if mapping.title and shared else mapping.title
    return Entries(truncated(title, 70), list(map(truncated, labels)), outputs, fractions, left_out, tuple(categories))


def _size_ticks(scale: Continuous, extent: tuple[float, float], values: list[float], count: int) -> list[float]:
    """The entries of a size legend. Its scale starts from zero, but it should show the sizes that occur."""
    spans_most = extent[0] < extent[1] / 4 or extent[1] > scale.domain[1]
    if not spans_most:
        return ticks(replace(scale, domain=extent), count)
    sizes = [value for value in values if value > 0]
    # Round steps leave out the small marks, which in a skewed column are most of them.
    small = 10.0 ** math.floor(math.log10(sizes[0] / 2)) if 0 < len(sizes) < 3 else 0
    return [small, *sizes] if small >= extent[0] else values


def _rounded_thresholds(scale: Binned, is_duration: bool) -> list[float]:
    """The thresholds, to as few digits as tell them apart."""
    gaps = np.diff(np.unique(scale.thresholds))
    if scale.time_kind and len(gaps):
        unit = max(
            (length for length in (1e3, 6e4, 8.64e7) if length * 10 < gaps.min()), default=min(1, gaps.min() / 100)
        )
        return [round(cut / unit) * unit for cut in scale.thresholds.tolist()]
    least = gaps.min() if len(gaps) else abs(scale.thresholds[0])
    if is_duration and (unit := max((length for length in (60, 3600, 86_400) if length * 10 < least), default=0)):
        return [round(cut / unit) * unit for cut in scale.thresholds.tolist()]
    if not len(gaps):
        return [cut if scale.time_kind else float(f"{cut:.6g}") for cut in scale.thresholds.tolist()]
    return [round(cut, 2 - math.floor(math.log10(gaps.min()))) for cut in scale.thresholds.tolist()]
