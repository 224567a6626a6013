"""Once a view is moved, keeps a copy of the spec beside the original, to open on the desktop after a headset."""

import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from immviz.spec.edits import SpecDict
from immviz.storage.atomic import replacing
from immviz.storage.relocating import relocated
from immviz.storage.saving import free_name


class ArrangementFile:
    """It takes a name that nothing had, and is written off the drawing thread."""

    def __init__(self, original: Path) -> None:
        self._original = original
        self._writer = ThreadPoolExecutor(1)
        self.path: Path | None = None

    def save(self, value: SpecDict) -> None:
        self._writer.submit(self._write, value)

    def discard(self) -> None:
        """For when the spec itself has been saved."""
        self._writer.submit(self._remove).result()

    def close(self) -> None:
        self._writer.shutdown()
        if self.path:
            print(f"Your arrangement is saved as {self.path}. Open it like any spec.", file=sys.stderr)

    def _remove(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
        self.path = None

    def _write(self, value: SpecDict) -> None:
        try:
            self.path = self.path or self._claim()
            with replacing(self.path) as file:
                file.write(
                    json.dumps(relocated(value, self._original.parent, self.path.parent), indent=2).encode() + b"\n"
                )
        except OSError as error:
            print(f"Your arrangement can't be saved: {error}.", file=sys.stderr)

    def _claim(self) -> Path:
        while True:
            path = free_name(self._original, "arranged", "json")
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                continue
            except OSError:
                return Path(tempfile.mkdtemp(prefix="immviz-"), path.name)
            return path
