"""The long form of a spec's shorthand, for code that reads a spec as JSON values.

There are three kinds. Text may stand for a mapping, which a model declares as its `shorthand`. One channel may stand
for a list of them. And a spec's only view may stand at the top level.

A spec that is being edited stays as it was written, because files, recordings and rooms address that form.
"""

from functools import lru_cache
from typing import Any, get_args, get_origin

from immviz.problems import KeyPath
from immviz.spec.base import Model, annotations_of, models_of, parts_of
from immviz.spec.scene import VIEW_KEYS, Spec

SHORTHAND_KEYS = frozenset(model.shorthand for model in Model.descendants())
"""The keys that shorthand leaves out."""


@lru_cache(maxsize=1024)
def annotation_at(path: KeyPath) -> Any:
    """The type that a spec takes at a path, or None."""
    if not path:
        return Spec
    parent, step = annotation_at(path[:-1]), path[-1]
    for part in parts_of(parent):
        if get_origin(part) is dict or (get_origin(part) is list and isinstance(step, int)):
            return get_args(part)[-1]
    return next((annotations_of(model).get(str(step)) for model in models_of(parent)), None)


@lru_cache(maxsize=1024)
def model_at(path: KeyPath) -> type[Model] | None:
    """The model of the value at a path, or of that value's items."""
    return next(iter(models_of(annotation_at(path))), None)


def expanded(value: Any, path: KeyPath) -> Any:
    """The mapping that text at this path is short for. Any other value is returned as it is."""
    return model.long_form(value) if isinstance(value, str) and (model := model_at(path)) else value


def normalised(value: Any, path: KeyPath) -> Any:
    """The value at a path, with all the shorthand in it expanded."""
    if value is None or not (model := model_at(path)):
        return value
    if any(get_origin(part) is list for part in parts_of(annotation_at(path))):
        # Every item gets the index 0, which keeps the caches small.
        return [normalised(item, (*path, 0)) for item in (value if isinstance(value, list) else [value])]
    value = model.long_form(value)
    return {key: normalised(part, (*path, key)) for key, part in value.items()} if isinstance(value, dict) else value


def view_dicts(value: dict[str, Any]) -> list[tuple[str, KeyPath, dict[str, Any]]]:
    """Each view's name, path and keys, whether it stands in `views` or at the top level."""
    if value.get("views") is None:
        return [(value.get("name") or "view1", (), {key: value[key] for key in VIEW_KEYS if key in value})]
    return [(view.get("name") or f"view{i + 1}", ("views", i), view) for i, view in enumerate(value["views"])]


def in_views(value: dict[str, Any], shared_keys: list[str]) -> dict[str, Any]:
    """The spec with its views in `views`. One that moves there takes along those of `shared_keys` that the spec has."""
    if value.get("views") is not None:
        return value
    view = {key: part for key, part in value.items() if key in VIEW_KEYS or key in shared_keys}
    return {key: part for key, part in value.items() if key not in view} | {"views": [view]}
