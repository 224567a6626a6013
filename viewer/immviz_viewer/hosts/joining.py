"""Shows a room's scene in place of a file's."""

import time
from pathlib import Path

from immviz.compile.given_file import SPEC_SUFFIXES
from immviz.problems import InputError, refuse
from immviz.rooms.connection import RoomConnection
from immviz.rooms.invitation import Invitation
from immviz.rooms.replica import Replica
from immviz.rooms.sandbox import SandboxedSources, check_sealed, models_in
from immviz.rooms.shared_history import starting_value
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import Edit, edited
from immviz.spec.load import parse_spec
from immviz.spec.view import Frame
from immviz.storage.memory_tables import save_with_tables
from immviz.storage.saving import SpecFile
from immviz_viewer.app.application import App
from immviz_viewer.app.compile_service import LiveScene
from immviz_viewer.app.save_manager import SaveManager
from immviz_viewer.collab.client import RoomClient

_REPAIR_SECONDS = 2.0
_FILE = Path("room.yaml")
"""What saves are named after. The host has no say in it."""


class Guest:
    def __init__(self, invitation: Invitation, name: str) -> None:
        self._replica = Replica(link := RoomConnection(invitation, name))
        try:
            self._sources, link.assets = SandboxedSources(link.assets), {}
            try:
                self.live = self._compile()
            except InputError:  # the server may be about to take an edit back
                time.sleep(_REPAIR_SECONDS)
                self._replica.catch_up()
                self.live = self._compile()
        except BaseException:
            link.close()
            raise

    def _compile(self) -> LiveScene:
        document = ParsedSpec(_FILE, starting_value(self._replica))
        spec, problems = parse_spec(document)
        if spec is None or problems:
            raise InputError(*map(document.place, problems))
        check_sealed(spec, self._sources.assets)
        return LiveScene(document, self._sources)

    def show(self, is_still: bool = False) -> App:
        show = App(self.live, is_still)
        show.visit = visit = RoomClient(show.workspace, show.toolbox, self._replica, self._sources)
        show.keeper = _CopyKeeper(self.live)

        def step(seconds: float) -> bool:
            wants_more = visit.step(seconds)
            show.version += visit.has_moved_camera
            visit.has_moved_camera = False
            return wants_more

        show.each_frame.append(step)
        show.at_close.append(visit.close)
        return show


class _CopyKeeper(SaveManager):
    """The room keeps the work, so this writes a copy when it is asked to, and nothing otherwise."""

    def __init__(self, live: LiveScene) -> None:
        self._live, self._workspace = live, live.workspace
        self.conflict = self.earlier_work = None

    @property
    def is_unsaved(self) -> bool:
        return False

    def write(self, path: Path | None = None, overwrite: bool = False) -> Path:
        path = path or self.target
        if path.suffix.lower() not in SPEC_SUFFIXES:
            raise refuse(f"{path.name} is no name for a spec. End it in .yaml or .json.")
        self._workspace.commit()
        file = SpecFile(path)
        if path.exists():
            file.acknowledge(b"\0")
        outlines = [at for at, model in models_in(self._workspace.spec) if isinstance(model, Frame) and model.outline]
        value = edited(self._workspace.value, [Edit((*at, "outline"), op="remove") for at in outlines])
        save_with_tables(file, value, self._live.sources.held, overwrite)
        self.conflict = None
        return path

    def close(self) -> None:
        pass
