"""What a column holds. Every value has a say, not only the first few."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from immviz.data.column import Column
from immviz.data.values.dates import dates_from_numbers, read_dates, read_with_pattern, wall_clock
from immviz.data.values.numbers import Style, read_numbers
from immviz.problems import counted, quoted, refuse
from immviz.spec.encoding import FieldType
from immviz.spec.source import Format

_ALWAYS_MISSING = [
    "NA",
    "N/A",
    "n/a",
    "N.A.",
    "n.a.",
    "#N/A",
    "<NA>",
    "null",
    "NULL",
    "Null",
    "NaN",
    "nan",
    "NaT",
    "\\N",
]
# These can be real categories, so they count as missing only among numbers and dates.
_MISSING_AMONG_NUMBERS = [
    *{word.lower() for word in _ALWAYS_MISSING},
    *["none", "nil", "missing", "unknown", "-", "--", "---", "–", "—", "?", ".", "..", "...", "#na", "#null!"],
]
_SAMPLE = 1000
_QUORUM = 0.6
"""The share of a column's values that must be numbers, or dates, for the column to be."""

Reading = Callable[[pl.Series], tuple[pl.Series, list[str]]]


@dataclass(frozen=True)
class Hints:
    format: Format = field(default_factory=Format)
    style: Style = field(default_factory=Style)
    has_types: bool = False
    """The source tells numbers from text itself, so text that looks like a number is still text."""
    is_typed: bool = False
    """Its columns have been through this once already."""


def type_column(series: pl.Series, declared: FieldType | None, hints: Hints) -> Column:
    notes: list[str] = []
    series = plain(series, hints.format.time_zone)
    if pattern := hints.format.dates.get(series.name):
        series, notes = _with_pattern(series.cast(pl.String), pattern, hints)
    elif series.dtype == pl.String or (series.dtype == pl.Enum and declared in ("quantitative", "temporal")):
        series, notes = _read_text(series.cast(pl.String), declared, hints)
    elif series.dtype.is_numeric() and hints.format.missing:
        sentinels = pl.Series(hints.format.missing).cast(pl.Float64, strict=False).drop_nulls()
        series = series.set(series.cast(pl.Float64).is_in(sentinels.implode()).fill_null(False), None)
    # A sum is much the quicker test.
    if series.dtype.is_float() and not math.isfinite(series.sum()) and not series.is_finite().all():
        notes += infinite_notes(int(series.is_infinite().sum()))
        series = series.set(~series.is_finite().fill_null(True), None)
    if declared == "temporal" and series.dtype.is_numeric():
        series, more = dates_from_numbers(series)
        notes += more
    if declared == "quantitative" and series.dtype == pl.Boolean:
        series = series.cast(pl.Int8)
    natural: FieldType = "ordinal" if series.dtype == pl.Enum else "nominal"
    natural = "quantitative" if series.dtype.is_numeric() else "temporal" if series.dtype.is_temporal() else natural
    return Column(series, declared or natural, tuple(notes))


def infinite_notes(count: int) -> list[str]:
    return [f"{counted(count, 'infinite value')} can't be placed, and counted as missing."] if count else []


def plain(series: pl.Series, zone: str) -> pl.Series:
    if series.dtype == pl.Duration:
        return series.dt.total_microseconds() / 1e6
    if series.dtype in (pl.Decimal, pl.Int128):
        return series.cast(pl.Float64)
    if series.dtype == pl.Float16:
        return series.cast(pl.Float32)
    if series.dtype in (pl.Null, pl.Categorical):
        return series.cast(pl.String)
    if series.dtype == pl.Binary:
        return series.bin.encode("hex")
    if series.dtype.is_nested():
        wrapped = series.alias("v").to_frame().to_struct(series.name).struct.json_encode()
        return wrapped.str.slice(5).str.strip_suffix("}").set(series.is_null(), None)
    return wall_clock(series, zone)


def _without(text: pl.Series, missing: pl.Series) -> pl.Series:
    return text.set(missing.fill_null(False), None) if missing.any() else text


