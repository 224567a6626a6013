"""Translates Vega-Lite and DXR specs into native ones."""

from typing import TYPE_CHECKING

from immviz.importers.detect import dialect_of
from immviz.importers.node import Imported, Node, Report, imported
from immviz.problems import InputError, collecting
from immviz.spec.document import ParsedSpec

if TYPE_CHECKING:
    from immviz.data.sources import Sources

__all__ = ["Imported", "translate"]


def translate(document: ParsedSpec, sources: "Sources | None") -> ParsedSpec:
    """The spec in native form. Without `sources`, the columns' types are guessed from their use."""
    dialect = dialect_of(document.value, document.path)
    if dialect is None:
        return document
    from immviz.importers.dataflow import Dataflow
    from immviz.importers.dxr.chart import from_dxr
    from immviz.importers.vega_lite.chart import from_vega_lite

    report, folder = Report(dialect), document.path.parent
    root = Node(document.value, (), report)
    with collecting(report.errors):
        if dialect == "Vega":
            raise root.refuse("this is a Vega spec, which is not supported. Give the Vega-Lite that it came from.")
        native = from_dxr(root, folder) if dialect == "DXR" else from_vega_lite(root, Dataflow(folder, sources))
    if report.errors:
        placed = dict.fromkeys(map(document.place, report.errors))
        raise InputError(*sorted(placed, key=lambda problem: (problem.line, problem.column)))
    return imported(document, native, report)
