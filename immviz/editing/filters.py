"""Makes and changes the test of a column, as a filter or a range brush has it."""

from immviz.analysis.profile import Distribution
from immviz.data.column import to_written
from immviz.spec.edits import Edit, SpecDict, append_item


def new_filter(distribution: Distribution) -> SpecDict:
    """A filter that lets every row through, until it is narrowed."""
    if distribution.extent:
        return {"field": distribution.column.name, "range": [None, None]}
    return {"field": distribution.column.name, "noneOf": []}


def new_brush(distribution: Distribution, view: str) -> SpecDict:
    """A range brush that selects some rows at once, so that it is seen to work."""
    brush = {"shape": "range", "view": view, "field": distribution.column.name}
    if distribution.extent:
        return brush | {"range": [end_at(distribution, 0.6, 0.01), None]}
    return brush | {"oneOf": sorted(distribution.counts, key=distribution.counts.__getitem__, reverse=True)[:1]}


def end_at(distribution: Distribution, share: float, step: float) -> float | str | None:
    """A slider's end as the spec writes it: open at either extreme, and with no more digits than `step` needs."""
    if distribution.extent is None or not 0 < share < 1 or distribution.extent[0] == distribution.extent[1]:
        return None
    low, high = distribution.extent
    number, grain = low * (1 - share) + high * share, high * step - low * step
    if distribution.column.is_time:
        unit = next((unit for unit in (86_400_000, 60_000, 1000, 1, 1e-3) if unit <= grain), 1e-6)
        return to_written(distribution.column.clock.rounded(number, unit), distribution.column)
    return to_written(round(number, -int(f"{grain:e}".partition("e")[2])), distribution.column)


def passes(test: SpecDict, category: object) -> bool:
    return category not in (test.get("noneOf") or ()) and (test.get("oneOf") is None or category in test["oneOf"])


def with_category(test: SpecDict, category: object, is_on: bool) -> SpecDict:
    """The test, changed so that it passes or fails one category."""
    changed = dict(test)
    if test.get("oneOf") is not None:
        changed["oneOf"] = _listing(test["oneOf"], category, is_on)
    if test.get("oneOf") is None or test.get("noneOf"):
        changed["noneOf"] = _listing(test.get("noneOf") or [], category, not is_on)
    return changed


def _listing(categories: list[object], category: object, is_listed: bool) -> list[object]:
    others = [each for each in categories if each != category]
    return [*others, category] if is_listed else others


def with_categories(test: SpecDict, are_on: bool) -> SpecDict:
    kept = {key: part for key, part in test.items() if key not in ("oneOf", "noneOf")}
    return kept | {"noneOf" if are_on else "oneOf": []}


def with_search(test: SpecDict, text: str) -> SpecDict:
    """The test with another search, which narrows all the values and not just the few that a brush starts with."""
    if text:
        return {key: part for key, part in test.items() if key != "oneOf" or "search" in test} | {"search": text}
    kept = {key: part for key, part in test.items() if key != "search"}
    return kept if kept.keys() & {"range", "oneOf", "noneOf"} else kept | {"noneOf": []}


def toggle_category(value: SpecDict, field: str, category: object) -> list[Edit]:
    """Toggles a category in the first filter that lists values of its column, and removes a filter left empty."""
    for index, test in enumerate(value.get("filters") or ()):
        if test.get("field") == field and any(test.get(key) is not None for key in ("oneOf", "noneOf")):
            changed = with_category(test, category, not passes(test, category))
            if changed == {"field": field, "noneOf": []}:
                return [Edit(("filters", index), op="remove")]
            return [Edit(("filters", index, key), part) for key, part in changed.items() if part != test.get(key)]
    return append_item(value, "filters", {"field": field, "noneOf": [category]})
