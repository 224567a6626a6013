"""Infers a column's type from all its values, not only the first few."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from immviz.data.clock import zone_of
from immviz.data.column import Column
from immviz.data.values.codes import own_text
from immviz.data.values.dates import (
    are_seasons,
    dates_from_numbers,
    outside_calendar,
    read_dates,
    read_with_pattern,
    shown_in,
)
from immviz.data.values.durations import are_durations, as_seconds, read_durations
from immviz.data.values.extensions import without_extension
from immviz.data.values.numbers import NumberStyle, guess_number_style, read_numbers
from immviz.problems import counted, quoted, refuse
from immviz.spec.encoding import FieldType
from immviz.spec.source import Format

_NULL_WORDS = ["NA", "N/A", "n/a", "N.A.", "n.a.", "#N/A", "<NA>", "null", "NULL", "Null", "NaN", "nan", "NaT", "\\N"]
# These can be real categories, so they count as missing only among numbers and dates.
_NUMERIC_NULL_WORDS = [
    *{word.lower() for word in _NULL_WORDS},
    *["none", "nil", "missing", "unknown", "-", "--", "---", "–", "—", "?", ".", "..", "...", "#na", "#null!"],
]
_SAMPLE = 1000
_MIN_SHARE = 0.6
"""The share of a column's values that must be numbers, or dates, for the column to be."""

_Parser = Callable[[pl.Series], tuple[pl.Series, list[str]]]


@dataclass(frozen=True)
class Hints:
    """What type inference knows about a column's source."""

    format: Format = field(default_factory=Format)
    style: NumberStyle = field(default_factory=NumberStyle)
    has_types: bool = False
    """The source tells numbers from text itself, so text that looks like a number is still text."""
    is_typed: bool = False
    """The columns' types have been inferred already."""


def text_hints(options: Format, rows: pl.DataFrame | None = None, delimiter: str = "") -> Hints:
    """Hints for a source whose text may hold numbers. Unless it is set, the decimal mark is guessed from `rows`."""
    if options.decimal:
        return Hints(options, NumberStyle(options.decimal, forced=True))
    return Hints(options, NumberStyle() if rows is None else guess_number_style(rows.head(200), delimiter))


def type_column(series: pl.Series, declared: FieldType | None, hints: Hints) -> Column:
    """A raw series as a Column: parsed, with missing values null, and of the declared or the inferred type."""
    notes: list[str] = []
    is_duration, series = series.dtype == pl.Duration, with_supported_dtype(series, hints)
    if pattern := hints.format.dates.get(series.name):
        series, notes = _with_pattern(series.cast(pl.String), pattern, hints)
    elif series.dtype == pl.String or (series.dtype == pl.Enum and declared in ("quantitative", "temporal")):
        series, notes, is_duration = _read_text(series.cast(pl.String), declared, hints)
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
    if series.dtype in (pl.Date, pl.Datetime) and (far := outside_calendar(series)) is not None:
        notes.append(f"{counted(int(far.sum()), 'date')} outside the years 1 to 9999, counted as missing.")
        series = series.set(far, None)
    if declared == "quantitative" and series.dtype == pl.Boolean:
        series = series.cast(pl.Int8)
    is_duration = is_duration and series.dtype.is_numeric()
    return Column(series, declared or _field_type(series.dtype), tuple(notes), is_duration=is_duration)


def kept_text(raw: pl.Series | None, parsed: pl.Series, is_duration: bool, hints: Hints) -> pl.Series | None:
    """The text that a column was parsed from, as ordered categories, or None if parsing it lost nothing."""
    if raw is None or raw.dtype == pl.Enum:  # kept already, by the table that this one comes from
        return raw
    if len(raw) != len(parsed):
        raise refuse("changed while it was being read. Open it again.")
    return own_text(_as_categories(raw, hints), parsed, is_duration)


def means_missing(values: pl.Series) -> pl.Series:
    """Whether each value is null, or a word such as `none` that stands for no value among numbers."""
    return values.cast(pl.String).str.to_lowercase().is_in(["", *_NUMERIC_NULL_WORDS]).fill_null(True)


def _field_type(dtype: pl.DataType) -> FieldType:
    if dtype.is_numeric():
        return "quantitative"
    if dtype.is_temporal():
        return "temporal"
    return "ordinal" if dtype == pl.Enum else "nominal"


def infinite_notes(count: int) -> list[str]:
    return [f"{counted(count, 'infinite value')} can't be placed, and counted as missing."] if count else []


