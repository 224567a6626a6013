"""Fits a scale's domain to a column. Errors have paths relative to the scale."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from immviz.channels import CHANNELS, POSITIONS
from immviz.data.column import Column, to_number
from immviz.data.matching import indexes_in, to_categories
from immviz.problems import listed, quoted, refuse
from immviz.scales.kinds import AnyScale, Binned, Continuous, Discrete, TimeKind
from immviz.scales.ticks import with_nice_domain
from immviz.spec.encoding import FieldType, Scale, ScaleType

MAX_CATEGORIES = 1 << 24  # their codes are float32
_SHORTEST_BAR = 0.05
"""As a share of a log axis."""

_CURVES: tuple[ScaleType, ...] = ("linear", "log", "symlog", "sqrt", "pow")
_BINNED: tuple[ScaleType, ...] = ("quantize", "quantile", "threshold")
_DISCRETE: tuple[ScaleType, ...] = ("point", "band", "ordinal")
_TYPES_BY_KEY: dict[str, tuple[ScaleType, ...]] = {
    "exponent": ("pow",),
    "base": ("log",),
    "constant": ("symlog",),
    "padding": ("point", "band"),
    "paddingInner": ("band",),
    "paddingOuter": ("band",),
    "domainMin": (*_CURVES, "time"),
    "domainMax": (*_CURVES, "time"),
    "count": ("quantize", "quantile"),
    "domainMid": (*_CURVES, "time"),
}


def scale_type(spec: Scale, channel: str, field_type: FieldType) -> ScaleType:
    """The scale's type, given or default. Raises if it doesn't suit the channel, the field or the scale's keys."""
    allowed: tuple[ScaleType, ...]
    binned = () if channel in POSITIONS else _BINNED
    if field_type == "quantitative":
        allowed = ("sqrt" if channel == "size" else "linear", *_CURVES, *binned)
    elif field_type == "temporal":
        allowed = ("time", "linear", *binned)
    else:
        allowed = ("point", "band") if channel[0] in POSITIONS else ("ordinal", "point", "band")
    kind = spec.type or allowed[0]
    if kind not in allowed:
        choices = listed(list(dict.fromkeys(allowed)))
        message = f"a {kind} scale can't show a {field_type} field on {channel}. Use {choices}"
        raise refuse(f'{message}, or change the channel\'s "type".', "type")
    given = spec.model_dump(by_alias=True, exclude_none=True, exclude={"domain", "range"})
    for key, kinds in _TYPES_BY_KEY.items():
        if key in given and kind not in kinds:
            raise refuse(f'has no effect on a {kind} scale. Remove it, or set "type" to {kinds[0]}.', key)
    return kind


def fit_scale(spec: Scale, kind: ScaleType, channel: str, column: Column, tick_count: int) -> AnyScale:
    if kind in _DISCRETE:
        return _fit_discrete(spec, column)
    if kind in _BINNED:
        return _fit_binned(spec, kind, column)
    return _fit_continuous(spec, kind, channel, column, tick_count)


def _time_kind(column: Column) -> TimeKind:
    if column.dtype == pl.Time:
        return "time of day"
    return "date" if column.is_time else None


def _given_domain(spec: Scale, column: Column) -> list[float]:
    return [to_number(value, column, "domain", index) for index, value in enumerate(spec.domain or [])]


def _fit_discrete(spec: Scale, column: Column) -> Discrete:
    categories = column.categories
    if len(categories) > MAX_CATEGORIES:
        raise refuse(f"{quoted(column.name)} has over {MAX_CATEGORIES:,} categories. Use another column.")
    if spec.domain is None:
        return Discrete(categories, np.arange(len(categories)))
    domain = to_categories(spec.domain, column, "domain")
    if domain.n_unique() < len(domain):
        raise refuse(f"lists {quoted(domain.filter(domain.is_duplicated())[0])} twice. Keep one.", "domain")
    return Discrete(domain, indexes_in(categories, domain))


def _fit_binned(spec: Scale, kind: ScaleType, column: Column) -> Binned:
    domain = _given_domain(spec, column)
    if kind == "threshold":
        if not domain or any(np.diff(domain) <= 0):
            raise refuse("a threshold scale needs its cuts here, in ascending order.", "domain")
        return Binned(np.array(domain), _time_kind(column))
    classes = spec.count or (len(spec.range) if spec.range and len(spec.range) > 1 else 5)
    fractions = np.arange(1, classes) / classes
    if kind == "quantile":
        values = np.array(domain) if domain else column.numbers.drop_nulls().to_numpy()
        return Binned(np.quantile(values, fractions) if len(values) else fractions, _time_kind(column))
    if domain and (len(domain) != 2 or domain[0] >= domain[1]):
        raise refuse("a quantize scale takes a low end and a high end.", "domain")
    linear = Continuous((domain[0], domain[1]) if domain else column.extent or (0, 1), time_kind=_time_kind(column))
    linear = replace(linear, clock=column.clock)
    if not domain and spec.zero:
        linear = replace(linear, domain=(min(linear.domain[0], 0), max(linear.domain[1], 0)))
    low, high = (with_nice_domain(linear, 3) if not domain and spec.nice else linear).domain
    return Binned(np.array([float(f"{low + (high - low) * s:.15g}") for s in fractions]), linear.time_kind)