def _present(text: pl.Series, hints: Hints) -> pl.Series:
    """Trimmed, and null wherever a number or a date would be missing."""
    text = text.str.strip_chars()
    if hints.format.missing is not None:
        return _without(text, text.is_in(["", *hints.format.missing]))
    return _without(text, text.str.to_lowercase().is_in(["", *_MISSING_AMONG_NUMBERS]))


def _as_categories(text: pl.Series, hints: Hints) -> pl.Series:
    if hints.has_types and hints.format.missing is None:
        return text
    if len(text) > 100 * _SAMPLE and text.head(_SAMPLE).n_unique() < _SAMPLE / 4:
        # Checking each distinct value once is much quicker, and usually finds nothing to change.
        distinct = text.to_frame().lazy().unique().collect().to_series()
        if len(distinct) <= 100 * _SAMPLE and _as_categories(distinct, hints).equals(distinct):
            return text
    text = text.str.strip_chars()
    if text.str.starts_with('="').any():  # how spreadsheets are told to keep leading zeros
        text = text.str.replace(r'^="(.*)"$', "${1}")
    missing = _ALWAYS_MISSING if hints.format.missing is None else hints.format.missing
    if hints.format.missing is None and (text == "NA").any():
        others = text.filter(~text.is_in(["", *missing]))
        if len(others) and others.str.contains("^[A-Z]{2}$").all():  # Namibia, or North America
            missing = missing[1:]
    return _without(text, text.is_in(["", *missing]))


def _lost(text: pl.Series, parsed: pl.Series, noun: str) -> list[str]:
    places = (parsed.is_null() & text.is_not_null()).arg_true()
    if not len(places):
        return []
    example = f"{quoted(text[places[0]])} in row {places[0] + 1:,}"
    fix = 'Correct the file, or make the column nominal under "data.types".'
    return [
        f"{counted(len(places), 'value')} can't be read as {noun}, and counted as missing, such as {example}. {fix}"
    ]


def _with_pattern(text: pl.Series, pattern: str, hints: Hints) -> tuple[pl.Series, list[str]]:
    present = _present(text, hints)
    try:
        parsed = read_with_pattern(present, pattern, hints.format.time_zone)
    except pl.exceptions.PolarsError:
        message = f'{quoted(pattern)} is not a date pattern. Write one such as "%d/%m/%Y %H:%M".'
        raise refuse(message, "format", "dates", text.name) from None
    return parsed, _lost(present, parsed, "dates")


def _is_code(text: pl.Series) -> bool:
    """Leading zeros, or more digits than any quantity has, mark postcodes and ids."""
    return bool(text.str.contains(r"^(0\d+|\d{19,})$").any())


def _read_text(text: pl.Series, declared: FieldType | None, hints: Hints) -> tuple[pl.Series, list[str]]:
    european = hints.style.european or hints.style.decimal == ","
    readings: dict[str, Reading] = {
        "numbers": lambda values: read_numbers(values, hints.style),
        "dates": lambda values: read_dates(values, hints.format.date_order, hints.format.time_zone, european),
    }
    if declared == "nominal" or (hints.is_typed and declared in (None, "ordinal")):
        return _as_categories(text, hints), []
    if declared == "quantitative":
        del readings["dates"]
    elif hints.has_types and declared != "temporal":
        del readings["numbers"]
    filled = text.drop_nulls()
    sample = _present(filled.gather_every(max(1, len(filled) // _SAMPLE)), hints).drop_nulls()
    if not len(sample):
        sample = _present(filled, hints).drop_nulls().head(_SAMPLE)
    insists = declared in ("quantitative", "temporal")
    quorum = 1.0 if declared == "ordinal" else _QUORUM
    looks_numeric = sample.str.contains(r"\d").sum() >= quorum * len(sample) > 0 or sample.str.contains("(?i)inf").any()
    for noun, read in readings.items() if looks_numeric or insists else ():
        is_last_hope = insists and noun == list(readings)[-1]
        if not is_last_hope and (not len(sample) or read(sample)[0].count() < quorum * len(sample)):
            continue
        present = _present(text, hints)
        if noun == "numbers" and not insists and _is_code(present):
            break
        parsed, notes = read(present)
        if is_last_hope or parsed.count() >= quorum * present.count():
            return parsed.alias(text.name), notes + _lost(present, parsed, noun)
    return _as_categories(text, hints), []
