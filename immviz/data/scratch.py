"""Temporary files, for what must be downloaded, unpacked or recoded before polars can scan it."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from immviz.problems import refuse


class Scratch:
    """A temporary folder that is made on first use, and deleted along with this object."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._count = 0

    def new_path(self) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="immviz-", ignore_cleanup_errors=True)
        self._count += 1
        return Path(self._folder.name, str(self._count))

    def write(self, chunks: Iterable[bytes]) -> Path:
        path = self.new_path()
        room = shutil.disk_usage(path.parent).free * 0.9
        with path.open("wb") as file:
            for chunk in chunks:
                if file.tell() + len(chunk) > room:
                    raise refuse("needs more temporary space than the disk has. Free some, or convert it to Parquet.")
                file.write(chunk)
        return path
