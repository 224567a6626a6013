"""Describes the views, scales and tables for tools, as plain data."""

from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundScene
from immviz.data import gpu_columns
from immviz.data.column import Column
from immviz.data.related import RelatedTable
from immviz.data.table import Table
from immviz.inspection.mappings import describe_mapping
from immviz.plan.contents import CellPlan, ContentsPlan, LayerPlan, SourcePlan, StateAddress, ViewPlan
from immviz.spec.encoding import Axis


def pack_contents(
    scene: BoundScene, states: dict[Table, StateAddress]
) -> tuple[ContentsPlan, dict[str, Column], list[Table]]:
    """Returns the description, and the columns and tables that it refers to."""
    shown = [layer.table for view in scene.views for layer in view.data_layers]
    tables = list(dict.fromkeys([*shown, *(table.root for table in shown), *(view.table for view in scene.views)]))
    numbers, columns = {table: number for number, table in enumerate(tables)}, dict[str, Column]()

    def keep(column: Column) -> str:
        columns[key := f"{column.key}-{column.type}"] = column
        return key

    def layer_plan(layer: BoundLayer) -> LayerPlan:
        assert layer.data
        times = gpu_columns.adjacent("time", layer.timing.columns) if layer.timing else []
        return LayerPlan(
            source=numbers[layer.table],
            mappings={name: describe_mapping(mapping, keep) for name, mapping in layer.mappings.items()},
            rising_axis=None if layer.extent.baseline is None else layer.extent.value_axis,
            is_path=layer.is_path,
            time_columns=tuple(column.plan.key for column in times),
            grows=layer.timing is not None and layer.timing.grows,
            tooltip=layer.data.tooltip,
            url=layer.data.url,
            haptics=layer.data.haptics,
            is_routed=layer.legs > 0,
        )

    def cell_plan(cell: BoundCell) -> CellPlan:
        facet_fields = tuple(test["field"] for test in cell.part.filters)
        labelled = tuple(axis for axis, each in cell.axes.items() if isinstance(each.guide, Axis) and each.guide.labels)
        return CellPlan(cell.shape, tuple(map(layer_plan, cell.data_layers)), facet_fields, labelled)

    contents = ContentsPlan(
        tuple(
            ViewPlan(numbers[view.table], bool(view.expansion.links), view.expansion.greys_filtered)
            for view in scene.views
        ),
        tuple(cell_plan(cell) for view in scene.views for cell in view.cells),
        tuple(SourcePlan(_detail_fields(table), states.get(table)) for table in tables),
        (keep(scene.timeline.moments), scene.timeline.shares) if scene.timeline else None,
    )
    return contents, columns, tables


def _detail_fields(table: Table) -> tuple[str, ...]:
    """Returns the table's columns, without those that lowering or a layout made for its own use."""
    names = table.names
    if not (table.keeps_rows or isinstance(table, RelatedTable)):
        original = set(table.root.names)
        names = [name for name in names if name in original]
    return tuple(name for name in names if not (name.startswith("_") and table.has_made(name)))
