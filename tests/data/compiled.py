"""Reads what a spec shows from its compiled scene, with no GPU."""

from immviz.compile.pipeline import open_scene
from immviz.guides.entries import entries_of
from immviz.inspection.details import details_of
from support import write_spec


class Shown:
    def __init__(self, **spec):
        self.scene = open_scene(write_spec(**spec))
        self.warnings = [warning.message for warning in self.scene.warnings]
        self.cells = self.scene._checked.bound.views[0].cells
        self.layer = self.cells[0].data_layers[0]

    def places(self, channel="x", layer=0):
        chosen = self.cells[0].data_layers[layer]
        return chosen.mappings[channel].evaluate(chosen.table.rows).tolist()

    def entries(self, channel="x", count=5):
        return entries_of(self.layer.mappings[channel], count, 100)

    def labels(self, channel="x", count=5):
        return self.entries(channel, count).labels

    def values(self, name):
        return self.layer.table.column(name).as_used.series.to_list()

    def by_label(self, name, channel="x"):
        return dict(zip(self.layer.mappings[channel].column.series, self.values(name), strict=True))

    def card(self, row):
        return dict(details_of(self.scene.info.views[0].layers[0], row))


def nominal(field, **more):
    return {"field": field, "type": "nominal"} | more
