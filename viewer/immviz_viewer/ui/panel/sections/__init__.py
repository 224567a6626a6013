"""The panel's sections. Tabs, and the sections within each, come in the order of this list."""

from collections.abc import Callable
from dataclasses import dataclass

from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.sections import (
    analysis,
    channels,
    column_tests,
    links,
    motion,
    networks,
    opening,
    room,
    saving,
    selection,
    tools,
    views,
)


@dataclass(frozen=True)
class Section:
    tab: str
    title: str
    draw: Callable[[PanelContext], None]
    applies: Callable[[PanelContext], bool] = lambda _ui: True


SECTIONS = [
    Section("File", "Room", room.draw, lambda ui: ui.shared_room is not None),
    Section("File", "Open data", opening.draw, lambda ui: ui.shared_room is None),
    Section("File", "Save", saving.draw, lambda ui: ui.document.saver is not None),
    Section("File", "Scene", views.draw_scene),
    Section("Views", "Add a view", views.draw_adding),
    Section("Views", "Views", views.draw_list),
    Section("Views", "Layout", networks.draw, networks.applies),
    Section("Views", "Columns", channels.draw_columns),
    Section("Views", "Axes", channels.draw_fields, lambda ui: bool(ui.marks.compound.get("fields"))),
    Section("Views", "Channels", channels.draw),
    Section("Views", "Marks", views.draw_marks),
    Section("Views", "Links", links.draw, lambda ui: len(ui.spec.views or ()) > 1),
    Section("Find", "Suggest", analysis.draw_suggest),
    Section("Find", "Analysis", analysis.draw_analysis),
    Section("Filter", "Filters", column_tests.draw_filters),
    Section("Select", "Brush", tools.draw_brush),
    Section("Select", "Selection", selection.draw),
    Section("Select", "Brushes", column_tests.draw_brushes),
    Section("Select", "Summary", selection.draw_summary, lambda ui: bool(ui.spec.brushes)),
    Section("Select", "Look", selection.draw_look),
    Section("Tools", "Tools", tools.draw),
    Section("Motion", "Playback", motion.draw_playback),
    Section("Motion", "Transitions", motion.draw_transition),
]
