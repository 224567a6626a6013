"""Parses numbers as people write them: 1,234.5 and 1.234,5; $12 and 12 %; (3) and −3."""

import re
from dataclasses import dataclass

import polars as pl

from immviz.problems import quoted

_CURRENCY = r"(?:[A-Z]{1,2}\$|\p{Sc}|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč|Ft|Fr\.)"
_SPACED = r"^[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?$"


def _pattern(decimal: str) -> str:
    point, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    whole = rf"[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}|\d+"
    return rf"^[+-]?(({whole})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?$"


@dataclass(frozen=True)
class NumberStyle:
    """What the rest of the file says about its decimal mark."""

    decimal: str = "."
    certain: bool = False
    forced: bool = False
    european: bool = False
    """The file is separated by semicolons, so the point in 1.234 may well separate thousands."""


def _bare(text: pl.Series) -> pl.Series:
    """The text without currency, percent signs and spaces between thousands, and with any minus in front."""
    text = text.str.replace_all(r"[²³¹⁰-₟¼-¾]", "?").str.normalize("NFKC").str.replace(r"[−–]", "-")
    text = text.str.replace(r"^\((.*)\)$", "-${1}").str.replace(rf"^([+-]?) ?{_CURRENCY} ?", "${1}")
    text = text.str.replace(rf" ?(%|{_CURRENCY})$", "").str.replace(r"^([\d.,]+)-$", "-${1}")
    return text.str.replace_all(r"[ '’]", "").zip_with(text.str.contains(_SPACED).fill_null(False), text)


def _evidence(bare: pl.Series) -> dict[str, int]:
    """How many values can be read only with a decimal point, and only with a decimal comma."""
    point, comma = (bare.str.contains(_pattern(mark)) for mark in ".,")
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}


def guess_number_style(sample: pl.DataFrame, delimiter: str) -> NumberStyle:
    """The decimal mark that a sample's numeric columns agree on, or else what the delimiter suggests."""
    votes = set()
    columns = [] if delimiter == "," and sample.width >= 200 else sample.get_columns()
    for text in columns:
        if text.dtype == pl.String and (present := text.str.strip_chars().drop_nulls()).str.contains("[.,]").any():
            bare = _bare(present)
            if (bare.str.contains(_pattern(".")) | bare.str.contains(_pattern(","))).sum() > len(bare) / 2:
                votes |= {mark for mark, count in _evidence(bare).items() if count}
    if len(votes) == 1:
        return NumberStyle(votes.pop(), certain=True)
    return NumberStyle(european=delimiter == ";", certain=delimiter == "," and not votes)


def read_numbers(text: pl.Series, style: NumberStyle) -> tuple[pl.Series, list[str]]:
    """The text as numbers, null where it can't be read, and any warnings."""
    if (whole := text.cast(pl.Int64, strict=False)).null_count() == text.null_count():
        return whole, []
    plain = text.cast(pl.Float64, strict=False)
    if plain.null_count() == text.null_count() and style.decimal == "." and not style.european:
        return plain, []
    bare, notes = _bare(text), []
    evidence = _evidence(bare)
    decimal = style.decimal
    if not style.forced and any(evidence.values()):
        decimal = max(evidence, key=lambda mark: (evidence[mark], mark == style.decimal))
    elif not (style.forced or style.certain):
        ambiguous = text.filter(bare.str.contains(r"\d[.,]\d{3}$" if style.european else r"\d,\d{3}$"))
        if len(ambiguous):
            decimal = "," if style.european else "."
            message = f"{quoted(ambiguous[0])} is ambiguous, and was read with {quoted(decimal)} as its decimal mark."
            notes.append(f'{message} Set data.format.decimal to "." or "," to settle it.')
    digits = bare.str.replace_all("," if decimal == "." else ".", "", literal=True).str.replace(",", ".", literal=True)
    infinite = bare.str.contains(r"^(?i)[+-]?(inf|infinity|∞)$")
    is_number = (bare.str.contains(_pattern(decimal)) | infinite).fill_null(True)
    digits = digits.str.replace("∞", "inf").set(~is_number, None)
    currencies = text.str.extract(f"({_CURRENCY})").filter(digits.is_not_null()).drop_nulls().unique().sort()
    if len(currencies) > 1:
        notes.append(f"mixes {currencies[0]} and {currencies[1]}. The amounts are read as written, and not converted.")
    is_percent = text.str.ends_with("%").filter(digits.str.contains("[1-9]").fill_null(False))
    if is_percent.any() and not is_percent.all():
        notes.append("mixes numbers that have a % with ones that have none. Each is read as written: 12% is 12.")
    whole = digits.cast(pl.Int64, strict=False)
    return (whole if whole.null_count() == digits.null_count() else digits.cast(pl.Float64, strict=False)), notes
