"""Compares JSON values, and pairs the items of a list with those of its earlier version."""

import json
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import islice
from typing import Any

from immviz.spec.normalise import SHORTHAND_KEYS

Pairing = list[int | None]
"""For each item of a new list, its index in the old one."""

_MAX_COMPARISONS = 40_000
_MAX_LEAVES = 200


def same(first: Any, second: Any) -> bool:
    """Like ==, except that true is not 1, and NaN is NaN."""
    if first is second:
        return True
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(same(item, second[key]) for key, item in first.items())
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, bool) or isinstance(second, bool):
        return False
    return bool(first == second or (first != first and second != second))


def depth_exceeds(value: Any, levels: int) -> bool:
    if levels < 0 or not isinstance(value, dict | list):
        return levels < 0
    return any(depth_exceeds(item, levels - 1) for item in (value.values() if isinstance(value, dict) else value))


def has_mappings(items: list[Any]) -> bool:
    return any(isinstance(item, dict) for item in items)


def name_of(item: Any) -> str | None:
    name = item.get("name") if isinstance(item, dict) else None
    return name if isinstance(name, str) else None


def paired(old: list[Any], new: list[Any], by_place: bool = True) -> Pairing:
    """Pairs equal items, then those with one name, then similar ones, and with `by_place` those in the same gap."""
    if len(old) == len(new) and all(isinstance(item, int | float) for item in (*old, *new)):
        return list(range(len(new)))
    pairing: Pairing = [None] * len(new)
    shorter, head = min(len(old), len(new)), 0
    while head < shorter and same(old[head], new[head]):
        pairing[head] = head
        head += 1
    for back in range(1, shorter - head + 1):
        if not same(old[-back], new[-back]):
            break
        pairing[-back] = len(old) - back
    for key in (lambda item: json.dumps(item, sort_keys=True), name_of):
        sources, targets = _unpaired(old, pairing)
        pair_by_key(pairing, {at: key(old[at]) for at in sources}, {at: key(new[at]) for at in targets})
    _pair_similar(old, new, pairing)
    if by_place:
        _pair_by_place(old, new, pairing)
    return pairing


def pair_by_key(pairing: Pairing, old: dict[int, str | None], new: dict[int, str | None]) -> None:
    """Pairs, in order, the unpaired items that have the same key."""
    taken = set(pairing)
    waiting: dict[str | None, deque[int]] = defaultdict(deque)
    for source, key in old.items():
        if key is not None and source not in taken:
            waiting[key].append(source)
    for target, key in new.items():
        if pairing[target] is None and waiting.get(key):
            pairing[target] = waiting[key].popleft()


def _unpaired(old: list[Any], pairing: Pairing) -> tuple[list[int], list[int]]:
    taken = set(pairing)
    return [at for at in range(len(old)) if at not in taken], [at for at, to in enumerate(pairing) if to is None]


def _leaves(value: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[object, ...]]:
    if isinstance(value, dict):
        for key, item in value.items():
            if key == "name" and not path:
                continue
            # Without these keys, shorthand has the same leaves as its long form.
            yield from _leaves(item, path if key in SHORTHAND_KEYS else (*path, key))
    elif isinstance(value, list) and has_mappings(value):
        for index, item in enumerate(value):
            yield from _leaves(item, (*path, index))
    else:
        yield path, repr(value[:8] if isinstance(value, list) else value)


def _are_named_apart(first: Any, second: Any) -> bool:
    return None not in (name_of(first), name_of(second)) and name_of(first) != name_of(second)


def _pair_similar(old: list[Any], new: list[Any], pairing: Pairing) -> None:
    sources, targets = _unpaired(old, pairing)
    if not 0 < len(sources) * len(targets) <= _MAX_COMPARISONS:
        return
    before = {at: set(islice(_leaves(old[at]), _MAX_LEAVES)) for at in sources}
    after = {at: set(islice(_leaves(new[at]), _MAX_LEAVES)) for at in targets}
    candidates = []
    for source, was in before.items():
        for target, now in after.items():
            shared = len(was & now)
            needed = 0.6 if _are_named_apart(old[source], new[target]) else 0.3
            if shared and shared >= needed * min(len(was), len(now)):
                candidates.append((-shared / len(was | now), abs(source - target), source, target))
    for *_, source, target in sorted(candidates):
        if pairing[target] is None and before.pop(source, None) is not None:
            pairing[target] = source


def _pair_by_place(old: list[Any], new: list[Any], pairing: Pairing) -> None:
    free, following = set(_unpaired(old, pairing)[0]), 0
    for target, source in enumerate(pairing):
        if source is None and following in free and not _are_named_apart(old[following], new[target]):
            source = pairing[target] = following
            free.remove(source)
        if source is not None:
            following = source + 1