def _fit_continuous(spec: Scale, kind: ScaleType, channel: str, column: Column, tick_count: int) -> Continuous:
    scale = Continuous((0, 1), time_kind=_time_kind(column))
    if kind == "log":
        scale = Continuous((1, 10), "log", spec.base or 10)
        if spec.zero:
            raise refuse("a log scale can't reach zero. Use symlog, or remove this key.", "zero")
    elif kind == "symlog":
        scale = Continuous((0, 1), "symlog", spec.constant or 1)
    elif kind in ("sqrt", "pow"):
        scale = Continuous((0, 1), "pow", 0.5 if kind == "sqrt" else spec.exponent or 1)
    scale = replace(scale, clock=column.clock)
    mid = None if spec.domain_mid is None else to_number(spec.domain_mid, column, "domainMid")
    if domain := _given_domain(spec, column):
        if len(domain) == 3 and channel == "color":
            mid = domain.pop(1)
        if len(domain) > 2 and CHANNELS[channel].keys == "style":
            return _with_stops(scale, domain, mid)
        if len(domain) != 2:
            raise refuse(f"a {kind} scale takes two ends, not {len(domain)}.", "domain")
        if domain[0] == domain[1]:
            raise refuse("its two ends are the same. Move them apart.", "domain")
        if kind == "log" and not (min(domain) > 0 or max(domain) < 0):
            raise refuse("a log scale can't reach or cross zero. Use symlog, or keep to one sign.", "domain")
        if mid is not None and not min(domain) < mid < max(domain):
            raise refuse("the middle value must lie between the two ends.", "domain")
        return replace(scale, domain=(domain[0], domain[1]), mid=mid)
    low, high = (log_extent(column) if kind == "log" else column.extent) or scale.domain
    if spec.zero or (spec.zero is None and CHANNELS[channel].zero and kind != "log" and not scale.time_kind):
        low, high = min(low, 0), max(high, 0)
    if mid is not None:
        if kind == "log" and mid * low <= 0:
            raise refuse("on a log scale it must have the same sign as the data.", "domainMid")
        # Symmetric, so that equal distances from the middle get equally strong colours.
        centred = replace(scale, domain=(mid, mid * 2 or 1), mid=mid)
        radius = float(np.abs(centred.normalize([low, high])).max()) or 1.0
        with np.errstate(over="ignore"):
            low, high = sorted(map(float, centred.invert([-radius, radius])))
        if not np.isfinite([low, high]).all() or (kind == "log" and not (low and high)):
            raise refuse("lies too far from the values. Move it among them.", "domainMid")
    scale = replace(scale, domain=(low, high), mid=mid)
    if spec.nice or (spec.nice is None and channel in POSITIONS):
        scale = with_nice_domain(scale, tick_count)
    low = scale.domain[0] if spec.domain_min is None else to_number(spec.domain_min, column, "domainMin")
    high = scale.domain[1] if spec.domain_max is None else to_number(spec.domain_max, column, "domainMax")
    if (low, high) != scale.domain and (low >= high or (kind == "log" and low * high <= 0)):
        key = "domainMin" if spec.domain_min is not None else "domainMax"
        raise refuse("leaves no domain that this scale can show. Move it, or give the whole domain.", key)
    return replace(scale, domain=(low, high))


def _with_stops(scale: Continuous, stops: list[float], mid: float | None) -> Continuous:
    """The scale with a piecewise domain."""
    if mid is not None:
        raise refuse("has no effect on a domain with several stops. Remove it.", "domainMid")
    if (wrong := np.flatnonzero(np.sign(np.diff(stops)) * np.sign(stops[-1] - stops[0]) <= 0)).size:
        raise refuse("the stops must all rise, or all fall. Put them in order, each once.", "domain", int(wrong[0]) + 1)
    if scale.curve == "log" and not (min(stops) > 0 or max(stops) < 0):
        raise refuse("a log scale can't reach or cross zero. Use symlog, or keep to one sign.", "domain")
    return replace(scale, domain=(stops[0], stops[-1]), stops=tuple(stops))


def log_extent(column: Column) -> tuple[float, float] | None:
    """The column's extent. If that reaches zero, the extent of its positive values, or else of its negative ones."""
    extent = column.extent
    if extent is None or extent[0] > 0 or extent[1] < 0:
        return extent
    numbers = (run.numbers for run in column.runs())
    ends = [Column(each.filter(each > 0 if extent[1] > 0 else each < 0), column.type).ends for each in numbers]
    return Column(pl.concat(ends), column.type).extent


def starting_below(scale: Continuous, least: float, is_nice: bool) -> Continuous:
    """The log scale, widened towards zero if a bar from that end to the `least` value would be too short to see."""
    (near, far), base, size = sorted(map(abs, scale.domain)), scale.parameter, abs(least)
    decades = math.log10(far) - math.log10(size)
    start = max(size / 10 ** (decades * _SHORTEST_BAR / (1 - _SHORTEST_BAR) if decades else 0.3), 1e-300)
    if near <= start:
        return scale
    if is_nice:
        power = _power(base, math.floor(math.log(start, base)))
        digits = (2, 5) if base == 10 and decades < 1 else ()
        start = max([power, *(power * digit for digit in digits if power * digit <= start)])
    return _with_magnitudes(scale, start, far)


def between_powers(scale: Continuous, extent: tuple[float, float]) -> Continuous:
    """The log scale with Vega's domain: the extent, rounded outwards to whole powers of the base."""
    near, far = (round(math.log(size, scale.parameter), 9) for size in sorted(map(abs, extent)))
    ends = _power(scale.parameter, math.floor(near)), _power(scale.parameter, math.ceil(far))
    return _with_magnitudes(scale, *ends) if 0 < ends[0] < ends[1] < math.inf else scale


def _power(base: float, exponent: int) -> float:
    with np.errstate(over="ignore"):
        return float(f"1e{exponent}") if base == 10 else float(np.float64(base) ** exponent)


def _with_magnitudes(scale: Continuous, near: float, far: float) -> Continuous:
    return replace(scale, domain=(near, far) if scale.domain[0] > 0 else (-far, -near))
