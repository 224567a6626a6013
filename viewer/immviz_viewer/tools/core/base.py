from collections.abc import Sequence

from immviz.plan.structs import Records
from immviz.spec import tool
from immviz.spec.edits import Edit, setting
from immviz_viewer.app.workspace import Workspace
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.sketch import Sketch


class BaseTool:
    def __init__(self, workspace: Workspace, options: tool.ToolSpec | None = None) -> None:
        self.workspace = workspace
        self.options = options or tool.ToolSpec(type="handles")
        """Its entry under `tools`, which the toolbox keeps current."""
        self.is_busy = False
        """Whether it needs `update` again soon, even if nothing moves."""

    def press(self, aim: Aim) -> bool:
        """Returns whether it takes the pointer, until `release`."""
        return False

    def grip(self, aim: Aim) -> bool:
        """Likewise, for the button that otherwise takes hold of views."""
        return False

    def drag(self, aim: Aim) -> None:
        pass

    def release(self, aim: Aim, is_click: bool) -> None:
        self.workspace.commit()

    def click(self, aim: Aim) -> bool:
        """A press that no tool took, and that ended where it began. Returns whether it was used."""
        return False

    def dropped(self, aim: Aim, view: int) -> bool:
        """A view was let go, in a gesture that is yet to be committed. Returns whether it dealt with it."""
        return False

    def adjust(self, look: Records) -> None:
        """Changes the uniform block that marks are drawn with. Called whenever `look()` changes."""

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        """With the tracked pointers that are free. A tool that uses a pointer's `scroll` clears it."""

    def follow(self, can_wait: bool) -> None:
        """Catches up with the scene, before each frame. With `can_wait`, nobody is watching it."""

    def look(self) -> object:
        """`draw` is called when this changes, or the scene does."""
        return None

    def draw(self, sketch: Sketch) -> None:
        pass

    def close(self) -> None:
        pass

    def change(self, **keys: object) -> list[Edit]:
        """Edits that set its own settings, or with None remove them."""
        index = self.workspace.spec.tools.index(self.options)
        return [setting(("tools", index, key), value) for key, value in keys.items()]

    def works_on(self, cell: int) -> bool:
        plan = self.workspace.scene.plan
        return self.options.view in (None, plan.cells[cell].box.name, plan.views[plan.cells[cell].view].name)
