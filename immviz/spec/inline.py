"""The transforms that a channel can ask for by itself."""

from immviz.spec.base import Model


class InlineTransforms(Model):
    @property
    def needs_field(self) -> bool:
        return True
