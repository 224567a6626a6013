"""Dates as Vega-Lite specs write them."""

import re
from datetime import UTC, datetime, timedelta

from immviz.importers.expressions.parser import ExpressionError
from immviz.importers.node import is_number
from immviz.problems import quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_TIME_PARTS = ("hours", "minutes", "seconds", "milliseconds")
_PARTS = ("year", "quarter", "month", "date", "day", *_TIME_PARTS)
_DAY_PATTERNS = ("%Y", "%Y-%m", "%Y/%m/%d", "%m/%d/%Y", "%b %d %Y", "%B %d %Y", "%d %b %Y", "%d %B %Y", "%b %Y")


def parse_date(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        tidy = re.sub(r"^[A-Za-z]{3}, |,| (GMT|UTC)$", "", text.strip())
    for pattern in (day + time for day in _DAY_PATTERNS for time in ("", " %H:%M", " %H:%M:%S")):
        try:
            return datetime.strptime(tidy, pattern)
        except ValueError:
            continue
    raise ExpressionError(f'{quoted(text)} is not a date. Write it as "2024-03-31" or "2024-03-31T18:30".')


def from_parts(year: float, month: float = 0, date: float = 1, *time: float) -> datetime:
    """The date that JavaScript's `Date` makes: months count from 0, and a part that is too large carries over."""
    try:
        years, month = divmod(int(month), 12)
        rest = timedelta(days=int(date) - 1, **dict(zip(_TIME_PARTS, time, strict=False)))
        century = 1900 if 0 <= year < 100 else 0
        return datetime(century + int(year) + years, month + 1, 1) + rest
    except (ValueError, OverflowError):
        raise ExpressionError("this date is outside the years 1 to 9999. Check its parts.") from None


def to_date(value: object, unit: str | None = None) -> datetime:
    """The date given by a DateTime object, text or milliseconds, or by a bare part if `unit` has one part."""
    part = re.sub("^(binned)?(utc)?", "", unit or "")
    is_word = isinstance(value, str) and (value.isalpha() or value.isdecimal())
    if part in _PARTS and (is_word or (isinstance(value, int) and value < 10_000)):
        value = {part: value}
    if isinstance(value, str):
        return parse_date(value)
    if is_number(value):
        return from_parts(1970, 0, 1, 0, 0, 0, value)
    if not isinstance(value, dict) or not set(value) <= {*_PARTS, "utc"}:
        raise ExpressionError(f"{quoted(value)} is not a date. Write one such as {{year: 2024, month: 3}}.")
    parts = {key: _part(key, given) for key, given in value.items() if key != "utc"}
    month = parts["month"] - 1 if "month" in parts else (parts.get("quarter", 1) - 1) * 3
    date = parts.get("date", parts["day"] % 7 + 1 if "day" in parts else 1)
    # 2012 is a leap year that starts on a Sunday.
    return from_parts(parts.get("year", 2012), month, date, *(parts.get(key, 0) for key in _TIME_PARTS))


def _part(key: str, value: object) -> float:
    if is_number(value):
        return value
    word = str(value).lower()
    if word.isdecimal() and len(word) < 10:
        return int(word)
    names = {"month": _MONTHS, "day": _DAYS}.get(key, ())
    if word[:3] not in names:
        raise ExpressionError(f"{quoted(value)} is not a {key}. Write a number.")
    return names.index(word[:3]) + (1 if key == "month" else 0)


def strftime_pattern(pattern: str) -> str:
    """A d3-time-format pattern as polars's strftime takes it."""
    for code in re.findall(r"%[-_0]?(.?)", pattern):
        if code not in tuple("aAbBdeHIjLmMpSuUVwWyYZ%"):
            raise ExpressionError(f"%{code} is not supported in a date format. Use codes such as %Y-%m-%d %H:%M.")
    return re.sub("%.", lambda code: {"%L": "%3f", "%Z": "%z"}.get(code[0], code[0]), pattern)
