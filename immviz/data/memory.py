"""Checks that data fits before it is read: the system would sooner kill the process than raise MemoryError."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from immviz.problems import SHOW_LESS, MachineError, counted

ALWAYS_FITS = 32 << 20
_RESERVED_BYTES = 200 << 20
"""Reserved for shaders, render targets and rows that are being uploaded."""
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
    return max(0, min([int(free), *_free_in_containers()]) - _RESERVED_BYTES)


def _free_in_containers() -> Iterator[int]:
    """The bytes left under each cgroup limit, which may be on the process's own group or on any above it."""
    try:
        groups = [line.split(":", 2)[1:] for line in (_ROOT / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for controller, own in groups:
        if controller in _CGROUPS:
            mount, limit, usage_key = _CGROUPS[controller]
            for group in (inner := Path(own.lstrip("/")), *inner.parents):
                folder = _ROOT / "sys/fs/cgroup" / mount / group
                with suppress(OSError, ValueError, KeyError):  # no limit is written as "max"
                    figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                    yield int((folder / limit).read_text()) - int(figures[usage_key])


def fits(size: int) -> bool:
    return size <= ALWAYS_FITS or size <= free_bytes()


def _require(size: int, subject: str, advice: str) -> None:
    if not fits(size):
        sizes = f"{_format_bytes(size)} of memory, and {_format_bytes(free_bytes())} is free"
        raise MachineError(f"{subject} would take {sizes}. {advice}")


def require_rows(label: str, rows: int, widths: list[int], is_estimate: bool = False) -> None:
    """Raises MachineError unless the rows fit. `widths` has the bytes that a value takes, for each column."""
    count = f"about {round(rows, 2 - len(str(rows))):,}" if is_estimate else f"{rows:,}"
    subject = f"{label} has {count} rows. {counted(len(widths), 'column')} of them"
    _require(rows * sum(widths), subject, f"{SHOW_LESS} Put that beside `data` in a spec, before any other step.")


def require_file(path: Path) -> None:
    """Raises MachineError unless a file fits, for formats that are read whole before `sample` can apply."""
    advice = "Convert it to Parquet, and sample that with `transform: [{sample: 1000000}]`."
    _require(path.stat().st_size, "this kind of file is read whole, which", advice)


def release_freed_memory() -> None:
    """Returns freed memory to the system. glibc keeps it, and compiling a shader frees some hundred megabytes."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _format_bytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
