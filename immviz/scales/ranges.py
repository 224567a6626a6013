"""Resolves a scale's range: its outputs, such as colours or sizes. Errors have paths relative to the scale."""

from dataclasses import dataclass

import numpy as np

from immviz.channels import CHANNELS, POSITIONS
from immviz.problems import counted, quoted, refuse, suggest
from immviz.scales import colors
from immviz.scales.kinds import AnyScale, Binned, Continuous, Discrete
from immviz.scales.mapping import Outputs
from immviz.spec.encoding import FieldType, Scale, ScaleType


@dataclass(frozen=True)
class Defaults:
    """The default outputs, from the theme and the geometry."""

    categorical: tuple[str, ...]
    sequential: tuple[str, float, float]
    """A scheme, and the part of it that stands out from the background."""
    diverging: str
    color: str
    missing_color: str
    size: float
    largest_size: float
    size_limit: float
    opacity: float


def check_output(channel: str, value: object, defaults: Defaults, *path: str | int) -> float:
    """Checks a constant or a range value from the spec, and returns it as the number that shaders get."""
    declared = CHANNELS[channel]
    if declared.output == "color":
        return colors.parse_color(value, *path)
    if declared.names:
        if value not in declared.names:
            raise refuse(f"no {channel} {quoted(value)}. {suggest(value, declared.names)}", *path)
        return declared.names.index(str(value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise refuse(f"{channel} takes a number, not {quoted(value)}.", *path)
    low, high = (0, defaults.size_limit) if declared.output == "length" else declared.limits
    if not low <= value <= high:
        pixels = " For pixels, set geometry.sizeUnit to px." if channel == "size" and value > high else ""
        raise refuse(f"{channel} runs from {low:g} to {high:g}, not {value:g}.{pixels}", *path)
    return float(value)


def fit_outputs(
    spec: Scale, kind: ScaleType, scale: AnyScale, channel: str, field_type: FieldType, defaults: Defaults
) -> Outputs:
    """The scale's range: the stops that a continuous scale interpolates, or an output for each class."""
    given = [check_output(channel, v, defaults, "range", i) for i, v in enumerate(spec.range or [])]
    if CHANNELS[channel].output == "color":
        outputs = _colors(spec, np.array(given, np.uint32), scale, field_type, defaults)
    else:
        for key, value in (("scheme", spec.scheme), ("domainMid", spec.domain_mid)):
            if value is not None:
                raise refuse(f"applies to color only, not to {channel}. Remove it.", key)
        outputs = _numbers(spec, kind, given, scale, channel, defaults)
    return outputs[::-1] if spec.reverse else outputs


def _numbers(
    spec: Scale, kind: ScaleType, given: list[float], scale: AnyScale, channel: str, defaults: Defaults
) -> Outputs:
    declared = CHANNELS[channel]
    if declared.names:
        if isinstance(scale, Continuous):
            raise refuse(f"{channel} shows categories. Make the field ordinal, or use a quantize scale.", "type")
        numbers = given or [declared.names.index(name) for name in declared.default_names]
        return np.resize(np.array(numbers, np.float64), scale.classes)
    if not isinstance(scale, Continuous) and len(given) == scale.classes and kind not in ("point", "band"):
        return np.array(given)
    stops = len(scale.stops) if isinstance(scale, Continuous) else 0 if channel in POSITIONS else scale.classes
    if isinstance(scale, Continuous) and given and len(given) == stops:
        return np.array(given)
    if given and len(given) != 2:
        raise refuse(f"takes two ends{f', or {stops} values' if stops else ''}, not {len(given)}.", "range")
    from_zero = isinstance(scale, Continuous) and scale.domain[0] == 0
    smallest = 0 if from_zero else defaults.largest_size / 4
    start, end = given or ((smallest, defaults.largest_size) if declared.output == "length" else declared.default_range)
    if isinstance(scale, Continuous):
        return np.array([start, end], np.float64)
    first, step, _ = _band_layout(spec, kind, scale.classes, channel[0] in POSITIONS)
    return np.asarray(start + (end - start) * (first + step * np.arange(scale.classes)))


def _band_layout(spec: Scale, kind: ScaleType, classes: int, is_position: bool) -> tuple[float, float, float]:
    """The first category's centre, the step and the bandwidth, as fractions of the range."""
    default = 0.5 if kind == "point" and is_position else 0.0
    padding = default if spec.padding is None else spec.padding
    inner = padding if spec.padding_inner is None else spec.padding_inner
    if kind != "band":
        inner = 1.0
    outer = padding if spec.padding_outer is None else spec.padding_outer
    total = classes - inner + 2 * outer
    if total <= 0:
        return 0.5, 0.0, 0.8
    return (outer + (1 - inner) / 2) / total, 1 / total, ((1 - inner) or 0.8) / total


def band_width(spec: Scale, kind: ScaleType, scale: AnyScale) -> float:
    """A discrete scale's bandwidth, in the units of its range. A point scale's is 0.8 of its step."""
    if not isinstance(scale, Discrete):
        return 0.0
    ends = [end for end in spec.range or (0, 1) if isinstance(end, int | float)]
    return _band_layout(spec, kind, scale.classes, True)[2] * abs(ends[-1] - ends[0])


def _colors(spec: Scale, given: colors.Colors, scale: AnyScale, field_type: FieldType, defaults: Defaults) -> Outputs:
    if len(given) and spec.scheme:
        raise refuse('give "range" or "scheme", not both.', "scheme")
    if len(given):
        stops, is_categorical = given, field_type == "nominal" or len(given) >= getattr(scale, "classes", 0)
        if isinstance(scale, Binned) and len(given) != scale.classes and not spec.count:
            raise refuse(f"has {counted(len(given), 'colour')} for {scale.classes} bins. Give one each.", "range")
        if isinstance(scale, Continuous) and scale.stops and len(given) not in (2, len(scale.stops)):
            raise refuse(f"has {counted(len(given), 'colour')} for {len(scale.stops)} stops. Give one each.", "range")
    elif spec.scheme:
        stops, is_categorical = colors.scheme(spec.scheme)
    elif isinstance(scale, Discrete) and field_type == "nominal":
        few = scale.classes <= len(defaults.categorical)
        stops, is_categorical = (colors.parse_colors(defaults.categorical), True) if few else colors.scheme("tab20")
    elif isinstance(scale, Continuous) and scale.mid is not None:
        stops, is_categorical = colors.scheme(defaults.diverging)
    else:
        name, start, end = defaults.sequential
        stops, is_categorical = colors.sample(colors.scheme(name)[0], np.linspace(start, end, 256)), False
    if isinstance(scale, Continuous):
        return stops
    if is_categorical:
        return np.resize(stops, scale.classes)
    return colors.sample(stops, np.linspace(0, 1, scale.classes) if scale.classes != 1 else [0.5])
