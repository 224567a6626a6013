"""Makes the channel for a column, with a scale that suits its values."""

import numpy as np

from immviz.analysis.suggest.ranking import Candidate
from immviz.geometries.point import POINT
from immviz.scales.kinds import Continuous
from immviz.spec.edits import SpecDict

_COLOUR_CLASSES = 7
_WORTHWHILE_GAIN = 1.5

Fitted = tuple[SpecDict, str]
"""A channel, and the reason for its scale if that is not the usual one."""


def position(candidate: Candidate) -> Fitted:
    channel: SpecDict = {"field": candidate.name}
    if candidate.is_numeric and (scale := _scale_for_skew(candidate)):
        return channel | {"scale": scale}, f"skewed, so on a {scale['type']} scale"
    if not candidate.is_numeric and candidate.column.type not in ("nominal", "ordinal"):
        channel["type"] = "nominal"
    return channel, ""


def size(candidate: Candidate, rows: int) -> Fitted:
    """A size channel over the values' own range, since from zero they may all look alike. Marks stay small."""
    channel, reason = position(candidate)
    default = POINT.default_size(rows)
    scale = channel.get("scale", {"type": "linear"}) | {"range": [_rounded(default * 0.5), _rounded(default * 1.8)]}
    if not reason and (domain := _trimmed_domain(candidate)):
        return channel | {"scale": scale | {"domain": domain}}, "the sizes span the middle 96% of rows"
    return channel | {"scale": scale | ({} if scale["type"] == "log" else {"zero": False})}, reason


def swarm_size(rows: int) -> SpecDict:
    """A constant size, as marks would otherwise grow with the swarm's wide frame, and overlap."""
    return {"value": _rounded(POINT.default_size(rows) * 1.1)}


def color(candidate: Candidate) -> Fitted:
    channel, reason = position(candidate)
    if not (candidate.is_numeric and candidate.column.is_number and candidate.column.extent):
        return channel, reason
    if reason:
        cuts = np.nanquantile(candidate.values, np.arange(_COLOUR_CLASSES) / _COLOUR_CLASSES)
        if len(set(cuts)) < len(cuts):  # ties would leave some colours unused
            return channel, reason
        scale = {"type": "quantile", "count": _COLOUR_CLASSES}
        return channel | {"scale": scale}, "skewed, so each colour has as many rows"
    if domain := _trimmed_domain(candidate):
        return channel | {"scale": {"domain": domain}}, "the colours span the middle 96% of rows"
    return channel, ""


def _trimmed_domain(candidate: Candidate) -> list[float]:
    """A rounded domain without the outer 2% at each end, or [] unless those tails take up much of the range."""
    minimum, maximum = candidate.column.extent or (0, 0)
    low, high = np.nanquantile(candidate.values, (0.02, 0.98)).tolist()
    if not 0 < high - low < 0.8 * (maximum - minimum):
        return []
    digits = 1 - int(np.floor(np.log10(high - low)))
    return [_int_if_whole(round(low, digits)), _int_if_whole(round(high, digits))]


def _scale_for_skew(candidate: Candidate) -> SpecDict:
    """The scale that best spreads out a skewed column's values, or {} if a linear one will do."""
    extent = candidate.column.extent
    if not (candidate.column.is_number and extent and 0 < extent[1] - extent[0] < np.inf):
        return {}
    values = candidate.values[~np.isnan(candidate.values)]
    if not (magnitudes := np.abs(values[values != 0])).size:
        return {}
    first, median, last = np.quantile(values, (0.15, 0.5, 0.85))
    if first == last:
        first, last = np.quantile(values[values != median], (0.15, 0.85)) if candidate.distinct > 1 else extent

    def coverage(scale: Continuous) -> float:
        low, start, end, high = scale.transform([extent[0], first, last, extent[1]])
        return float((end - start) / (high - low)) if high > low else 0.0

    linear = coverage(Continuous(extent))
    if linear > 0.1 and 0.15 < (median - extent[0]) / (extent[1] - extent[0]) < 0.85:
        return {}
    constant = _int_if_whole(float(f"{np.quantile(magnitudes, 0.25):.1g}"))
    best: SpecDict = {"type": "symlog", "constant": constant}
    most = coverage(Continuous(extent, "symlog", constant))
    if extent[0] > 0 and coverage(Continuous(extent, "log", 10)) > max(_WORTHWHILE_GAIN * linear, 0.6 * most):
        return {"type": "log"}  # the easiest to read, so it wins when it comes close
    if extent[0] >= 0 and (cubed := coverage(Continuous(extent, "pow", 3))) > most:
        best, most = {"type": "pow", "exponent": 3}, cubed
    return best if most > _WORTHWHILE_GAIN * linear else {}


def _rounded(number: float) -> float:
    return float(f"{number:.2g}")


def _int_if_whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
