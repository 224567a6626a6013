"""Translates Vega-Lite's `bin`, so that each bin holds the same rows as in Vega."""

import math

from pydantic import ValidationError

from immviz.importers.dataflow import Dataflow
from immviz.importers.node import Node, unwrap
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
    return node.with_value(keys or True)


def with_vegas_last_bin(bins: Node, flow: Dataflow, name: str) -> Node:
    """The bins, with one more at the end where Vega would make one.

    Vega counts its bins in floating point. Where a fractional width makes that round up, a greatest value that lies on
    an edge starts a bin of its own, in place of closing the last.
    """
    given = {} if bins.value is True else unwrap(bins)
    is_automatic = isinstance(given, dict) and not set(given) & {"extent", "anchor", "nice", "binned"}
    if not is_automatic or (extent := flow.extent(name)) is None:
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
    return bins.with_value({"step": width, "extent": [fitted.start, fitted.stop + width]})
