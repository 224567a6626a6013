from collections.abc import Sequence

from immviz.spec import tool
from immviz_viewer.interaction.aim import Aim
from immviz_viewer.interaction.sketch import Sketch
from immviz_viewer.interaction.workspace import Workspace


class Tool:
    def __init__(self, workspace: Workspace, options: tool.Tool | None = None) -> None:
        self.workspace = workspace
        self.options = options or tool.Tool(type="handles")
        """Its entry under `tools`, which the toolbox keeps current."""
        self.is_busy = False
        """Whether it needs `update` again soon, even if nothing moves."""

    def press(self, aim: Aim) -> bool:
        """Returns whether it takes the pointer, until `release`."""
        return False

    def drag(self, aim: Aim) -> None:
        pass

    def release(self, aim: Aim, is_click: bool) -> None:
        self.workspace.commit()

    def click(self, aim: Aim) -> bool:
        """A press that no tool took, and that ended where it began. Returns whether it was used."""
        return False

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        """With the tracked pointers that are free. A tool that uses a pointer's `scroll` clears it."""

    def look(self) -> object:
        """`draw` is called when this changes, or the scene does."""
        return None

    def draw(self, sketch: Sketch) -> None:
        pass

    def close(self) -> None:
        pass

    def works_on(self, cell: int) -> bool:
        plan = self.workspace.scene.plan
        return self.options.view in (None, plan.cells[cell].box.name, plan.views[plan.cells[cell].view].name)
