"""Checks that the marks, views and columns which pins and tools name are in the scene."""

from collections.abc import Sequence

from immviz.compile.bind.bound import BoundView
from immviz.inspection.scene import find_cells
from immviz.problems import InputError, Problem, collecting, counted, rebased, refuse, warning
from immviz.spec.scene import Spec
from immviz.spec.selection import Pin


def check_places(spec: Spec, views: Sequence[BoundView], problems: list[Problem]) -> None:
    for index, tool in enumerate(spec.tools):
        with collecting(problems, "tools", index):
            table = views[find_cells(views, tool.view)[0]].table
            for path, name in tool.named_columns():
                if name and table.names:
                    table.resolve(name, *path)
    for index, pin in enumerate(spec.pins):
        try:
            _check_pin(views, pin)
        except InputError as error:  # the data may have changed under it, which is no reason to show nothing
            problems += (
                rebased(warning(f"{p.message} It is not shown.", *p.path), ("pins", index)) for p in error.problems
            )


def _check_pin(views: Sequence[BoundView], pin: Pin) -> None:
    layers = find_cells(views, pin.view)[1][0].data_layers
    if pin.layer >= len(layers):
        raise refuse(f"the view has {counted(len(layers), 'layer')}. Count from 0.", "layer")
    if pin.row >= (rows := layers[pin.layer].table.rows):
        raise refuse(f"the view has {counted(rows, 'row')}. Count from 0.", "row")
