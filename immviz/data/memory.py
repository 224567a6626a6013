"""Refuses what won't fit before it is read: the system would kill the process sooner than raise MemoryError."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from immviz.problems import SHOW_LESS, MachineError, counted

ALWAYS_FITS = 32 << 20
_SPARE = 200 << 20
"""For shaders, pictures and the rows that are on their way."""
_ROOT = Path("/")
_CGROUPS = {"": ("", "memory.max", "anon"), "memory": ("memory", "memory.limit_in_bytes", "total_rss")}
"""By controller, for versions 2 and 1: the folder, the limit's file, and the figure for what can't be reclaimed."""
_WIDTHS: dict[object, int] = {
    pl.Null: 0,
    **dict.fromkeys((pl.Boolean, pl.Int8, pl.UInt8, pl.Enum), 1),
    **dict.fromkeys((pl.Int16, pl.UInt16), 2),
    **dict.fromkeys((pl.Int32, pl.UInt32, pl.Float16, pl.Float32, pl.Date), 4),
    **dict.fromkeys((pl.Int64, pl.UInt64, pl.Float64, pl.Datetime, pl.Duration, pl.Time), 8),
}


def width_of(dtype: pl.DataType) -> int:
    """The least that a value takes, in bytes."""
    return _WIDTHS.get(dtype.base_type(), 16)


def free_bytes() -> int:
    import psutil

    memory = psutil.virtual_memory()
    if sys.platform == "darwin":  # it compresses and swaps other programs as needed
        free = memory.total - psutil.Process().memory_info().rss
    else:
        free = memory.available
        with suppress(OSError, RuntimeError):  # Windows can have its counters turned off
            free += psutil.swap_memory().free
    return max(0, min([int(free), *_free_in_containers()]) - _SPARE)


def _free_in_containers() -> Iterator[int]:
    """A limit may be on the process's own control group, or on any above it."""
    try:
        groups = [line.split(":", 2)[1:] for line in (_ROOT / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for controller, own in groups:
        if controller in _CGROUPS:
            mount, limit, held = _CGROUPS[controller]
            for group in (inner := Path(own.lstrip("/")), *inner.parents):
                folder = _ROOT / "sys/fs/cgroup" / mount / group
                with suppress(OSError, ValueError, KeyError):  # no limit is written as "max"
                    figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                    yield int((folder / limit).read_text()) - int(figures[held])


def fits(size: int) -> bool:
    return size <= ALWAYS_FITS or size <= free_bytes()


def require(size: int, subject: str, advice: str) -> None:
    if not fits(size):
        sizes = f"{_worded(size)} of memory, and {_worded(free_bytes())} is free"
        raise MachineError(f"{subject} would take {sizes}. {advice}")


def require_rows(label: str, rows: int, widths: list[int], is_estimate: bool = False) -> None:
    """`widths` are the bytes that a value takes, for each column."""
    count = f"about {round(rows, 2 - len(str(rows))):,}" if is_estimate else f"{rows:,}"
    subject = f"{label} has {count} rows. {counted(len(widths), 'column')} of them"
    require(rows * sum(widths), subject, f"{SHOW_LESS} Put that beside `data` in a spec, before any other step.")


def require_file(path: Path) -> None:
    """For a format that is read whole, so that `sample` would come too late."""
    advice = "Convert it to Parquet, and sample that with `transform: [{sample: 1000000}]`."
    require(path.stat().st_size, "this kind of file is read whole, which", advice)


def give_back() -> None:
    """glibc keeps what has been freed, and compiling a shader frees some hundred megabytes."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _worded(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
