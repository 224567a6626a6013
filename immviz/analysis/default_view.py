"""A sensible first view of a table that comes with no spec."""

from typing import Any

from immviz.analysis.suggest.networks import implied_graph_view, network_view
from immviz.analysis.suggest.proposal import propose
from immviz.analysis.suggest.ranking import rank_columns
from immviz.data.table import Table

_MAX_COLUMNS, _MAX_LARGE_COLUMNS = 40, 12


def default_view(table: Table, keeps_rows: bool = False) -> dict[str, Any]:
    """The keys of a one-view spec: the suggested view for no target. Its filter is left out, to start sooner.

    An edge list or an adjacency matrix is drawn as its graph, unless the view `keeps_rows` as its marks."""
    table.require_room_to_draw(table.names[:4])
    max_columns = _MAX_LARGE_COLUMNS if table.is_large else _MAX_COLUMNS
    graph = network_view(table) or (None if keeps_rows else implied_graph_view(table))
    return graph or propose(table, rank_columns(table, max_columns=max_columns)).view
