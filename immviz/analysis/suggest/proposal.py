"""Proposes a view from a ranking of columns, with the reason for each choice."""

import math
import re
from dataclasses import dataclass, field

from immviz.analysis.suggest import channels
from immviz.analysis.suggest.networks import network_view
from immviz.analysis.suggest.ranking import FEW_VALUES, Candidate, Ranking
from immviz.data.column import written_values
from immviz.data.table import Table
from immviz.spec.edits import SpecDict

_MANY_ROWS = 30_000
_MAX_SHAPED_ROWS = 10_000
_SHAPES = ("sphere", "cube", "cone", "torus", "cylinder")
_MAX_COLOURS = 10
_MAX_LISTED = 60
_MIN_RELEVANCE = 0.02


@dataclass
class ViewProposal:
    view: SpecDict = field(default_factory=dict)
    """The keys of a view."""
    show_by: SpecDict | None = None
    """A filter that hides nothing yet."""
    reasons: dict[str, str] = field(default_factory=dict)
    """The reason for each choice, by its key in the spec or the encoding."""


def propose(table: Table, ranking: Ranking) -> ViewProposal:
    builder = _ProposalBuilder(ranking, table.rows)
    if network := network_view(table):
        builder.proposal.view = network
        builder.proposal.reasons["compound"] = f"the file holds a {network['compound']['type']}"
        if ranking.target:
            builder.show("color", ranking.target)
    else:
        builder.build()
    return builder.proposal


