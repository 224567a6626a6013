"""The panel's sections. Tabs, and the sections within each, come in the order of this list."""

from collections.abc import Callable
from dataclasses import dataclass

from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.sections import analysis, channels, file, filters, motion, selection, tools, views


@dataclass(frozen=True)
class Section:
    tab: str
    title: str
    draw: Callable[[PanelContext], None]
    applies: Callable[[PanelContext], bool] = lambda _ui: True


SECTIONS = [
    Section("File", "Room", file.draw_room, lambda ui: ui.shared_room is not None),
    Section("File", "Open data", file.draw_opening, lambda ui: ui.shared_room is None),
    Section("File", "Save", file.draw_saving, lambda ui: ui.document.saver is not None),
    Section("File", "Scene", views.draw_scene),
    Section("Views", "Add a view", views.draw_adding),
    Section("Views", "Views", views.draw_list),
    Section("Views", "Layout", views.draw_layout, views.is_network),
    Section("Views", "Columns", channels.draw_columns),
    Section("Views", "Axes", channels.draw_fields, lambda ui: bool(ui.layer.compound.get("fields"))),
    Section("Views", "Channels", channels.draw),
    Section("Views", "Marks", views.draw_marks),
    Section("Views", "Links", views.draw_links, lambda ui: len(ui.spec.views or ()) > 1),
    Section("Find", "Suggest", analysis.draw_suggest),
    Section("Find", "Analysis", analysis.draw_analysis),
    Section("Filter", "Filters", filters.draw_filters),
    Section("Select", "Brush", tools.draw_brush),
    Section("Select", "Selection", selection.draw),
    Section("Select", "Brushes", filters.draw_brushes),
    Section("Select", "Summary", selection.draw_summary, lambda ui: bool(ui.spec.brushes)),
    Section("Select", "Look", selection.draw_style),
    Section("Tools", "Tools", tools.draw),
    Section("Motion", "Playback", motion.draw_playback),
    Section("Motion", "Transitions", motion.draw_transition),
]
