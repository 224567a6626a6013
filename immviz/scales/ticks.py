"""Ticks and nice domains for continuous scales."""

import math
from dataclasses import replace

import numpy as np

from immviz.scales import duration_ticks, time_ticks
from immviz.scales.kinds import Continuous


def ticks(scale: Continuous, count: int) -> list[float]:
    """About `count` round values within the domain, ascending."""
    low, high = sorted(scale.domain)
    if low == high:
        return [low]
    if scale.time_kind:
        return time_ticks.ticks(low, high, count, scale.clock)
    if scale.clock.is_duration and len(found := _duration_ticks(scale, low, high, count)) >= 2:
        return found
    if scale.curve == "log":
        sign = math.copysign(1, low)
        near, far = sorted((abs(low), abs(high)))
        return sorted(sign * tick for tick in _log_ticks(near, far, scale.parameter, count))
    if scale.curve == "symlog" and len(found := _symlog_ticks(low, high, scale.parameter, count)) >= 3:
        return found
    return _linear_ticks(low, high, count)


def with_nice_domain(scale: Continuous, count: int) -> Continuous:
    """The scale with its domain widened to round ends."""
    low, high = scale.domain
    if low == high:
        return scale
    if scale.time_kind:
        low, high = time_ticks.nice(low, high, 2 * count, scale.clock)
    elif scale.clock.is_duration and scale.curve != "log":
        steps = duration_ticks.covering(low, high, 2 * count)
        low, high = min(low, steps[0]), max(high, steps[-1])
    elif scale.curve == "log":
        sign = math.copysign(1, low)
        near, far = sorted((abs(low), abs(high)))
        candidates = _powers(near, far, scale.parameter, (1, 2, 5) if scale.parameter == 10 else (1,))
        if far / near < 4:
            return replace(scale, domain=_nice_linear(low, high, 4 * count))
        near = max((value for value in candidates if value <= near), default=near)
        far = min((value for value in candidates if value >= far), default=far)
        low, high = sorted((sign * near, sign * far))
    else:
        low, high = _nice_linear(low, high, 2 * count)
    return replace(scale, domain=(low, high)) if math.isfinite(low) and math.isfinite(high) else scale


def _duration_ticks(scale: Continuous, low: float, high: float, count: int) -> list[float]:
    if scale.curve in ("log", "symlog") and low >= 0:
        least = low or scale.parameter
        return [*([0.0] if low == 0 else []), *duration_ticks.log_ticks(least, high, count)]
    return [value for value in duration_ticks.covering(low, high, count) if low <= value <= high]


def _step(low: float, high: float, count: int) -> tuple[int, int]:
    """The tick step, which is 1, 2, 5 or 10 times a power of ten, as that factor and that power."""
    rough = max(high / count - low / count, max(abs(low), abs(high)) * 1e-15, 1e-300)
    power = math.floor(math.log10(min(rough, 1e307)))
    digit = min((1, 2, 5, 10), key=lambda digit: abs(math.log(digit * 10.0**power / min(rough, 1e307))))
    return digit, power


def _decimal(digits: float, power: int) -> float:
    # Through text, so that three tenths is 0.3 and not 0.30000000000000004.
    return float(f"{digits}e{power}")


def _linear_ticks(low: float, high: float, count: int) -> list[float]:
    digit, power = _step(low, high, count)
    step = _decimal(digit, power)
    indexes = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    found = [_decimal(index * digit, power) for index in indexes]
    return found if len(found) >= min(count, 2) or count > 100 else _linear_ticks(low, high, count * 2)


def _nice_linear(low: float, high: float, count: int) -> tuple[float, float]:
    for _ in range(2):  # widening can change the step, but then it settles
        digit, power = _step(low, high, count)
        step = _decimal(digit, power)
        wide_low = _decimal(math.floor(low / step + 1e-9) * digit, power)
        wide_high = _decimal(math.ceil(high / step - 1e-9) * digit, power)
        if not math.isfinite(wide_high - wide_low):
            break
        low, high = min(low, wide_low), max(high, wide_high)
    return low, high


def _powers(low: float, high: float, base: float, digits: tuple[int, ...], stride: int = 1) -> list[float]:
    """Every `stride`th power of `base` round `low` to `high`. In base 10, each is multiplied by each of `digits`."""
    powers = range(math.floor(math.log(low, base)) - 1, math.ceil(math.log(high, base)) + 1)
    with np.errstate(over="ignore"):
        return [
            _decimal(digit, power) if base == 10 else float(np.float64(base) ** power)
            for power in powers
            if power % stride == 0
            for digit in digits
        ]


def _log_ticks(low: float, high: float, base: float, count: int) -> list[float]:
    decades = math.log(high, base) - math.log(low, base)
    digits = (1, 2, 5) if base == 10 and decades * 3 <= count * 1.7 else (1,)
    steps = _powers(low, high, base, digits, max(1, round(decades / count / 1.2)))
    found = [value for value in steps if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]
    return found if len(found) >= 3 or decades > 1 else _linear_ticks(low, high, count)


def _symlog_ticks(low: float, high: float, constant: float, count: int) -> list[float]:
    decades = sum(math.log10(max(end / constant, 1)) for end in (-low, high))
    steps = _powers(constant, max(-low, high, constant), 10, (1,), max(1, round(decades / count)))
    outer = [step for step in steps if step > constant * 2]
    return [value for value in (*(-step for step in reversed(outer)), 0.0, *outer) if low <= value <= high]
