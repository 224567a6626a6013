"""Making and changing the test of a column that a filter or a range brush holds."""

from immviz.analysis.profile import Distribution
from immviz.data.column import to_written
from immviz.spec.edits import Edit, SpecDict, appending


def new_filter(spread: Distribution) -> SpecDict:
    """One that lets every row through, until it is narrowed."""
    if spread.extent:
        return {"field": spread.column.name, "range": [None, None]}
    return {"field": spread.column.name, "noneOf": []}


def new_brush(spread: Distribution, view: str) -> SpecDict:
    """One that holds some rows at once, so that it is seen to work."""
    brush = {"shape": "range", "view": view, "field": spread.column.name}
    if spread.extent:
        return brush | {"range": [end_at(spread, 0.6, 0.01), None]}
    return brush | {"oneOf": sorted(spread.counts, key=spread.counts.__getitem__, reverse=True)[:1]}


def end_at(spread: Distribution, share: float, step: float) -> float | str | None:
    """A slider's end as the spec writes it: open at either extreme, and with no more digits than `step` needs."""
    if spread.extent is None or not 0 < share < 1 or spread.extent[0] == spread.extent[1]:
        return None
    low, high = spread.extent
    number, grain = low * (1 - share) + high * share, high * step - low * step
    if spread.column.is_time:
        unit = next((unit for unit in (86_400_000, 60_000, 1000) if unit <= grain), 1)
        return to_written(round(number / unit) * unit, spread.column)
    return to_written(round(number, -int(f"{grain:e}".partition("e")[2])), spread.column)


def passes(test: SpecDict, category: object) -> bool:
    return category not in (test.get("noneOf") or ()) and (test.get("oneOf") is None or category in test["oneOf"])


def with_category(test: SpecDict, category: object, is_on: bool) -> SpecDict:
    changed = dict(test)
    if test.get("oneOf") is not None:
        changed["oneOf"] = [each for each in test["oneOf"] if each != category] + [category] * is_on
    if test.get("oneOf") is None or test.get("noneOf"):
        changed["noneOf"] = [each for each in test.get("noneOf") or () if each != category] + [category] * (not is_on)
    return changed


def with_categories(test: SpecDict, are_on: bool) -> SpecDict:
    kept = {key: part for key, part in test.items() if key not in ("oneOf", "noneOf")}
    return kept | {"noneOf" if are_on else "oneOf": []}


def with_search(test: SpecDict, text: str) -> SpecDict:
    """A search narrows all the values, and not just the few that a brush starts with."""
    if text:
        return {key: part for key, part in test.items() if key != "oneOf" or "search" in test} | {"search": text}
    kept = {key: part for key, part in test.items() if key != "search"}
    return kept if kept.keys() & {"range", "oneOf", "noneOf"} else kept | {"noneOf": []}


def toggling(value: SpecDict, field: str, category: object) -> list[Edit]:
    """In the first filter that lists values of this column. One that is left with nothing to do goes."""
    for index, test in enumerate(value.get("filters") or ()):
        if test.get("field") == field and any(test.get(key) is not None for key in ("oneOf", "noneOf")):
            changed = with_category(test, category, not passes(test, category))
            if changed == {"field": field, "noneOf": []}:
                return [Edit(("filters", index), op="remove")]
            return [Edit(("filters", index, key), part) for key, part in changed.items() if part != test.get(key)]
    return appending(value, "filters", {"field": field, "noneOf": [category]})
