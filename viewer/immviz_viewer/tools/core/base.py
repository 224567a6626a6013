"""The base classes of tools."""

from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

from immviz.inspection.scene import PlannedScene
from immviz.plan.pose import Vector
from immviz.plan.structs import Records
from immviz.spec.edits import Edit, set_key
from immviz.spec.tool import ToolSpec
from immviz_viewer.tools.core.aim import Aim, CellHit
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.sketch import Sketch

Settings = TypeVar("Settings", bound=ToolSpec)


class BaseTool:
    """An interaction technique. The toolbox calls its methods as pointers move, and as frames are drawn."""

    order: ClassVar[int] = 0
    """Tools are offered a press from the lowest up, and a click or a drop from the highest down."""
    is_busy = False
    """Whether it needs `update` again soon, even if nothing moves."""

    def __init__(self, context: ToolContext) -> None:
        self.context, self.document, self.live, self.layout = context, context.document, context.live, context.layout
        self.setup()

    @property
    def scene(self) -> PlannedScene:
        return self.live.scene

    def setup(self) -> None:
        """Creates the tool's own state, when it is switched on."""

    def press(self, aim: Aim) -> bool:
        """The select button went down. Returns whether the tool takes the pointer, until `release`."""
        return False

    def grip(self, aim: Aim) -> bool:
        """Like `press`, for the button that otherwise takes hold of views."""
        return False

    def drag(self, aim: Aim) -> None:
        """A pointer that the tool has taken may have moved."""

    def release(self, aim: Aim, is_click: bool) -> None:
        self.document.commit()

    def click(self, aim: Aim) -> bool:
        """A press that no tool took has ended where it began. Returns whether the tool used it."""
        return False

    def dropped(self, aim: Aim, view: int) -> bool:
        """A view was let go, in a gesture that is yet to be committed. Returns whether the tool dealt with it."""
        return False

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        """Receives the tracked pointers that are free. A tool that uses a pointer's `scroll` clears it."""

    def before_frame(self, can_wait: bool) -> None:
        """Catches up with the scene. With `can_wait` nobody is watching, so it may wait for slow work."""

    def draw_key(self) -> object:
        """All that the drawing depends on. `draw` and `set_uniforms` are called when this or the scene changes."""
        return None

    def draw(self, sketch: Sketch) -> None:
        """Draws the tool's lines and cards."""

    def set_uniforms(self, uniforms: Records) -> None:
        """Changes the frame uniforms that marks are drawn with."""

    def close(self) -> None:
        """Frees what the tool holds, when it is switched off."""


class SpecTool(BaseTool, Generic[Settings]):
    """A tool that a spec lists under `tools`. That of type `name` is the class `NameTool` in `tools/name.py`."""

    order = 100
    _depth = 0.5

    def __init__(self, context: ToolContext, options: Settings) -> None:
        self.options = options
        """Its entry under `tools`, which the toolbox keeps current."""
        super().__init__(context)

    def change(self, **keys: object) -> list[Edit]:
        """Edits that set its own settings, or with None remove them."""
        index = self.document.spec.tools.index(self.options)
        return [set_key(("tools", index, key), value) for key, value in keys.items()]

    def works_on(self, cell: int) -> bool:
        plan = self.scene.plan
        return self.options.view in (None, plan.cells[cell].box.name, plan.views[plan.cells[cell].view].name)

    def point_under(self, aim: Aim, hit: CellHit) -> Vector:
        """The point meant in a cell, in metres about its middle. In a 3D cell, the wheel sets its depth."""
        if self.scene.plan.cells[hit.cell].box.half[2]:
            self._depth = aim.scrolled(self._depth)
        return aim.in_cell(hit.cell, aim.point_in(hit, self._depth))

    @property
    def first_cell(self) -> int:
        """The first cell that it works on."""
        return next(filter(self.works_on, range(len(self.scene.plan.cells))), 0)
