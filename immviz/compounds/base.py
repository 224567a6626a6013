"""What a compound expands to. None of it is changed once made. Errors have paths relative to the compound."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from immviz.data.table import Table
from immviz.problems import refuse
from immviz.spec.compound import Compound
from immviz.spec.edits import SpecDict
from immviz.spec.source import Data
from immviz.spec.view import MAX_VIEWS, View

if TYPE_CHECKING:
    from immviz.analysis.graphs.graph import Graph


@dataclass(frozen=True, eq=False)
class Edges:
    """Lines between the rows of a part's table."""

    graph: "Graph"
    direction: str
    style: Compound
    """Gives their width, opacity and bundling."""
    is_over: bool = False
    """Whether they are drawn over the marks, and not under them."""


@dataclass(frozen=True, eq=False)
class LabelLayout:
    """How the labels of a part's nodes are placed. The arrays have a row for each node."""

    directions: NDArray[np.float64] | None = None
    """The direction in the frame that a label runs in, or zeros for a horizontal one."""
    priorities: NDArray[np.float64] | None = None
    """Priorities: where two labels collide, the higher shows. With these, labels grow to stay legible, and are offset
    from their marks: along their direction, or upwards if horizontal."""


@dataclass(frozen=True, eq=False)
class Part:
    """One cell of a compound, as overrides of each layer of the compound's view."""

    name: str = ""
    slot: tuple[int, int, int] = (0, 0, 0)
    """Its column, its row from the top, and its layer from the back."""
    title: str = ""
    encoding: SpecDict = field(default_factory=dict)
    """Replaces these channels, or with None removes them."""
    geometry: SpecDict | None = None
    filters: tuple[SpecDict, ...] = ()
    scales: Mapping[str, object] = field(default_factory=dict)
    """For a position channel, a key that parts with a common scale share. Others share by the channel's name."""
    unlabelled: tuple[str, ...] = ()
    """Axes that leave their labels to a neighbour."""
    table: Table | None = None
    """Replaces the view's table."""
    frame: Literal["polar"] | None = None
    layers: tuple[SpecDict, ...] = ()
    """Extra layers of that table, such as labels, which take only `url` from the view."""
    label_layout: LabelLayout = LabelLayout()
    edges: Edges | None = None
    branches: Edges | None = None
    """The links from a tree's parents to their children."""
    hidden: NDArray[np.bool_] | None = None
    clusters: NDArray[np.int64] | None = None
    """Each row's collapsed cluster, which is drawn as one mark, or -1."""


@dataclass(frozen=True)
class Expansion:
    """A compound's cells, and how they are laid out."""

    parts: Sequence[Part]
    cell_size: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """The default, for a spec with no `frame.size`."""
    gaps: tuple[float, float, float] = (0.1, 0.1, 0.3)
    """Between cells, as a fraction of a cell's size."""
    links: tuple[tuple[int, int], ...] = ()
    """Pairs of parts whose marks are joined row by row."""
    warnings: tuple[str, ...] = ()
    yaw: float = 0.0
    """Degrees by which 3D cells are turned, so that their depth shows from the front."""
    greys_filtered: bool = False
    """Whether filtered rows turn grey, unless the spec says otherwise."""


Opener = Callable[[Data], Table]
Expander = Callable[[Compound, View, Table, Opener], Expansion]


def check_view_count(count: int) -> None:
    if count > MAX_VIEWS:
        raise refuse(f"would make {count:,} views, and the limit is {MAX_VIEWS}. Use fewer fields or values.")
