"""A spec's relative paths, as seen from another folder."""

import os
import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from immviz.spec.edits import SpecDict, value_at

_DATABASE_FILE = re.compile(r"((?:sqlite|duckdb)://(?:/(?=.)|(?!/)))(.*)")
_VARIABLE = re.compile(r".*\$.*|env:\w+", re.DOTALL)
_LISTS_OF_OWNERS = ("views", "layers", "transform", "filters", "brushes", "inside", "outside")


def relocated(value: SpecDict, old_folder: Path, new_folder: Path) -> SpecDict:
    """The spec, with each relative path leading to the same file from the new folder, except for those in columns."""
    old, new = old_folder.resolve(), new_folder.resolve()
    result: SpecDict = value if old == new else _Relocator(old, new).owner(value, draws_images=False)
    return result


def _changed(mapping: Any, **changes: Callable[[Any], Any]) -> Any:
    if not isinstance(mapping, dict):
        return mapping
    return {key: changes[key](item) if key in changes else item for key, item in mapping.items()}


def _draws_images(owner: Any, inherited: bool) -> bool:
    if not isinstance(owner, dict) or owner.get("geometry") is None:
        return inherited
    return bool(value_at(owner, ("geometry", "type")) == "image")


class _Relocator:
    def __init__(self, old: Path, new: Path) -> None:
        self._old, self._new = old, new

    def owner(self, owner: Any, draws_images: bool) -> Any:
        """Relocates a spec, a view, a layer, or anything that may hold one of them or a table."""
        if not isinstance(owner, dict):
            return owner
        draws_images = _draws_images(owner, draws_images)
        layers = owner.get("layers")
        has_pictures = draws_images or (isinstance(layers, list) and any(_draws_images(one, False) for one in layers))

        def each(items: Any) -> Any:
            return [self.owner(item, draws_images) for item in items] if isinstance(items, list) else items

        def encoding(channels: Any) -> Any:
            return _changed(channels, url=lambda url: _changed(url, value=self._path)) if has_pictures else channels

        return _changed(
            owner,
            data=self._data,
            datasets=self._datasets,
            compound=lambda compound: _changed(compound, edges=self._data),
            frame=lambda frame: _changed(frame, outline=self._path),
            encoding=encoding,
            before=encoding,
            within=lambda view: self.owner(view, draws_images=False),
            **dict.fromkeys(_LISTS_OF_OWNERS, each),
            **{"from": lambda source: _changed(source, data=self._data)},
        )

    def _datasets(self, named: Any) -> Any:
        return {name: self._data(data) for name, data in named.items()} if isinstance(named, dict) else named

    def _data(self, data: Any) -> Any:
        return self._url(data) if isinstance(data, str) else _changed(data, url=self._url, connection=self._connection)

    def _url(self, url: Any) -> Any:
        if not isinstance(url, str) or url == "-" or url.startswith(("~/", "~\\")):
            return url
        is_from_windows = "\\" in url and _is_relative(url) and not os.path.lexists(self._old / url)
        return self._path(url.replace("\\", "/") if is_from_windows else url)

    def _connection(self, text: Any) -> Any:
        if not isinstance(text, str) or _VARIABLE.fullmatch(text):
            return text
        if not (url := _DATABASE_FILE.fullmatch(text)):
            return self._path(text)
        if url[2] == ":memory:" or not _is_relative(url[2]):
            return text
        return url[1] + str(self._path(url[2]))

    def _path(self, path: Any) -> Any:
        if not (isinstance(path, str) and _is_relative(path)):
            return path
        whole = self._old / path
        if ".." in Path(path).parts:  # after a link, .. leads elsewhere than it seems to
            whole = Path(os.path.realpath(whole.parent), whole.name)
        try:
            moved = Path(os.path.relpath(whole, self._new)).as_posix()
        except ValueError:  # on another drive
            return whole.as_posix()
        return f"./{moved}" if moved == "-" or moved.startswith("~") else moved


def _is_relative(path: str) -> bool:
    return bool(path) and "://" not in path and not PureWindowsPath(path).anchor
