"""Goes when its importers have moved."""

from immviz.editing.analysing import applying
from immviz.storage.suggestion import suggestion_text

__all__ = ["applying", "suggestion_text"]
