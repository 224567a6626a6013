"""Lines that join the marks of two views."""

from immviz.editing.authoring import link_views
from immviz.spec.edits import Edit, remove_item
from immviz_viewer.ui.panel.context import PanelContext


def draw(ui: PanelContext) -> None:
    name = ui.view[0]
    others = {other: other for other, *_ in ui.spec.placed_views() if other != name}
    if other := ui.pick("_add", f"Draw lines from {name} to…", lambda: others):
        ui.apply(link_views(ui.value, name, other))
    for index, link in enumerate(ui.spec.links):
        with ui.scope(str(index)):
            if ui.heading(f"{link.from_} to {link.to}"):
                ui.apply(remove_item(ui.value, "links", index))
            if (slid := ui.number("Opacity", link.opacity or 0.3, 0.01, 1)) and slid[1]:
                ui.apply([Edit(("links", index, "opacity"), slid[0])])
    ui.hint("Views of one table share their filters and their selection, with or without lines.")
