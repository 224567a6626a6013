"""Keeps what the user has arranged in a file, so that no crash can lose it."""

import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import Any

from immviz.compile.pipeline import Scene
from immviz.problems import KeyPath
from immviz.spec.edits import Edit, edited
from immviz.spec.view import Layer
from immviz_viewer.interaction.workspace import Workspace


class ArrangementFile:
    """A whole spec beside the original, under a name that nothing had. It is written off the drawing thread."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._writer = ThreadPoolExecutor(1)
        self.path: Path | None = None

    def save(self) -> None:
        self._writer.submit(self._write, self._workspace.scene, self._workspace.edits())

    def close(self) -> None:
        if self._workspace.is_arranged:
            self.save()
        self._writer.shutdown()
        if self.path:
            print(f"Your arrangement is saved as {self.path}. Open it like any spec.", file=sys.stderr)

    def _write(self, scene: Scene, edits: list[Edit]) -> None:
        original = scene.document.path
        try:
            self.path = self.path or _claim(original)
            if self.path.parent != original.parent:
                edits = [*edits, *_absolute_paths(scene)]
            draft = self.path.with_suffix(".part")
            spec: dict[str, Any] = edited(scene.document.value, edits)
            draft.write_text(json.dumps(spec, indent=2) + "\n", encoding="utf-8")
            draft.replace(self.path)
        except OSError as error:
            print(f"Your arrangement can't be saved: {error}.", file=sys.stderr)


def _claim(original: Path) -> Path:
    stem = original.stem.split(".arranged")[0]
    for number in count(1):
        path = original.with_name(f"{stem}.arranged{f'-{number}' * (number > 1)}.json")
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        except OSError:
            break
        return path
    return Path(tempfile.mkdtemp(prefix="immviz-"), f"{stem}.arranged.json")


def _absolute_paths(scene: Scene) -> list[Edit]:
    spec, folder = scene.spec, scene.document.path.parent.resolve()
    owners: list[tuple[KeyPath, Layer]] = [((), spec)]
    paths: list[tuple[KeyPath, str | None]] = [
        (("datasets", name, "url"), data.url) for name, data in spec.datasets.items()
    ]
    for _, path, view in spec.placed_views():
        owners += [(path, view), *(((*path, "layers", index), layer) for index, layer in enumerate(view.layers or ()))]
        paths.append(((*path, "frame", "outline"), view.frame.outline))
    paths += [((*path, "data", "url"), owner.data.url) for path, owner in owners if owner.data]
    return [
        Edit(key, str(folder / Path(url).expanduser())) for key, url in paths if url and url != "-" and "://" not in url
    ]
