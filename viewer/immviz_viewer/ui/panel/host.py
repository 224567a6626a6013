"""What the panel needs from the hosts, which lie above it."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from immviz.spec.document import ParsedSpec
from immviz.storage.recovery import Unsaved
from immviz_viewer.app.workspace import Workspace
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.tools.toolbox import Toolbox

if TYPE_CHECKING:
    from immviz_viewer.collab.client import RoomClient


class Keeping(Protocol):
    conflict: Path | None
    earlier_work: Unsaved | None

    @property
    def is_unsaved(self) -> bool: ...

    @property
    def target(self) -> Path: ...

    def save(self, path: Path | None = None, overwrite: bool = False) -> bool: ...

    def restore(self) -> None: ...

    def forget(self) -> None: ...


class Filed(Protocol):
    file: ParsedSpec


class Showing(Protocol):
    workspace: Workspace
    renderer: Renderer
    toolbox: Toolbox
    visit: "RoomClient | None"

    @property
    def live(self) -> Filed: ...

    @property
    def keeper(self) -> Keeping | None: ...
