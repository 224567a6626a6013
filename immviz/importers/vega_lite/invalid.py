"""Vega-Lite's handling of invalid values: nulls and NaNs on a continuous scale."""

from immviz.channels import POSITIONS
from immviz.importers.expressions.values import identifier
from immviz.importers.node import Native, unwrap
from immviz.importers.vega_lite.channels import STYLES, Unit
from immviz.importers.vega_lite.definition import ChannelDef

_COUNTING = ("count", "valid", "missing", "distinct")


def handle_invalid(unit: Unit, native: dict[str, Native]) -> None:
    mode = unit.mark.get("invalid") if "invalid" in unit.mark.properties else "default"
    overridden = unit.scope.config["scale"]["invalid"]
    for channel in (*POSITIONS, *STYLES):
        definition = unit.encoding.get(channel)
        if not definition or "field" not in definition.keys or definition.is_discrete or channel not in native:
            continue
        if definition.is_binned and channel in ("color", "shape"):  # whose bins are categories
            continue
        name = unit.scope.field_name(definition["field"])
        if definition["aggregate"].value in _COUNTING or not unit.scope.flow.info(name).has_nulls:
            continue
        if overridden.has(channel) and channel in POSITIONS:
            fix = "Fill them in with a calculate step."
            raise overridden[channel].unsupported("a position for invalid values", fix)
        if overridden.has(channel):
            overridden[channel].ignore()
        elif mode not in (None, "show"):
            _drop(name, definition, unit, breaks=unit.mark.is_path and mode != "filter")
        elif channel in POSITIONS:
            _show(name, definition, native[channel], unit)


def _drop(name: str, definition: ChannelDef, unit: Unit, breaks: bool) -> None:
    """Filters out invalid rows, if that equals what Vega-Lite does: drop marks after binning and aggregating."""
    others = [other for other in unit.encoding.values() if other is not definition]
    shares_rows = definition.is_aggregated and any(other.is_aggregated for other in others)
    moves_bins = definition.channel in POSITIONS and any(other.is_binned for other in others)
    if not (breaks or shares_rows or moves_bins or isinstance(definition["aggregate"].value, dict)):
        unit.scope.flow.add(definition.node, {"filter": {"field": name, "valid": True}})


def _show(name: str, definition: ChannelDef, native: Native, unit: Unit) -> None:
    """Draws invalid values at zero, or at the least value if the scale leaves zero out."""
    if definition.is_aggregated or not definition.is_measure:
        what = f"showing invalid values on an aggregated, binned or temporal {definition.channel}"
        raise unit.mark.properties["invalid"].unsupported(what, 'Set it to "filter".')
    scale, column = unwrap(native.get("scale") or {}), identifier(name)
    ends = [end for end in scale.get("domain", ()) if isinstance(end, int | float)]
    least = f"MIN({column})"
    floor = "0" if scale.get("zero") else f"CASE WHEN {least} <= 0 AND MAX({column}) >= 0 THEN 0 ELSE {least} END"
    floor = repr(0 if min(ends) <= 0 <= max(ends) else min(ends)) if ends else floor
    native["field"] = unit.scope.flow.calculate(definition.node, f"COALESCE({column}, {floor})", name)
    native.setdefault("title", name)
