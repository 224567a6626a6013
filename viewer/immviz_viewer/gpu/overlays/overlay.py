"""The base of everything that is drawn in the main pass besides marks."""

from immviz_viewer.gpu.core.device import Handle


class Overlay:
    revision = 0
    """Goes up when a recorded pass would no longer draw it correctly."""

    def arrange(self, compute: Handle, row_states: Handle) -> None:
        """Runs before anything is drawn, once for all eyes."""

    def draw_lines(self, render: Handle, camera: Handle) -> None:
        """Draws what goes under every overlay's labels."""

    def draw_labels(self, render: Handle, camera: Handle) -> None:
        """Draws what goes on top."""
