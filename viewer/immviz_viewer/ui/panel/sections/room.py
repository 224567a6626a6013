"""Who is in the room, and whom to follow."""

from imgui_bundle import imgui

from immviz.scales.colors import parse_color
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted


def draw(ui: PanelContext) -> None:
    client = ui.shared_room
    assert client is not None
    replica = client.replica
    if not replica.is_connected:
        ui.text(replica.exit_reason or "The connection was lost. Trying again…", ui.inks.error)
    for person in replica.people.values():
        is_me, is_leader = person.id == replica.me.id, person.id == client.leader
        with ui.scope(person.id):
            if ui.button("Stop" if is_leader else "Follow", 70, not is_me, is_leader):
                ui.later(client.follow, None if is_leader else person.id)
            imgui.same_line()
            remarks = " (you)" * is_me + " (view only)" * (not person.can_edit)
            ui.text(fitted(person.name + remarks, ui.room - 4), parse_color(person.color))
