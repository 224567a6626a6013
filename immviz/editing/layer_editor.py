"""The edits that change how one view or layer shows its table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from immviz.analysis.profile import ColumnProfile
from immviz.channels import CHANNELS, POSITIONS
from immviz.geometries import GEOMETRIES
from immviz.problems import KeyPath
from immviz.spec.edits import Edit, SpecDict, set_key, value_at
from immviz.spec.encoding import Channel, Encoding
from immviz.spec.normalise import normalised

AXES = POSITIONS
_NAMES = {field.alias or name: name for name, field in Encoding.model_fields.items()}
_POINT_KEYS = ("glyph", "spread", "motion")
_GUIDE_KEYS = ("axis", "legend")


@dataclass(frozen=True)
class LayerEditor:
    """Makes the edits of one view or layer, which it holds normalised and with what it inherits."""

    path: KeyPath
    geometry: SpecDict
    encoding: SpecDict
    inherited: frozenset[str]
    compound: SpecDict

    @classmethod
    def at(cls, value: SpecDict, path: KeyPath, layer: int | None = None) -> "LayerEditor":
        view = normalised({key: value_at(value, (*path, key)) for key in ("geometry", "encoding", "layers")}, ())
        own = view if layer is None else view["layers"][layer]
        shared = {} if layer is None else view["encoding"] or {}
        return cls(
            path if layer is None else (*path, "layers", layer),
            own.get("geometry") or view["geometry"] or {},
            {key: channel for key, channel in (shared | (own.get("encoding") or {})).items() if channel is not None},
            frozenset(shared),
            value_at(value, (*path, "compound")) or {},
        )

    @property
    def kind(self) -> str:
        return str(self.geometry.get("type", "point"))

    @property
    def channels(self) -> list[str]:
        """The keys of the channels that can be given a column."""
        taken = GEOMETRIES[self.kind].channels
        is_placed = bool(self.compound.get("fields"))
        return [
            key
            for key, name in _NAMES.items()
            if name in taken
            and not (is_placed and key[0] in AXES)
            and not (key[0] in AXES and key[1:] and key[0] not in self.encoding)
        ]

    def channel(self, key: str) -> SpecDict:
        """A channel's keys. Of a list of channels, the first's."""
        given = self.encoding.get(key) or {}
        return dict(given[0] if isinstance(given, list) else given)

    def takes(self, key: str, column: ColumnProfile) -> bool:
        """Whether a channel can show the column."""
        if not column.type:
            return True
        if (channel := CHANNELS[_NAMES[key]]).names:
            return not column.is_measure and column.distinct <= len(channel.names)
        if channel.is_raw:
            return column.type == "quantitative"
        return column.is_picture if key == "url" and "url" in GEOMETRIES[self.kind].needs else True

    def can_clear(self, key: str) -> bool:
        is_last_axis = key in AXES and not (self.encoding.keys() & set(AXES)) - {key}
        return key in self.encoding and not is_last_axis and _NAMES[key] not in GEOMETRIES[self.kind].needs

    def set_column(self, key: str, column: ColumnProfile) -> list[Edit]:
        """Puts a column on a channel. What suited the old column, such as its domain or its palette, is removed."""
        old = self.channel(key)
        new: SpecDict = {"field": column.name} | {part: None for part in _GUIDE_KEYS if old.get(part, {}) is None}
        if old.get("bin") and column.is_measure:
            new["bin"] = {"maxbins": 30}
        if old.get("aggregate") and column.type == "quantitative":
            new["aggregate"] = old["aggregate"] if old.get("field") and old["aggregate"] != "count" else "mean"
        ends = {f"{key}2": None} if key in AXES else {}
        return self._set_channels(ends | {key: Channel.short_form(new)})

    def clear(self, key: str) -> list[Edit]:
        dependants = (f"{key}2", f"{key}Offset") if key in AXES else ()
        return self._set_channels(dict.fromkeys((key, *dependants))) if self.can_clear(key) else []

    def set_constant(self, key: str, constant: float | str) -> list[Edit]:
        return self._set_channels({key: {"value": constant}})

    def set_channel(self, key: str, **keys: Any) -> list[Edit]:
        """Sets keys of a channel, or with None removes them."""
        return self._set_channels({key: _updated(self.channel(key), keys)})

    def set_scale(self, key: str, **keys: Any) -> list[Edit]:
        scale = self.channel(key).get("scale") or {}
        displaced = {"range": None} if keys.get("scheme") else {}
        if "type" in keys:
            displaced = dict.fromkeys(("exponent", "base", "constant", "count", "zero"))
        return self.set_channel(key, scale=_updated(scale, displaced | keys) or None)

    def set_geometry(self, **keys: Any) -> list[Edit]:
        edits = self._set_channels({"opacity": None}) if keys.get("blend") == "opaque" else []
        return [*edits, set_key((*self.path, "geometry"), _updated(self.geometry, keys) or {"type": "point"})]

    def change_geometry(self, kind: str, columns: Sequence[ColumnProfile]) -> list[Edit]:
        """Changes the geometry. There are no edits if the table has no column for a channel that it needs."""
        geometry = GEOMETRIES[kind]
        if self.compound.get("fields") and kind != "point":
            return []
        changes: SpecDict = {key: None for key in self.encoding if _NAMES[key] not in geometry.channels}
        used = {self.channel(key).get("field") for key in AXES}
        for key in geometry.needs:
            if key not in self.encoding or key == "url":
                spare = [column.name for column in columns if _fits_need(key, column, used)]
                if not spare:
                    return []
                changes[key] = spare[0]
                used.add(spare[0])
        kept = {key: part for key, part in self.geometry.items() if key not in (*_POINT_KEYS, "closed", "orient")}
        return [*self._set_channels(changes), Edit((*self.path, "geometry"), kept | {"type": kind})]

    def _set_channels(self, channels: SpecDict) -> list[Edit]:
        edits = [
            Edit((*self.path, "encoding", key), part, "set" if part or key in self.inherited else "remove")
            for key, part in channels.items()
            if part or key in self.encoding
        ]
        if channels.get("opacity") and self.geometry.get("blend") == "opaque":
            edits += self.set_geometry(blend=None)
        return edits


def _fits_need(key: str, column: ColumnProfile, used: set[Any]) -> bool:
    if key in AXES:
        return column.is_measure and column.name not in used
    return column.is_picture if key == "url" else bool(column.type)


def _updated(mapping: SpecDict, keys: SpecDict) -> SpecDict:
    return {key: part for key, part in (mapping | keys).items() if part is not None or key not in keys}


def set_fields(value: SpecDict, path: KeyPath, fields: Sequence[str]) -> list[Edit]:
    """Sets the fields of a matrix or of parallel coordinates, which keep two at least."""
    compound = value_at(value, (*path, "compound"))
    if not 2 <= len(fields) <= 40:
        return []
    edits = [Edit((*path, "compound", "fields"), list(fields))]
    edits += [set_key((*path, "compound", "domains", n), None) for n in compound.get("domains", ()) if n not in fields]
    if len(fields) < 3:
        edits.append(set_key((*path, "compound", "dimensions"), None))
    return edits


def moved(fields: Sequence[str], name: str, index: int) -> list[str]:
    """The fields with `name` at `index`, whether or not it was among them."""
    others = [field for field in fields if field != name]
    return [*others[:index], name, *others[index:]]
