"""Makes names that are not taken."""

from collections.abc import Iterator
from itertools import count


def numbered(stem: str, separator: str) -> Iterator[str]:
    """Yields the stem and then numbered ones: cars, cars-2, cars-3 and so on."""
    yield stem
    yield from (f"{stem}{separator}{number}" for number in count(2))


def free_view_name(wanted: str, taken: set[str], separator: str = " ") -> str:
    return next(name for name in numbered(wanted.replace("/", " ")[:150], separator) if name not in taken)
