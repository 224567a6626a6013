"""Moves the channels' aggregates into a transform step, for features that work on the aggregated rows."""

from dataclasses import replace

from immviz.channels import POSITIONS
from immviz.importers.node import Native, unwrap
from immviz.importers.vega_lite.definition import ChannelDef
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.scope import Scope


def needs_aggregate_step(mark: Mark, encoding: dict[str, ChannelDef], extras: list[ChannelDef], scope: Scope) -> bool:
    definitions = [*encoding.values(), *extras]
    aggregated = [each for each in definitions if each.is_aggregated]
    if not aggregated or any(each.is_binned or each["timeUnit"].value for each in definitions):
        return False
    if any(not isinstance(each["aggregate"].value, str) for each in aggregated):
        return False
    if any("condition" in each.keys or each["impute"].value is not None for each in definitions):
        return True
    shows_invalid = "invalid" in mark.properties and mark.get("invalid") in (None, "show")
    fields = [each["field"] for each in aggregated if each.channel in POSITIONS and "field" in each.keys]
    return shows_invalid and any(scope.flow.info(scope.field_name(field)).has_nulls for field in fields)


def add_aggregate_step(encoding: dict[str, ChannelDef], extras: list[ChannelDef], scope: Scope) -> None:
    """Adds the step, and rewrites the definitions to read its columns, which are named as in Vega-Lite."""
    summaries: dict[str, Native] = {}
    groups = dict.fromkeys(scope.facets)

    def rewritten(definition: ChannelDef) -> ChannelDef:
        if not definition.is_aggregated:
            if definition.has_field:
                groups[scope.field_name(definition["field"])] = None
            return definition
        op = definition["aggregate"]
        field = None if op.value == "count" else scope.field_name(definition["field"])
        name = f"{op.value}_{field}" if field else "__count"
        summaries[name] = {"op": op, "as": name} | ({"field": definition["field"].with_value(field)} if field else {})
        title = op.with_value(f"{op.text().capitalize()} of {field or 'rows'}")
        keys = {"title": title} | {key: node for key, node in definition.keys.items() if key != "aggregate"}
        escaped = name.replace("\\", "\\\\").replace("[", "\\[")
        return replace(
            definition, keys=keys | {"field": op.with_value(escaped), "type": op.with_value(definition.type)}
        )

    for definition in encoding.values():
        sort = unwrap(definition["sort"])
        if isinstance(sort, dict) and "encoding" not in sort:
            what = "sorting by a field, together with a condition, impute or invalid values on aggregated marks,"
            raise definition["sort"].unsupported(what, "Aggregate in a transform.")
    origin = next(each["aggregate"] for each in (*encoding.values(), *extras) if each.is_aggregated)
    encoding.update({name: rewritten(definition) for name, definition in encoding.items()})
    extras[:] = map(rewritten, extras)
    before = scope.flow.names()
    scope.flow.add(origin, {"aggregate": list(summaries.values()), "groupby": list(groups)})
    scope.flow.dropped = frozenset(before) - {*groups, *summaries}
