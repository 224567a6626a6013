"""Formats values for axes and legends, with a subset of d3-format and d3-time-format."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from immviz.data.clock import Clock, as_nanoseconds, is_repeated, local_time, zone_of
from immviz.data.values.codes import numbers_in
from immviz.data.values.durations import duration_text
from immviz.problems import quoted, refuse
from immviz.scales import time_ticks

_FORMAT = re.compile(
    r"(?P<sign>\+?)(?P<currency>[$€£¥]?)(?P<group>,?)(?P<digits>\.\d\d?)?(?P<trim>~?)(?P<kind>[defgs%]?)"
)
_DATE_FORMAT = re.compile(r"(?:[^%\x00-\x1f]|%[aAbBdHIjLmMpSUwWyY%])*")
_PLAIN = Clock()
_SUFFIXES = {3: "k", 6: "M", 9: "B", 12: "T"}
_SI = dict(zip(range(-12, 19, 3), ("p", "n", "µ", "m", "", "k", "M", "G", "T", "P", "E"), strict=True))
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def label_values(
    values: Sequence[float], time_kind: str | None, pattern: str | None, clock: Clock = _PLAIN
) -> tuple[list[str], str]:
    """A label for each value, and the part common to all that the labels leave out, such as the year."""
    if time_kind:
        return _label_times([*map(clock.nanoseconds, values)], time_kind == "date", pattern, clock.zone)
    if pattern:
        texts = [_format_number(value, pattern) for value in values]
    else:
        texts = [*map(duration_text, values)] if clock.is_duration else _label_numbers(values)
    return [text.replace("-", "−") for text in texts], ""


def label_categories(values: pl.Series, pattern: str | None, clock: Clock = _PLAIN) -> tuple[list[str], str]:
    if values.dtype.is_temporal():
        return _label_times(as_nanoseconds(values).to_list(), values.dtype != pl.Time, pattern, zone_of(values.dtype))
    if values.dtype.is_numeric() and (pattern or clock.is_duration):
        return label_values(values.to_list(), None, pattern, clock)
    if values.dtype.is_float():
        short = [f"{value:.7g}" for value in values]
        return short if len(set(short)) == len(short) else [f"{value:.15g}" for value in values], ""
    texts = values.cast(pl.String).to_list()
    if values.dtype != pl.Boolean and pattern and _FORMAT.fullmatch(pattern):  # numbers, as they were written
        pairs = zip(texts, numbers_in(values), strict=True)
        return [text if number is None else label_values([number], None, pattern)[0][0] for text, number in pairs], ""
    return texts, ""


def _label_times(instants: list[int], has_date: bool, pattern: str | None, zone: str | None) -> tuple[list[str], str]:
    if pattern:
        moments = [local_time(instant, zone) for instant in instants]
        texts = [_format_time(moment, pattern) for moment in moments]
        counts = Counter(texts)
        is_unclear = (counts[text] > 1 and is_repeated(moment) for text, moment in zip(texts, moments, strict=True))
        return [f"{t} {m.tzname()}" if both else t for t, m, both in zip(texts, moments, is_unclear, strict=True)], ""
    return time_ticks.labels(instants, has_date, zone)


def check_format(pattern: str, is_time: bool) -> None:
    if is_time and not _DATE_FORMAT.fullmatch(pattern):
        raise refuse(f'{quoted(pattern)} is not a date format. Write one such as "%d %b %Y" or "%H:%M".')
    if not is_time and not _FORMAT.fullmatch(pattern):
        raise refuse(f'{quoted(pattern)} is not a number format. Write one such as ".1f", "$,d" or ".0%".')


def _format_time(moment: datetime, pattern: str) -> str:
    milliseconds = f"{moment.microsecond // 1000:03}"
    return re.sub("%.", lambda code: milliseconds if code[0] == "%L" else moment.strftime(code[0]), pattern)


def _format_number(value: float, pattern: str) -> str:
    parts = _FORMAT.fullmatch(pattern)
    assert parts, "check_format has passed"
    kind, digits, suffix = parts["kind"] or "g", parts["digits"] or "", ""
    magnitude = abs(value)
    if kind == "s":
        power = min(18, max(-12, _exponent(magnitude) // 3 * 3))
        rounded = float(f"{magnitude / 10.0**power:{digits}g}")
        magnitude, kind, digits, suffix = rounded, "g", "", _SI[power]
    elif kind == "d":
        kind, digits = "f", ".0"
    elif kind == "g":
        digits = digits or ".12"
    text = f"{magnitude:{parts['group']}{digits}{kind}}"
    if parts["trim"] or not digits:
        text = re.sub(r"(\.\d*?)0+(?=\D|$)", lambda zeros: zeros[1].rstrip("."), text)
    return ("-" if value < 0 else parts["sign"]) + parts["currency"] + text + suffix


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)) + 1e-12) if value else 0


def _significant_digits(value: float) -> str:
    return np.format_float_scientific(abs(value)).split("e")[0].replace(".", "").rstrip("0")


def _label_numbers(values: Sequence[float]) -> list[str]:
    """Labels in one notation, with as few digits as show every value exactly."""
    exponents = [_exponent(value) for value in values if value] or [0]
    digits = [len(_significant_digits(value)) for value in values]
    longest = max(digits, default=0)
    if max(exponents) >= 15 or (min(exponents) < -4 and longest < 5):
        return [_scientific(value) for value in values]
    if max(exponents) >= 5 and longest <= 3:
        powers = [max(0, _exponent(value) // 3 * 3) for value in values]
        return [f"{v / 10**p:g}{_SUFFIXES.get(p, '')}" for v, p in zip(values, powers, strict=True)]
    decimals = [max(0, count - 1 - _exponent(value)) for value, count in zip(values, digits, strict=True)]
    if max(exponents) - min(exponents) <= 1:
        decimals = [max(decimals, default=0)] * len(values)
    group = "," if max(exponents) >= 4 else ""  # so that years stay whole
    return [f"{value + 0.0:{group}.{places}f}" for value, places in zip(values, decimals, strict=True)]


def _scientific(value: float) -> str:
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.13e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    factor = mantissa.removesuffix("1") if mantissa in ("1", "-1") else mantissa + "×"
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPT)}"
