"""Catching every failure of a piece of work, for threads and loops that must outlive it."""

from collections.abc import Callable
from typing import TypeVar

from immviz.problems import MachineError

T = TypeVar("T")


class DeviceLostError(MachineError):
    """The GPU's device is gone. Code that outlives other faults passes this one on, to whatever replaces the device."""

    def __init__(self) -> None:
        super().__init__(
            "the GPU was reset, or has stopped answering. Start again, and if it recurs, update its driver."
        )


def attempt(work: Callable[..., T], *arguments: object) -> T | Exception:
    """The result of `work(*arguments)`, or the exception that it raised.

    A panic in a Rust library such as polars is no `Exception`, so it is returned inside one.
    """
    try:
        return work(*arguments)
    except (KeyboardInterrupt, SystemExit):
        raise
    except Exception as error:
        return error
    except BaseException as panic:
        wrapper = RuntimeError(f"{type(panic).__name__}: {panic}")
        wrapper.__cause__ = panic
        return wrapper
