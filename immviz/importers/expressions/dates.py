"""Dates as Vega-Lite specs write them."""

import re
from datetime import UTC, datetime, timedelta

from immviz.importers.expressions.parser import ExpressionError
from immviz.importers.node import is_number
from immviz.problems import quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_CLOCK = ("hours", "minutes", "seconds", "milliseconds")
_PARTS = ("year", "quarter", "month", "date", "day", *_CLOCK)
_DAY_PATTERNS = ("%Y", "%Y-%m", "%Y/%m/%d", "%m/%d/%Y", "%b %d %Y", "%B %d %Y", "%d %b %Y", "%d %B %Y", "%b %Y")


def read_date(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        tidy = re.sub(r"^[A-Za-z]{3}, |,| (GMT|UTC)$", "", text.strip())
    for pattern in (day + clock for day in _DAY_PATTERNS for clock in ("", " %H:%M", " %H:%M:%S")):
        try:
            return datetime.strptime(tidy, pattern)
        except ValueError:
            continue
    raise ExpressionError(f'{quoted(text)} is not a date. Write it as "2024-03-31" or "2024-03-31T18:30".')


def from_parts(year: float, month: float = 0, date: float = 1, *clock: float) -> datetime:
    """As JavaScript's Date: months count from 0, and a part that is too large carries over."""
    try:
        years, month = divmod(int(month), 12)
        rest = timedelta(days=int(date) - 1, **dict(zip(_CLOCK, clock, strict=False)))
        return datetime(int(year) + years + 1900 * (0 <= year < 100), month + 1, 1) + rest
    except (ValueError, OverflowError):
        raise ExpressionError("this date is outside the years 1 to 9999. Check its parts.") from None


def to_date(value: object, unit: str | None = None) -> datetime:
    """A DateTime object, text, milliseconds, or, beside a time unit of one part, a value of that part."""
    part = re.sub("^(binned)?(utc)?", "", unit or "")
    is_word = isinstance(value, str) and (value.isalpha() or value.isdecimal())
    if part in _PARTS and (is_word or (isinstance(value, int) and value < 10_000)):
        value = {part: value}
    if isinstance(value, str):
        return read_date(value)
    if isinstance(value, int | float) and is_number(value):
        return from_parts(1970, 0, 1, 0, 0, 0, value)
    if not isinstance(value, dict) or not set(value) <= {*_PARTS, "utc"}:
        raise ExpressionError(f"{quoted(value)} is not a date. Write one such as {{year: 2024, month: 3}}.")
    parts = {key: _part(key, given) for key, given in value.items() if key != "utc"}
    month = parts["month"] - 1 if "month" in parts else (parts.get("quarter", 1) - 1) * 3
    date = parts.get("date", parts["day"] % 7 + 1 if "day" in parts else 1)
    # 2012 is a leap year that starts on a Sunday.
    return from_parts(parts.get("year", 2012), month, date, *(parts.get(key, 0) for key in _CLOCK))


def _part(key: str, value: object) -> float:
    if isinstance(value, int | float) and is_number(value):
        return value
    word = str(value).lower()
    if word.isdecimal() and len(word) < 10:
        return int(word)
    names = {"month": _MONTHS, "day": _DAYS}.get(key, ())
    if word[:3] not in names:
        raise ExpressionError(f"{quoted(value)} is not a {key}. Write a number.")
    return names.index(word[:3]) + (key == "month")


def strftime_pattern(pattern: str) -> str:
    """From d3's, which is nearly the same."""
    for code in re.findall(r"%[-_0]?(.?)", pattern):
        if code not in tuple("aAbBdeHIjLmMpSuUVwWyYZ%"):
            raise ExpressionError(f"%{code} is not supported in a date format. Use codes such as %Y-%m-%d %H:%M.")
    return re.sub("%.", lambda code: {"%L": "%3f", "%Z": "%z"}.get(code[0], code[0]), pattern)
