"""Content keys: hashes that are the same in every process, and take far less time than reading what they hash."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from xxhash import xxh3_128, xxh3_128_hexdigest


def key_of(*parts: object) -> str:
    """Returns the key of some plain values and other keys."""
    return xxh3_128_hexdigest(ascii(parts).encode())


def array_key(values: NDArray[np.generic]) -> str:
    return xxh3_128_hexdigest(np.ascontiguousarray(values).data)


def series_key(series: pl.Series) -> str:
    """Returns the key of a series' type and values, however it is divided into chunks."""
    digest = xxh3_128(str(series.dtype).encode("utf-8"))
    if series.dtype == pl.Categorical:  # its codes differ from one process to the next
        series = series.cast(pl.String)
    values = series.to_physical()
    if not values.dtype.is_numeric() or values.dtype in (pl.Int128, pl.UInt128):
        values = values.hash(0)
    for chunk in values.get_chunks():
        digest.update((chunk.fill_null(0) if chunk.has_nulls() else chunk).to_numpy().data)
    if values.has_nulls():
        digest.update(values.is_null().arg_true().to_numpy().data)
    return digest.hexdigest()
