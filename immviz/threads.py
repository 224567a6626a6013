"""A cache that several threads share."""

from collections.abc import Callable, Hashable
from functools import update_wrapper
from threading import Lock
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def shared_cache(function: F) -> F:
    """Like `functools.cache`, but a result is worked out only once: a second thread that wants it waits for the first.

    Calls with other arguments don't wait."""
    results: dict[Hashable, Any] = {}
    locks: dict[Hashable, Lock] = {}

    def cached(*arguments: Hashable, **keywords: Hashable) -> Any:
        key = (arguments, *keywords.items())
        try:
            return results[key]
        except KeyError:
            pass
        with locks.setdefault(key, Lock()):
            if key not in results:
                results[key] = function(*arguments, **keywords)
        return results[key]

    return cast(F, update_wrapper(cached, function))
