"""Column names as polars needs them.

polars takes `*` and `^...$` for patterns, even inside a Series' own methods. So in a Series or a frame, such a name has
an invisible character after it. A Table's and a Column's names are the user's own, and so are those of exported rows.
"""

import polars as pl

_WORD_JOINER = "\u2060"
_TEXT_SUFFIX = "\x01text"


def _is_pattern(name: str) -> bool:
    return name == "*" or (name.startswith("^") and name.endswith("$"))


def escaped(name: str) -> str:
    """The name that a column has in a frame."""
    return name + _WORD_JOINER if _is_pattern(name) else name


def unescaped(name: str) -> str:
    """The name that a column has for the user."""
    return name[:-1] if name.endswith(_WORD_JOINER) and _is_pattern(name[:-1]) else name


def with_own_names(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with the user's names, for handing over. Few of polars' methods work on it then."""
    return pl.DataFrame([series.alias(unescaped(series.name)) for series in frame]) if frame.width else frame


def named(*names: str) -> pl.Expr:
    """Like `pl.col`, for the user's names or a frame's."""
    return pl.col(*map(escaped, names))


def text_name(name: str) -> str:
    """The name of the hidden column that carries a column's original text, through transforms and into a room."""
    return escaped(name) + _TEXT_SUFFIX


def is_text_name(name: str) -> bool:
    return name.endswith(_TEXT_SUFFIX)
