"""What a compound expands to. Errors have paths relative to the compound."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from immviz.data.table import Table
from immviz.problems import quoted, refuse, suggest
from immviz.spec.compound import Compound
from immviz.spec.source import Data
from immviz.spec.view import MAX_VIEWS, View

if TYPE_CHECKING:
    from immviz.analysis.graphs.graph import Graph

Plain = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Edges:
    """Lines between the rows of a part's table."""

    graph: "Graph"
    direction: str
    keys: Compound
    """For their width, opacity and bundling."""
    is_over: bool = False
    """Whether they lie over the marks, and not under them."""


@dataclass(frozen=True, eq=False)
class Lettering:
    """How the names of a part's nodes are set. The arrays have a row for each node."""

    along: NDArray[np.float64] | None = None
    """The direction in the frame that a name runs in, or zeros for a level one."""
    ranks: NDArray[np.float64] | None = None
    """With these, names stand clear of their marks: ahead, or above if level. They grow to stay legible, and where
    they then meet, the higher rank shows."""


@dataclass(frozen=True, eq=False)
class Part:
    """One simple view, as changes to each layer of the compound's own."""

    name: str = ""
    slot: tuple[int, int, int] = (0, 0, 0)
    """Its column, its row from the top, and its layer from the back."""
    title: str = ""
    encoding: Plain = field(default_factory=dict)
    """Replaces these channels, or with None removes them."""
    geometry: Plain | None = None
    filters: tuple[Plain, ...] = ()
    scales: dict[str, object] = field(default_factory=dict)
    """For a position channel, a key that parts with a common scale share. Others share by the channel's name."""
    unlabelled: tuple[str, ...] = ()
    """Axes that leave their labels to a neighbour."""
    table: Table | None = None
    """In place of the view's."""
    frame: Literal["polar"] | None = None
    more: tuple[Plain, ...] = ()
    """Further layers of that table, which take only `url` from the view."""
    lettering: Lettering = Lettering()
    edges: Edges | None = None
    branches: Edges | None = None
    """A tree's own."""
    hidden: NDArray[np.bool_] | None = None
    merged: NDArray[np.int64] | None = None
    """Rows with one number, other than -1, are drawn as one mark."""


@dataclass(frozen=True)
class Expansion:
    parts: list[Part]
    cell_size: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """Unless the spec gives one."""
    gaps: tuple[float, float, float] = (0.1, 0.1, 0.3)
    """Between cells, as a share of one."""
    links: tuple[tuple[int, int], ...] = ()
    warnings: tuple[str, ...] = ()
    turn: float = 0.0
    """Degrees by which 3D cells are turned, so that their depth shows from the front."""
    greys: bool = False
    """Whether filtered rows turn grey, unless the spec says otherwise."""


Opener = Callable[[Data], Table]
Expander = Callable[[Compound, View, Table, Opener], Expansion]


def check_count(count: int) -> None:
    if count > MAX_VIEWS:
        raise refuse(f"would make {count:,} views, and the limit is {MAX_VIEWS}. Use fewer fields or values.")


def fields_of(compound: Compound, table: Table) -> list[str]:
    for name in compound.domains:
        if name not in table.names:
            raise refuse(f"no column {quoted(name)}. {suggest(name, table.names)}", "domains", name)
    return [table.resolve(name, "fields", index) for index, name in enumerate(compound.fields or ())]


def domain_of(compound: Compound, name: str) -> Plain:
    """The keys that give a field's channel its domain."""
    return {"scale": {"domain": compound.domains[name]}} if name in compound.domains else {}