def with_supported_dtype(series: pl.Series, hints: Hints) -> pl.Series:
    """The series in a dtype that columns support: durations as seconds, nested values as JSON, and so on."""
    if series.dtype.is_extension():
        series = without_extension(series)
    if series.dtype == pl.Duration:
        return as_seconds(series)
    if series.dtype in (pl.Decimal, pl.Int128, pl.UInt128):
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
    keeps_zone = hints.is_typed and hints.format.time_zone == "UTC"  # it was chosen when the column was typed
    return shown_in(series, (keeps_zone and zone_of(series.dtype)) or hints.format.time_zone)


def _with_nulls(text: pl.Series, missing: pl.Series) -> pl.Series:
    return text.set(missing.fill_null(False), None) if missing.any() else text


def _cleaned(text: pl.Series, hints: Hints) -> pl.Series:
    """The text trimmed, and null wherever a number or a date would be missing."""
    text = text.str.strip_chars()
    if hints.format.missing is not None:
        return _with_nulls(text, text.is_in(["", *hints.format.missing]))
    return _with_nulls(text, text.str.to_lowercase().is_in(["", *_NUMERIC_NULL_WORDS]))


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
    missing = _NULL_WORDS if hints.format.missing is None else hints.format.missing
    if hints.format.missing is None and (text == "NA").any():
        others = text.filter(~text.is_in(["", *missing]))
        if len(others) and others.str.contains("^[A-Z]{2}$").all():  # Namibia, or North America
            missing = missing[1:]
    return _with_nulls(text, text.is_in(["", *missing]))


def _unparsed_notes(text: pl.Series, parsed: pl.Series, noun: str) -> list[str]:
    rows = (parsed.is_null() & text.is_not_null()).arg_true()
    if not len(rows):
        return []
    example = f"{quoted(text[rows[0]])} in row {rows[0] + 1:,}"
    message = f"{counted(len(rows), 'value')} can't be read as {noun}, and counted as missing, such as {example}."
    return [f'{message} Correct the file, or make the column nominal under "data.types".']


def _with_pattern(text: pl.Series, pattern: str, hints: Hints) -> tuple[pl.Series, list[str]]:
    present = _cleaned(text, hints)
    try:
        parsed = read_with_pattern(present, pattern, hints.format.time_zone)
    except pl.exceptions.PolarsError:
        message = f'{quoted(pattern)} is not a date pattern. Write one such as "%d/%m/%Y %H:%M".'
        raise refuse(message, "format", "dates", text.name) from None
    return parsed, _unparsed_notes(present, parsed, "dates")


def _read_text(text: pl.Series, declared: FieldType | None, hints: Hints) -> tuple[pl.Series, list[str], bool]:
    """The text as numbers, durations or dates if enough of it can be, and otherwise as categories; any warnings; and
    whether it is durations."""
    european = hints.style.european or hints.style.decimal == ","
    parsers: dict[str, _Parser] = {
        "numbers": lambda values: read_numbers(values, hints.style),
        "dates": lambda values: read_dates(values, hints.format.date_order, hints.format.time_zone, european),
    }
    if declared == "nominal" or (hints.is_typed and declared in (None, "ordinal")):
        return _as_categories(text, hints), [], False
    if declared == "quantitative":
        del parsers["dates"]
    elif hints.has_types and declared != "temporal":
        del parsers["numbers"]
    filled = text.drop_nulls()
    sample = _cleaned(filled.gather_every(max(1, len(filled) // _SAMPLE)), hints).drop_nulls()
    if not len(sample):
        sample = _cleaned(filled, hints).drop_nulls().head(_SAMPLE)
    must_parse = declared in ("quantitative", "temporal")
    min_share = 1.0 if declared == "ordinal" else _MIN_SHARE
    has_digits = sample.str.contains(r"\d").sum() >= min_share * len(sample) > 0
    if not (has_digits or must_parse or sample.str.contains("(?i)inf").any()):
        return _as_categories(text, hints), [], False
    if not must_parse and are_seasons(sample):
        return _as_categories(text, hints), [], False
    if declared != "temporal" and are_durations(sample):
        parsers = {"durations": read_durations}
    for noun, parse in parsers.items():
        is_forced = must_parse and noun == list(parsers)[-1]
        if not is_forced and (not len(sample) or parse(sample)[0].count() < min_share * len(sample)):
            continue
        present = _cleaned(text, hints)
        if noun == "numbers" and not must_parse and present.str.contains(r"^(0\d+|\d{19,})$").any():
            break  # leading zeros, or more digits than any quantity has, mark postcodes and ids
        parsed, notes = parse(present)
        if is_forced or parsed.count() >= min_share * present.count():
            return parsed.alias(text.name), notes + _unparsed_notes(present, parsed, noun), noun == "durations"
    return _as_categories(text, hints), [], False
