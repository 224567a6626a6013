"""All that a tool may do: read the scene, move views, submit edits, query the GPU and tell the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from immviz.inspection.scene import PlannedScene
from immviz.plan.pose import Vector
from immviz.plan.selection import SelectionPlan
from immviz.plan.structs import Records
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.scene import Spec
from immviz_viewer.camera import Eye, Head, Pick
from immviz_viewer.tools.core.layout import SceneLayout


class HighlightPlane(NamedTuple):
    """A plane through a view. The point and the normal are in the scene."""

    view: int
    point: Vector
    normal: Vector


class EditableDocument(Protocol):
    """A tool's part of `app.document.Document`."""

    author: SpecDict

    @property
    def value(self) -> SpecDict: ...
    @property
    def spec(self) -> Spec: ...
    @property
    def owner(self) -> str | None: ...
    def edit(self, *edits: Edit) -> bool: ...
    def commit(self) -> None: ...
    def cancel(self) -> None: ...
    def apply(self, edits: Sequence[Edit]) -> bool: ...
    def write_poses(self) -> None: ...


class SceneState(Protocol):
    """A tool's part of `app.live_state.LiveState`."""

    is_stale: bool
    selection: SelectionPlan | None
    head: Head
    plane: HighlightPlane | None

    @property
    def scene(self) -> PlannedScene: ...
    @property
    def has_old_views(self) -> bool: ...
    @property
    def clock(self) -> float: ...
    def set_head(self, head: Head) -> None: ...
    def set_plane(self, plane: HighlightPlane | None) -> None: ...
    def prepare_selection(self) -> None: ...


class GpuQueries(Protocol):
    selection_version: int
    """Goes up whenever other rows may be filtered or selected."""

    def state_words(self, address: int, count: int) -> NDArray[np.uint32]:
        """Part of the buffer that says which rows are filtered out or selected."""

    def ask_for_pick(self, eye: Eye, is_exact: bool = True) -> None:
        """Starts finding the mark at the middle of an eye's picture: unless `is_exact`, among those drawn so far."""

    def pick(self) -> Pick | None:
        """The answer to the last `ask_for_pick`."""

    def placements(self, tool: object = None) -> Records:
        """Where a tool's labels are, or by default the scene's."""


@dataclass(frozen=True)
class ToolContext:
    document: EditableDocument
    live: SceneState
    layout: SceneLayout
    gpu: GpuQueries
    say: Callable[[str], None]
    """Shows the user a message."""

    @property
    def scene(self) -> PlannedScene:
        return self.live.scene
