"""Opens a room's scene in place of a file's."""

import time
from pathlib import Path

from immviz.problems import InputError
from immviz.rooms.connection import RoomConnection
from immviz.rooms.invitation import Invitation
from immviz.rooms.replica import Replica
from immviz.rooms.sandbox import SandboxedSources, check_sandboxed
from immviz.rooms.sync import starting_value
from immviz.spec.document import ParsedSpec
from immviz.spec.load import parse_spec
from immviz_viewer.app.application import App
from immviz_viewer.app.compile_service import OpenedScene
from immviz_viewer.collab.client import RoomClient

_REPAIR_SECONDS = 2.0
_FILE = Path("room.yaml")
"""What saved copies are named after. The room's host has no say in it."""


class Guest:
    """Connects to a room and compiles its scene, which needs no GPU."""

    def __init__(self, invitation: Invitation, name: str) -> None:
        self._replica = Replica(link := RoomConnection(invitation, name))
        try:
            self._sources, link.assets = SandboxedSources(link.assets), {}
            try:
                self._opened = self._compile()
            except InputError:  # the server may be about to take an edit back
                time.sleep(_REPAIR_SECONDS)
                self._replica.catch_up()
                self._opened = self._compile()
        except BaseException:
            link.close()
            raise

    def _compile(self) -> OpenedScene:
        parsed = ParsedSpec(_FILE, starting_value(self._replica))
        spec, problems = parse_spec(parsed)
        if spec is None or problems:
            raise InputError(*map(parsed.place, problems))
        check_sandboxed(spec, self._sources.assets)
        return OpenedScene(parsed, self._sources)

    def make_app(self, is_still: bool = False) -> App:
        app = App(self._opened, is_still)
        app.room = RoomClient(app, self._replica, self._sources.assets)
        app.document.enable_saving("room")
        return app
