"""Parses dates and times as people write them. Each distinct text is parsed once."""

import re
from datetime import date

import polars as pl

from immviz.data.clock import in_zone, zone_of
from immviz.problems import quoted

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "jan january januar jänner janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar févr fév février febrero febbraio fev fevereiro februari",
    "mar march mär mrz märz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
_MONTHS = {name: str(number) for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_TIME = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?\s*(?P<half>[ap])?(?:\.?m\.?)?"
    rf"\s*(?P<zone>{'|'.join(_ZONE_HOURS)})?\s*(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
)
_DATE_AND_TIME = rf"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+)?(?P<date>.*?)(?:(?:^|t|,? +(?:at +)?){_TIME})?$"
_NAME, _DAY = r"(?P<m>\p{L}{3,10})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th|er|\.)?"
_UNAMBIGUOUS = (
    r"^(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)[日.]?$",
    r"^(?P<y>\d{4})[-/](?P<m>\d\d)(?P<d>)$",
    r"^(?P<m>\d\d?)/(?P<y>\d{4})(?P<d>)$",
    rf"^{_DAY}[-/ ]?(?:de |of )?{_NAME}[-/, ]*(?:de )?(?P<y>\d{{4}}|\d\d)$",
    rf"^{_NAME}[-/ ]+{_DAY}[-/, ]+(?P<y>\d{{4}}|\d\d)$",
    rf"^{_NAME}[-/, ]+(?P<y>\d{{4}})(?P<d>)$",
    rf"^(?P<y>\d{{4}})[-/ ]{_NAME}(?:[-/ ](?P<d>\d\d?))?$",
)
# With dots, a two-digit year needs two-digit days and months, or version numbers would pass.
_AMBIGUOUS = r"^(\d\d?)[-/](\d\d?)[-/](\d{4}|\d\d)$|^(\d\d?)\. ?(\d\d?)\. ?(\d{4})$|^(\d\d)\.(\d\d)\.(\d\d)$"
_ISO = (
    (r"\d{4}-\d\d-\d\d", "%Y-%m-%d"),
    *((rf"\d{{4}}-\d\d-\d\d{gap}\d\d:\d\d:\d\d(\.\d+)?", f"%Y-%m-%d{gap}%H:%M:%S%.f") for gap in "T "),
)


def read_dates(text: pl.Series, order: str | None, zone: str, prefers_day_first: bool) -> tuple[pl.Series, list[str]]:
    """The text as dates or times, null where it can't be read, and any warnings."""
    first = text.drop_nulls().head(1)
    for shape, pattern in _ISO:
        if len(first) and first.str.contains(f"^{shape}$")[0] and first[0] > "1":
            parsed = read_with_pattern(text, pattern, zone)
            if parsed.null_count() == text.null_count():
                return parsed, []
    distinct = text.drop_nulls().unique(maintain_order=True)
    normalised = distinct.str.to_lowercase().str.replace_all(r"\s+", " ")
    parts = normalised.str.extract_groups(_DATE_AND_TIME).struct.unnest()
    days, notes = _read_days(parts["date"], distinct, order, prefers_day_first)
    has_zone = parts["zone"].is_not_null() | parts["sign"].is_not_null()
    if zone == "UTC" and has_zone.any() and len(naive := distinct.filter(~has_zone & parts["hour"].is_not_null())):
        message = f"mixes times that have a zone with ones that have none, such as {quoted(naive[0])}"
        notes.append(f"{message}, which are taken to be in UTC. Set data.format.timeZone if they are not.")
    parsed = _with_nanoseconds(_with_time_of_day(parts.with_columns(day=days), zone), distinct)
    if len(distinct) == len(text):
        return parsed.alias(text.name), notes
    return text.replace_strict(distinct, parsed, default=None, return_dtype=parsed.dtype), notes


def are_seasons(sample: pl.Series) -> bool:
    """Whether the texts span two years each, as 2005-06 and 2006-07 do, and so only look like months."""
    first, second = sample.str.extract_groups(r"^(\d{4})[-/](\d\d)$").struct.unnest().cast(pl.Int32, strict=False)
    return sample.n_unique() > 1 and bool(((first + 1) % 100 == second).fill_null(False).all())


