"""One live scene on the GPU, which any number of hosts draw and arrange."""

import time

from immviz_viewer.gpu.device import open_gpu
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.hosts.arrangement import ArrangementFile
from immviz_viewer.hosts.live import LiveScene
from immviz_viewer.interaction.grab import GrabTool
from immviz_viewer.interaction.workspace import Workspace


class Show:
    def __init__(self, live: LiveScene) -> None:
        self.live = live
        self.renderer = Renderer(open_gpu(), live.scene.plan)
        self.workspace = Workspace(live.scene)
        self.grab = GrabTool(self.workspace)
        self.version = 0
        """Goes up whenever the scene looks different."""
        self._file = ArrangementFile(self.workspace)
        self.workspace.on_commit = self._file.save

    def sync(self) -> None:
        """Brings the GPU up to date with the files and with what was moved."""
        if self.live.update(lambda scene: self.renderer.load(scene.plan)):
            self.version += 1
            if self.live.scene is not self.workspace.scene:
                self.workspace.reload(self.live.scene)
        if self.renderer.plan.is_animated:
            self.renderer.time = time.monotonic() % 3600  # small enough for float32
            self.version += 1
        while self.workspace.moved:
            view = self.workspace.moved.pop()
            self.renderer.move_view(view, self.workspace.poses[view])
            self.version += 1

    def close(self) -> None:
        self.live.close()
        self.grab.release_all()
        self._file.close()
