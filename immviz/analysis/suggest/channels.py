"""A column → a channel whose scale suits its values."""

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
    if not candidate.is_numeric:
        return category(candidate)
    if scale := _unskewing(candidate):
        return {"field": candidate.name, "scale": scale}, f"skewed, so on a {scale['type']} scale"
    return {"field": candidate.name}, ""


def category(candidate: Candidate) -> Fitted:
    is_plain = candidate.column.type in ("nominal", "ordinal")
    return {"field": candidate.name} | ({} if is_plain else {"type": "nominal"}), ""


def size(candidate: Candidate, rows: int) -> Fitted:
    """Over the values' own range, since from zero they may all look alike, and small enough to see between."""
    channel, reason = position(candidate)
    usual = POINT.default_size(rows)
    scale = channel.get("scale", {"type": "linear"}) | {"range": [_rounded(usual * 0.5), _rounded(usual * 1.8)]}
    if not reason and (domain := _middle(candidate)):
        return channel | {"scale": scale | {"domain": domain}}, "the sizes span the middle 96% of rows"
    return channel | {"scale": scale | ({} if scale["type"] == "log" else {"zero": False})}, reason


def swarm_size(rows: int) -> SpecDict:
    """Marks would otherwise grow with the swarm's wide frame, and overlap."""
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
    if domain := _middle(candidate):
        return channel | {"scale": {"domain": domain}}, "the colours span the middle 96% of rows"
    return channel, ""


def _middle(candidate: Candidate) -> list[float]:
    """Round ends that leave out the tails, where those take up much of the range."""
    least, most = candidate.column.extent or (0, 0)
    low, high = np.nanquantile(candidate.values, (0.02, 0.98)).tolist()
    if not 0 < high - low < 0.8 * (most - least):
        return []
    digits = 1 - int(np.floor(np.log10(high - low)))
    return [_plain(round(low, digits)), _plain(round(high, digits))]


def _unskewing(candidate: Candidate) -> SpecDict:
    """Where most values huddle in a small part of the range, the scale that gives them the most room."""
    extent = candidate.column.extent
    if not (candidate.column.is_number and extent and 0 < extent[1] - extent[0] < np.inf):
        return {}
    values = candidate.values[~np.isnan(candidate.values)]
    if not (sizes := np.abs(values[values != 0])).size:
        return {}
    first, median, last = np.quantile(values, (0.15, 0.5, 0.85))
    if first == last:
        first, last = np.quantile(values[values != median], (0.15, 0.85)) if candidate.distinct > 1 else extent

    def room(scale: Continuous) -> float:
        low, start, end, high = scale.bent([extent[0], first, last, extent[1]])
        return float((end - start) / (high - low)) if high > low else 0.0

    plain = room(Continuous(extent))
    if plain > 0.1 and 0.15 < (median - extent[0]) / (extent[1] - extent[0]) < 0.85:
        return {}
    constant = _plain(float(f"{np.quantile(sizes, 0.25):.1g}"))
    options: list[tuple[float, SpecDict]] = [
        (room(Continuous(extent, "symlog", constant)), {"type": "symlog", "constant": constant})
    ]
    if extent[0] > 0 and room(Continuous(extent, "log", 10)) > max(_WORTHWHILE_GAIN * plain, 0.6 * options[0][0]):
        return {"type": "log"}  # the easiest to read, so it wins when it comes close
    if extent[0] >= 0:
        options.append((room(Continuous(extent, "pow", 3)), {"type": "pow", "exponent": 3}))
    best, scale = max(options, key=lambda option: option[0])
    return scale if best > _WORTHWHILE_GAIN * plain else {}


def _rounded(number: float) -> float:
    return float(f"{number:.2g}")


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
