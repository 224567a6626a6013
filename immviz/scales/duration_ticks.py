"""Round lengths of time, for the ticks and bins of durations. They are in seconds."""

import math

from immviz.data.values.durations import UNITS

_DECIMAL = (1, 2, 5)
_MULTIPLES = {"s": (1, 2, 5, 10, 15, 30), "min": (1, 2, 5, 10, 15, 30), "h": (1, 2, 3, 6, 12)}
_STEPS = [
    *(float(f"{digit}e{power}") for power in range(-12, 0) for digit in _DECIMAL),
    *(UNITS[unit] * multiple for unit, multiples in _MULTIPLES.items() for multiple in multiples),
    *(UNITS["d"] * digit * 10**power for power in range(15) for digit in _DECIMAL),
]
_DECADES = [
    *(float(f"1e{power}") for power in range(-12, 2)),
    *(UNITS[unit] * multiple for unit in ("min", "h") for multiple in (1, 10 if unit == "min" else 6)),
    *(UNITS["d"] * 10**power for power in range(15)),
]


def least_duration_step(seconds: float) -> float | None:
    """The shortest round step that is at least so long, or None if that is no length."""
    return next((step for step in _STEPS if step >= seconds * (1 - 1e-9)), None) if seconds > 0 else None


def covering(low: float, high: float, count: int) -> list[float]:
    """About `count` evenly stepped durations, from at or before `low` to at or after `high`."""
    rough = (high - low) / count
    step = rough if rough > _STEPS[-1] else min(_STEPS, key=lambda step: abs(math.log(step) - math.log(rough)))
    indexes = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [float(f"{index * step:.15g}") for index in indexes]


def log_ticks(low: float, high: float, count: int) -> list[float]:
    """Durations that are each several times the one before, such as 10 s, 1 min, 10 min and 1 h."""
    found = [step for step in _DECADES if low * (1 - 1e-9) <= step <= high * (1 + 1e-9)]
    if len(found) < 3:
        found = [step for step in _STEPS if low * (1 - 1e-9) <= step <= high * (1 + 1e-9)]
    return found[:: max(1, round(len(found) / count / 1.5))]
