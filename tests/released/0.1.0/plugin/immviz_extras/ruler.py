import math

import immviz


class Ruler(immviz.Tool):
    """Drag across a view to measure a distance, in frame units."""

    view = start = end = None

    def press(self, pointer):
        if pointer.view is None:
            return False
        self.view, self.start, self.end = pointer.view, pointer.position, pointer.position
        pointer.vibrate()
        return True

    def drag(self, pointer):
        if pointer.view == self.view:
            self.end = pointer.position

    def draw(self, drawing):
        if self.view:
            drawing.line([self.start, self.end], view=self.view, color=self.options.get("color", "gold"), width=3)
            drawing.label(self.end, f"{math.dist(self.start, self.end):.2f}", view=self.view)


immviz.register_tool("ruler", Ruler)