class _ProposalBuilder:
    def __init__(self, ranking: Ranking, rows: int) -> None:
        self.proposal, self._ranking, self._rows = ViewProposal(), ranking, rows
        self._shown: dict[str, Candidate] = {}

    def build(self) -> None:
        target, view = self._ranking.target, self.proposal.view
        view["geometry"] = {"glyph": "sphere" if self._rows <= _MANY_ROWS else "dot"}
        is_scatterplot = not (self._try_map() or self._try_swarm())
        if is_scatterplot:
            self._as_scatterplot()
        groups = [each for each in self._unused(self._ranking.categorical) if each.distinct <= _MAX_COLOURS]
        if colored := [*filter(None, [target]), *groups, *self._unused(self._ranking.numeric)]:
            self.show("color", colored[0])
        sizes = [each for each in self._unused(self._ranking.numeric) if each.column.is_number]
        if is_scatterplot and sizes and (target or self._rows <= _MANY_ROWS):
            self.show("size", sizes[0])
        self._use_categories()
        if "z" in self._shown and self._rows > _MANY_ROWS:
            view["geometry"] |= {"eyeDome": True}
            self.proposal.reasons["geometry"] = "lit by depth, or so many points would make a flat blob"
        if "z" not in self._shown and "shape" not in self._shown and self._rows > _MANY_ROWS // 10:
            view["encoding"]["opacity"] = {"value": 0.4}
            self.proposal.reasons["opacity"] = "or the last rows would paint over the rest"

    def show(self, key: str, candidate: Candidate, why: str = "") -> None:
        if key == "size":
            channel, scaling = channels.size(candidate, self._rows)
        else:
            channel, scaling = (channels.color if key == "color" else channels.position)(candidate)
        if key == "shape":
            channel["scale"] = {"range": list(_SHAPES[: len(candidate.column.categories)])}
        self._shown[key] = candidate
        self.proposal.view.setdefault("encoding", {})[key] = channel
        self.proposal.reasons[key] = "; ".join(filter(None, (why or self._rank_text(candidate), scaling)))

    def _rank_text(self, candidate: Candidate) -> str:
        for kind, ranked in (("numeric", self._ranking.numeric), ("categorical", self._ranking.categorical)):
            if candidate in ranked:
                return f"{kind} column {ranked.index(candidate) + 1}"
        return "the target" if candidate is self._ranking.target else "for want of a better column"

    def _unused(self, candidates: list[Candidate]) -> list[Candidate]:
        return [each for each in candidates if each not in self._shown.values()]

    def _find_named(self, pattern: str, limit: float = math.inf) -> Candidate | None:
        """A numeric column whose name matches, even an excluded one: on a road, latitude nearly copies longitude."""
        for each in (*self._ranking.numeric, *(each for each, _ in self._ranking.excluded if each.distinct > 1)):
            is_named = each.column.is_number and re.fullmatch(pattern, each.name, re.IGNORECASE)
            if is_named and each.column.extent and max(map(abs, each.column.extent)) <= limit:
                return each
        return None

    def _place_as_given(self, coordinates: list[Candidate]) -> None:
        for key, each in zip("xyz", coordinates, strict=False):
            self.show(key, each)
            self.proposal.view["encoding"][key] = {"field": each.name}
            self.proposal.reasons[key] = "a coordinate, by its name"

    def _try_map(self) -> bool:
        longitude, latitude = self._find_named("lon|lng|long|longitude", 360), self._find_named("lat|latitude", 90)
        if self._ranking.target or not (longitude and latitude):
            return False
        (west, east), (south, north) = longitude.column.extent or (0, 1), latitude.column.extent or (0, 1)
        aspect = (east - west) * math.cos(math.radians((south + north) / 2)) / ((north - south) or 1)
        size = [round(min(max(aspect, 0.5), 2.0), 2), 1.0]
        self.proposal.view |= {"frame": {"size": size}, "geometry": {"glyph": "dot"}}
        self.proposal.reasons["frame"] = "a map, in its true proportions"
        self._place_as_given([longitude, latitude])
        return True

    def _try_swarm(self) -> bool:
        target, numeric = self._ranking.target, self._ranking.numeric
        groups = [each for each in self._ranking.categorical if each.distinct <= 2 * FEW_VALUES]
        heights = [target, *numeric] if target and target.is_numeric else numeric
        best = max([_MIN_RELEVANCE, *(each.score for each in numeric)])
        if target and heights and groups and groups[0].score > best:
            why = "categories matter most here"
        elif len(heights) == 1 and (groups or (target and not target.is_numeric)):
            why = "there is only one numeric column"
        else:
            return False
        self.proposal.view["geometry"] |= {"spread": "swarm"}
        self.proposal.view["frame"] = {"size": [1.6, 1.0]}
        self.proposal.reasons["geometry"] = f"a swarm plot, as {why}"
        self.show("x", target if target and not groups else groups[0])
        self.show("y", heights[0])
        self.proposal.view["encoding"]["size"] = channels.swarm_size(self._rows)
        return True

    def _as_scatterplot(self) -> None:
        ranking = self._ranking
        coordinates = [each for each in map(self._find_named, "xyz") if each]
        if len(coordinates) == 3 and not ranking.target:
            self._place_as_given(coordinates)
            return
        axes, excluded = ranking.numeric[:3], [each for each, _ in ranking.excluded]
        if len(axes) < 2:
            target = [ranking.target] if ranking.target else []
            varied = [each for each in excluded if each.distinct > 1]
            fallbacks = [each for each in (*target, *varied) if each.is_numeric and each.name.casefold() != "id"]
            groups = [each for each in ranking.categorical if each.distinct <= 2 * FEW_VALUES]
            axes = list(dict.fromkeys([*axes, *fallbacks, *groups, *target]))[:2]
            axes = axes or [*ranking.categorical, *varied, *excluded][:1]
        for key, each in zip("xyz", axes, strict=False):
            self.show(key, each)
        if self._rows > FEW_VALUES and all(not each.is_numeric and each.distinct > 1 for each in axes):
            self.proposal.view["geometry"] |= {"spread": "jitter"}
            self.proposal.reasons["geometry"] = "jittered, or each category's rows would be one mark"

    def _use_categories(self) -> None:
        """Adds the shape channel and the filter. Without a target, the best category has the colour and no shape."""
        groups = self._unused(self._ranking.categorical)
        shapes = [each for each in groups[:2] if len(each.column.categories) <= len(_SHAPES)]
        if self._ranking.target and shapes and self._rows <= _MAX_SHAPED_ROWS:
            self.show("shape", shapes[0])
            self.proposal.view["geometry"].pop("glyph")
        off_axes = [each for each in self._ranking.categorical if each not in map(self._shown.get, "xyz")]
        if choices := self._unused(groups) or off_axes:
            self.proposal.show_by = _pass_all_filter(choices[0])
            self.proposal.reasons["filters"] = f"show by {self._rank_text(choices[0])}; nothing is hidden yet"
        if not self.proposal.view["geometry"]:
            del self.proposal.view["geometry"]


def _pass_all_filter(candidate: Candidate) -> SpecDict:
    """A filter that passes every row. `oneOf` would hide the rows that have no value."""
    column = candidate.column
    if column.missing or candidate.distinct > _MAX_LISTED or len(column.categories) > _MAX_LISTED:
        return {"field": column.name, "noneOf": []}
    return {"field": column.name, "oneOf": written_values(column.categories)}
