"""Vega-Lite's `bin` → ours, with the same rows in each bin."""

import math

from pydantic import ValidationError

from immviz.importers.node import Node, plain
from immviz.importers.rows import Rows
from immviz.problems import InputError
from immviz.spec.inline import Bin

_KEYS = ("maxbins", "step", "steps", "minstep", "extent", "nice", "anchor", "base", "divide", "binned")


def binning(node: Node) -> Node:
    if not isinstance(node.value, dict):
        return node
    keys = node.only(_KEYS)
    if node["extent"].has("param"):
        node["extent"].ignore()  # an empty selection leaves the column's own extent
        del keys["extent"]
    return node.becomes(keys or True)


def with_vegas_last_bin(bins: Node, rows: Rows, name: str) -> Node:
    """Vega counts its bins in floating point. Where a fractional width makes that round up, a greatest value that
    lies on an edge starts a bin of its own, in place of closing the last."""
    given = {} if bins.value is True else plain(bins)
    if not isinstance(given, dict) or set(given) & {"extent", "anchor", "nice", "binned"}:
        return bins
    if (extent := rows.extent(name)) is None:
        return bins
    from immviz.data.transforms.bins import fit_bins

    try:
        fitted = fit_bins(Bin.model_validate(given), extent)
    except (InputError, ValidationError):  # compiling reports it
        return bins
    width = fitted.width
    span = math.ceil(extent[1] / width) * width - fitted.start
    if math.ceil(span / width) <= fitted.count or not math.isclose(extent[1], fitted.stop):
        return bins
    return bins.becomes({"step": width, "extent": [fitted.start, fitted.stop + width]})
