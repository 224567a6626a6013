"""Keeps the text of codes that look like numbers or dates, such as 1.10 and 12A, for use as categories and ids."""

import polars as pl

from immviz.data.values.durations import read_durations
from immviz.data.values.numbers import NumberStyle, read_numbers

_MORE_THAN_A_NUMBER = r"^[+-]?\d*\.\d*[1-9]0+$|^-?0\d|^\+\d+$|^\d+[eE]\d+$"
"""What a number forgets: zeros after other decimals, leading zeros, the plus of a dialling code, and a letter E."""
_EXACT_WHOLE = 2**53


def own_text(text: pl.Series, parsed: pl.Series, is_duration: bool = False) -> pl.Series | None:
    """The text as ordered categories, or None if the values `parsed` from it lose nothing that tells rows apart."""
    pairs = pl.DataFrame({"text": text, "value": parsed}).drop_nulls("text").unique("text")
    texts, values = pairs["text"], pairs["value"]
    is_lossy = is_duration or values.has_nulls() or values.n_unique() < len(values)
    if not is_lossy and values.dtype.is_numeric():
        is_plain = texts.cast(pl.Float64, strict=False) == values  # unlike 1.500 where that means 1500
        is_rounded = values.dtype.is_float() and (texts.str.contains(r"^-?\d+$") & (values.abs() >= _EXACT_WHOLE)).any()
        is_lossy = is_rounded or (is_plain & texts.str.contains(_MORE_THAN_A_NUMBER)).any()
    return text.cast(pl.Enum(in_order(texts, values))) if is_lossy else None


def in_order(texts: pl.Series, values: pl.Series) -> pl.Series:
    """Distinct texts in the order of their values. 12A goes after 12, and 1.10 after 1.9 if there is a 1.1 as well."""
    text, value = pl.col("text"), pl.col("value")
    pairs = pl.DataFrame({"text": texts, "value": values})
    if values.dtype.is_numeric():
        twins = pairs.filter(value.is_duplicated() & (value % 1 != 0))
        has_parts = len(twins) or texts.str.contains(r"^\d+\.\d+\.\d").any()
        if has_parts and not texts.str.starts_with("-").any():
            value = text.str.extract(r"^([0-9]+(?:\.[0-9]+)*)").str.split(".").cast(pl.List(pl.Float64))
        else:
            value = value.cast(pl.Float64).fill_null(text.str.extract(r"^(-?[0-9]+(?:\.[0-9]+)?)").cast(pl.Float64))
    return pairs.sort(value, pl.col("value").is_null(), text, nulls_last=True)["text"]


def numbers_in(texts: pl.Series) -> pl.Series:
    """The number that each category stands for, or null."""
    texts = texts.cast(pl.String)
    numbers = read_numbers(texts, NumberStyle(certain=True))[0]
    return numbers if numbers.count() else read_durations(texts)[0]
