"""A spec's only view may stand at the top level, or in `views`."""

from typing import Any

from immviz.editing.structure import VIEW_KEYS
from immviz.editing.values import name_of, paired
from immviz.spec.edits import SpecDict

_SHARED_KEYS = ("title", "data", "transform")


def has_views(spec: Any) -> bool:
    views = spec.get("views") if isinstance(spec, dict) else None
    return isinstance(views, list) and bool(views) and all(isinstance(view, dict) for view in views)


def index_of_view(single: SpecDict, several: SpecDict) -> int:
    """Which view of `several` is the one at the top level of `single`."""
    view = {"name": name_of(single) or "view1"} | {key: single[key] for key in VIEW_KEYS if key in single}
    pairing = paired([view], several["views"])
    return pairing.index(0) if 0 in pairing else 0


def view_keys(single: SpecDict, several: SpecDict) -> list[str]:
    """The keys that stand at the top level of `single`, and belong in a view of `several`."""
    view = several["views"][index_of_view(single, several)]
    return [key for key in single if key not in several and (key in VIEW_KEYS or (key in _SHARED_KEYS and key in view))]


def in_views(single: SpecDict, shared_keys: list[str]) -> SpecDict:
    """With its view in `views`, along with those of `shared_keys` that it has."""
    view = {key: item for key, item in single.items() if key in VIEW_KEYS or key in shared_keys}
    return {key: item for key, item in single.items() if key not in view} | {"views": [view]}