def read_with_pattern(text: pl.Series, pattern: str, zone: str) -> pl.Series:
    has_day = any(f"%{code}" in pattern for code in "YyFDs+")
    has_time = any(f"%{code}" in pattern for code in "HITRs+")
    date_type = pl.Datetime("us") if has_time else pl.Date
    parsed = text.str.strptime(date_type if has_day else pl.Time, pattern, strict=False)
    if parsed.dtype == pl.Datetime and re.search(r"%\.?9?f", pattern):
        parsed = _with_nanoseconds(parsed, text)
    return shown_in(parsed, zone)


def _with_nanoseconds(times: pl.Series, text: pl.Series) -> pl.Series:
    """Times that were parsed to the microsecond, with any finer digits of their text, if nanoseconds reach them all."""
    if (
        times.dtype not in (pl.Datetime, pl.Time)
        or not (text.str.len_bytes() > (14 if times.dtype == pl.Time else 26)).any()
    ):
        return times
    finer = text.str.extract(r"[.,][0-9]{6}([0-9]{1,3})").str.pad_end(3, "0").cast(pl.Int64).fill_null(0)
    if times.dtype == pl.Time:
        return (times.to_physical() + finer).cast(pl.Time)
    if not finer.sum() or (times.to_physical().abs() >= 2**63 // 1000).any():
        return times
    return (times.to_physical() * 1000 + finer).cast(pl.Datetime("ns", zone_of(times.dtype)))


def shown_in(series: pl.Series, zone: str) -> pl.Series:
    """The series with any zoned times converted to `zone`. UTC has no clock changes, so there they need no zone."""
    if not zone_of(series.dtype):
        return series
    converted = series.dt.convert_time_zone(zone)
    return converted.dt.replace_time_zone(None) if zone == "UTC" else converted


def outside_calendar(times: pl.Series) -> pl.Series | None:
    """Which times lie outside the years 1 to 9999, as a database's `infinity` does, or None if none do."""
    unit = times.dtype.time_unit if isinstance(times.dtype, pl.Datetime) else "days"
    per_day = {"days": 1, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": None}[unit]
    if per_day is None:  # nanoseconds reach only from 1677 to 2262
        return None
    first, last = ((day - date(1970, 1, 1)).days for day in (date.min, date.max))
    far = ~times.to_physical().is_between(first * per_day, (last + 1) * per_day, "left").fill_null(True)
    return far if far.any() else None


def dates_from_numbers(numbers: pl.Series) -> tuple[pl.Series, list[str]]:
    """Reads numbers as years, as dates such as 20240131, or as time since 1970 in the most plausible unit."""
    whole = numbers.cast(pl.Int64, strict=False)
    for digits, pattern in ((4, "%Y"), (8, "%Y%m%d")):
        if whole.is_between(10 ** (digits - 1), 10**digits - 1).all() and (whole == numbers).all():
            parsed = whole.cast(pl.String).str.to_date(pattern, strict=False)
            if parsed.null_count() == numbers.null_count():
                return parsed, []
    floats = numbers.cast(pl.Float64)
    largest = floats.abs().max() or 0.0
    assert isinstance(largest, float)
    if numbers.is_between(15_000, 80_000).all() and numbers.count():
        days = ((floats - 25_569) * 86_400).round().cast(pl.Int64) * 1_000_000
        return days.cast(pl.Datetime("us")), ["is taken as a spreadsheet's count of days since 1900."]
    units = ((1e8, "milliseconds", 1e3), (1e11, "seconds", 1e6), (1e14, "milliseconds", 1e3), (1e17, "microseconds", 1))
    name, factor = next(((name, factor) for limit, name, factor in units if largest < limit), ("nanoseconds", 1e-3))
    parsed = (floats * factor).round().cast(pl.Int64, strict=False).cast(pl.Datetime("us"))
    if name == "nanoseconds" and numbers.dtype.is_integer():
        parsed = whole.cast(pl.Datetime("ns"))
    if 1e8 <= largest < 1e19:
        return parsed, []
    return parsed, [f"holds neither dates nor four-digit years, and is taken as {name} since 1970."]


def _day(year: pl.Series, month: pl.Series, day: pl.Series) -> pl.Series:
    number = year.cast(pl.Int32, strict=False)
    # Two-digit years run from 1969 to 2068, as in POSIX.
    century = pl.when(number < 69).then(2000).otherwise(1900)
    full = pl.select(pl.when(year.str.len_bytes() == 2).then(century + number).otherwise(number)).to_series()
    text = full.cast(pl.String) + "-" + month.replace(_MONTHS) + "-" + day.fill_null("").replace("", "1")
    return text.str.to_date("%Y-%m-%d", strict=False)


def _read_days(
    text: pl.Series, written: pl.Series, order: str | None, prefers_day_first: bool
) -> tuple[pl.Series, list[str]]:
    days = pl.Series(dtype=pl.Date).extend_constant(None, len(text))
    for shape in _UNAMBIGUOUS:
        if days.has_nulls() and text.str.contains(shape).any():
            found = text.str.extract_groups(shape).struct
            days = days.fill_null(_day(found["y"], found["m"], found["d"]))
    if not text.str.contains(_AMBIGUOUS).any():
        return days, []
    groups = text.str.extract_groups(_AMBIGUOUS).struct.unnest()
    a, b, c = (groups.select(pl.coalesce(pl.nth(place, place + 3, place + 6))).to_series() for place in range(3))
    readings = {"mdy": _day(c, a, b), "dmy": _day(c, b, a), "ymd": _day(a, b, c)}
    notes = []
    if order is None:
        month_first, day_first = (readings[each].count() for each in ("mdy", "dmy"))
        dotted = text.str.contains(".", literal=True).any()
        is_day_first = day_first > month_first or (day_first == month_first and (dotted or prefers_day_first))
        order = "dmy" if is_day_first else "mdy"
        ambiguous = written.filter(readings["mdy"] != readings["dmy"])
        conflict = (readings[order].is_null() & readings["dmy" if order == "mdy" else "mdy"].is_not_null()).any()
        if len(ambiguous) and ((day_first == month_first and not dotted) or conflict):
            first = "day" if order == "dmy" else "month"
            message = f"{quoted(ambiguous[0])} is ambiguous, and was read with the {first} first."
            notes.append(f'{message} Set data.format.dateOrder to "dmy" or "mdy" to settle it.')
    return days.fill_null(readings[order]), notes


def _with_time_of_day(parts: pl.DataFrame, zone: str) -> pl.Series:
    if parts["hour"].null_count() == len(parts):
        return parts["day"]

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64).fill_null(0)

    half = pl.col("half")
    afternoon = pl.when(half == "p").then(12).otherwise(0)
    hour = pl.when(half.is_null()).then(number("hour")).otherwise(number("hour") % 12 + afternoon)
    fraction = pl.col("fraction").str.pad_end(9, "0").cast(pl.Int64).fill_null(0) // 1000
    clock = ((hour * 60 + number("minute")) * 60 + number("second")) * 1_000_000 + fraction
    valid = (clock <= 86_400_000_000) & (number("minute") < 60) & (number("second") <= 60)
    valid &= half.is_null() | (number("hour") <= 12)
    if (parts["date"] == "").sum() > parts["day"].count():
        since_midnight = pl.when(valid & (pl.col("date") == "")).then(clock.clip(0, 86_399_999_999) * 1000)
        return parts.select(since_midnight.cast(pl.Time)).to_series()
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    utc_offset = sign * (number("zone_hour") * 60 + number("zone_minute"))
    utc_offset += pl.col("zone").replace_strict(_ZONE_HOURS, default=0, return_dtype=pl.Int64) * 60
    written = pl.col("day").cast(pl.Int64) * 86_400_000_000 + clock
    utc = (written - utc_offset * 60_000_000).cast(pl.Datetime("us", "UTC"))
    has_zone = pl.col("zone").is_not_null() | pl.col("sign").is_not_null()
    zoned, naive = parts.select(
        zoned=pl.when(valid & has_zone).then(utc),
        naive=pl.when(valid & ~has_zone).then(written.cast(pl.Datetime("us"))),
    )
    if not zoned.count():
        return naive
    return shown_in(zoned.dt.convert_time_zone(zone).fill_null(in_zone(naive, zone)), zone)
