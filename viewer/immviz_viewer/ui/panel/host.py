"""What the panel needs from the hosts, which lie above it."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from immviz.spec.document import Document
from immviz.state.recovery import Unsaved
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.interaction.toolbox import Toolbox
from immviz_viewer.interaction.workspace import Workspace

if TYPE_CHECKING:
    from immviz_viewer.collab.visit import Visit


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
    file: Document


class Showing(Protocol):
    workspace: Workspace
    renderer: Renderer
    toolbox: Toolbox
    visit: "Visit | None"

    @property
    def live(self) -> Filed: ...

    @property
    def keeper(self) -> Keeping | None: ...
