"""Goes when its importers take this from immviz.spec.normalise."""

from immviz.spec.normalise import in_views

__all__ = ["in_views"]
