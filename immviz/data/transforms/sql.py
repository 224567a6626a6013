"""Parses the SQL expression of a filter or a calculate step, and gives it its columns in the forms that it expects."""

import re
from dataclasses import dataclass

import polars as pl

from immviz.data.clock import zone_of
from immviz.data.names import escaped, named, unescaped
from immviz.data.reader import POLARS_ERRORS
from immviz.data.transforms.sql_mistakes import chained_comparison, time_against_number
from immviz.data.transforms.step import TransformInput, temp_name
from immviz.problems import InputError, cause_of, refuse

_SUBQUERY = re.compile(r"\b(select|read_\w+)\b|\(\s*(from|with)\b|--|/\*|[$\\`]", re.IGNORECASE)
# Looked for inside quotes too, so that it doesn't depend on reading them as polars does.
_FILE_FUNCTION = re.compile(r"\bread_(csv|ipc|parquet|n?d?json)\b", re.IGNORECASE)
_QUOTED = re.compile(r"'(?:[^']|'')*'" + r'|"(?:[^"]|"")*"|`[^`]*`')
_QUOTED_OR_DECIMAL = re.compile(rf"{_QUOTED.pattern}|(?<![\w.])(\d+\.\d*|\.\d+)(?![\w.])")
_QUOTED_DATE = re.compile(
    rf"(?i)\b(date|timestamp)\s*'[^']*'|'(?P<day>\d{{4}}-\d\d-\d\d)(?P<time>[ T][\d:.]+)?'(?!')|{_QUOTED.pattern}"
)
_WIDER: dict[object, pl.DataType] = {pl.UInt64: pl.Int128()}
_WIDER |= dict.fromkeys((pl.Int8, pl.Int16, pl.Int32, pl.UInt8, pl.UInt16, pl.UInt32), pl.Int64())
_MAX_NESTING = 60
_INTERVAL = re.compile(r"\binterval\s*'[^']*'", re.IGNORECASE)


@dataclass(frozen=True)
class SqlExpression:
    """An expression, and the frame to evaluate it in."""

    value: pl.Expr
    frame: pl.LazyFrame
    aliases: list[str]
    """The columns added for names that are spelled inexactly."""
    replaced: list[str]
    """The columns that are there in another form."""

    def restored(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """A frame that was made from `frame`, with the step's own columns again."""
        kept = [pl.col(temp_name(name)).alias(name) for name in self.replaced]
        return frame.with_columns(kept).drop(*self.aliases, *map(temp_name, self.replaced))


def parse_sql(step: TransformInput, text: str, *path: str | int) -> SqlExpression:
    with_escaped_names = _QUOTED.sub(_with_escaped_name, text)
    value = _parsed(with_escaped_names, *path)
    meant = {written: _column_meant(step, written, text, *path) for written in value.meta.root_names()}
    forms = {written: named(name) for written, name in meant.items() if written != name}
    dtypes = {written: step.schema[name] for written, name in meant.items()}
    if re.search(r"[-+*]", _QUOTED.sub("", text)):  # arithmetic on narrow or unsigned integers would wrap round
        forms |= {key: named(meant[key]).cast(_WIDER[dtype]) for key, dtype in dtypes.items() if dtype in _WIDER}
    # Plain arithmetic keeps real time. Functions, dates in quotes and columns with no zone all mean local time.
    has_naive_times = any(dtype in (pl.Date, pl.Datetime) and not zone_of(dtype) for dtype in dtypes.values())
    if has_naive_times or re.search(r"'|\w\s*\(|::", _INTERVAL.sub("", text)):
        forms |= {key: named(meant[key]).dt.replace_time_zone(None) for key in meant if zone_of(dtypes[key])}
    has_times = any(dtype.is_temporal() for dtype in dtypes.values())
    if has_times and not _works(step, value, forms):
        dated = _parsed(_QUOTED_DATE.sub(_as_timestamp, with_escaped_names), *path)
        value = dated if _works(step, dated, forms) or _as_text(step, dated, meant, forms) else value
    texts = _as_text(step, value, meant, forms) if "'" in text or pl.Enum in dtypes.values() else {}
    step.cache.measured.update(unescaped(name) for written, name in meant.items() if written not in texts)
    forms |= texts
    replaced = [name for name in forms if name in step.schema]
    kept = [named(name).alias(temp_name(name)) for name in replaced]
    frame = step.frame.with_columns(*kept, *(form.alias(name) for name, form in forms.items()))
    if has_times and (message := time_against_number(value, frame)):
        raise refuse(message, *path)
    return SqlExpression(value, frame, [name for name in forms if name not in replaced], replaced)


def _column_meant(step: TransformInput, written: str, text: str, *path: str | int) -> str:
    try:
        return step.name(written, *path)
    except InputError as error:
        if f'"{written}"' not in text:
            raise
        raise refuse(f"{error.problems[0].message} If it is text, put it in 'single' quotes.", *path) from None


def _as_timestamp(found: re.Match[str]) -> str:
    """An ISO date in quotes as a literal of its type. Databases convert it by themselves, and polars doesn't."""
    if found["day"] is None:
        return found[0]
    return f"TIMESTAMP '{found['day']}{found['time']}'" if found["time"] else f"DATE '{found['day']}'"


def _works(step: TransformInput, value: pl.Expr, forms: dict[str, pl.Expr]) -> bool:
    try:
        pl.DataFrame(schema=step.schema).clear(1).with_columns(**forms).select(value)
    except POLARS_ERRORS:
        return False
    return True


def _as_text(
    step: TransformInput, value: pl.Expr, meant: dict[str, str], forms: dict[str, pl.Expr]
) -> dict[str, pl.Expr]:
    """The columns that the expression works on only as text: ordered categories, and codes as in `route = '12A'`."""
    if _works(step, value, forms):
        return {}
    own = {written: step.as_written(name) for written, name in meant.items()}
    texts = {written: named(name).cast(pl.String) for written, name in own.items() if step.schema[name] == pl.Enum}
    choices = (*({key: texts[key]} for key in texts), texts)
    return next((tried for tried in choices if _works(step, value, forms | tried)), {})


def _with_escaped_name(quote: re.Match[str]) -> str:
    return f'"{escaped(quote[0][1:-1])}"' if quote[0].startswith('"') else quote[0]


def with_floats(sql: str) -> str:
    """The SQL with 3.0 as 3.0e0. polars would take it for a decimal, and round a quotient to six places."""
    return _QUOTED_OR_DECIMAL.sub(lambda word: word[0] + ("e0" if word[1] else ""), sql)


def _parsed(text: str, *path: str | int) -> pl.Expr:
    bare = _QUOTED.sub("''", text)
    # A subquery could read any file, through polars' table functions.
    if _SUBQUERY.search(bare) or _FILE_FUNCTION.search(text) or re.search(r"\\['\"]", text):
        raise refuse("this must be one SQL expression, with no subquery, comment or escape.", *path)
    if bare.count("(") > _MAX_NESTING * 10 or len(re.findall(r"[-+*/|<>=]|\b(?:and|or|not)\b", bare, re.I)) > 1000:
        raise refuse("this expression is too long. Split it into several steps.", *path)
    if message := chained_comparison(bare):
        raise refuse(message, *path)
    try:
        return pl.sql_expr(with_floats(text))
    except pl.exceptions.PolarsError as error:
        advice = "Put text in 'single' and odd names in \"double\" quotes."
        advice = "Write a power as POWER(x, 2)." if re.search(r"\^|\*\*", bare) else advice
        raise refuse(f"not a SQL expression: {cause_of(error)}. {advice}", *path) from None
