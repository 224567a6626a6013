"""Geometries and tools from other packages."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from immviz.geometries import GEOMETRIES
from immviz.geometries.base import COMMON, GeometryType
from immviz.pointing import Drawing, Pointer
from immviz.problems import quoted, refuse, suggest
from immviz.spec.encoding import Encoding
from immviz.spec.tool import PLUGINS, TOOLS, PluginSettings

if TYPE_CHECKING:  # it needs polars, which checking a spec without its data does not
    from immviz.api.scene import Session

_MAX_PARTS = 64


class Tool:
    """The base class of a tool from another package. It is made when a scene switches the tool on."""

    def __init__(self, session: "Session", options: Mapping[str, Any]) -> None:
        self.session = session
        self.options = options
        """The `options` of its entry under `tools`, kept current."""

    def hover(self, pointers: Sequence[Pointer]) -> None:
        """Receives the pointers that no tool has taken, whenever one may have moved."""

    def press(self, pointer: Pointer) -> bool:
        """A button went down. Return True to take the pointer until it is released."""
        return False

    def drag(self, pointer: Pointer) -> None:
        """A pointer that the tool has taken may have moved."""

    def release(self, pointer: Pointer) -> None:
        """A pointer that the tool had taken is free again."""

    def draw(self, drawing: Drawing) -> None:
        """Draw all that the tool shows now. It is called for each frame."""


def register_tool(name: str, tool: type[Tool]) -> None:
    """Lets a spec list `name` under `tools`."""
    _check_name("register_tool", name, name in TOOLS and name not in PLUGINS)
    if not (isinstance(tool, type) and issubclass(tool, Tool)):
        raise refuse(f"register_tool(): tool: expected a subclass of immviz.Tool, not {tool!r}.")

    def make(app: Any, options: Mapping[str, Any]) -> Tool:
        from immviz.api.scene import session_of

        return tool(session_of(app), options)

    make.__doc__ = tool.__doc__  # which the panel shows
    PLUGINS[name], TOOLS[name] = make, PluginSettings  # in this order, as another thread may be reading them


def register_geometry(
    name: str,
    shader: str | os.PathLike[str],
    *,
    channels: Iterable[str] = (),
    size: float = 0.005,
    parts: int = 1,
    rises: bool = False,
) -> None:
    """Lets a spec give `name` as a geometry.

    `shader` is a WGSL file. `channels` are those that it reads besides position, colour and opacity. `size` is a
    mark's by default, as a share of the frame's longest side. `parts` is how many strokes or faces make one mark.
    With `rises`, a mark's span reaches from zero along the value axis, as a bar's does.
    """
    _check_name("register_geometry", name, name in GEOMETRIES and not Path(GEOMETRIES[name].shader).is_absolute())
    path = Path(shader).absolute()
    if not path.is_file():
        raise refuse(f"register_geometry(): shader: no file {path}. Check the path, and that the package ships it.")
    known = {way: key for key in Encoding.model_fields for way in (key, Encoding.key_of(key))}
    for channel in (channels := [channels] if isinstance(channels, str) else list(channels)):
        if channel not in known:
            raise refuse(f"register_geometry(): channels: no channel {quoted(channel)}. {suggest(channel, known)}")
    if not (isinstance(parts, int) and 1 <= parts <= _MAX_PARTS):
        raise refuse(f"register_geometry(): parts: must be a whole number from 1 to {_MAX_PARTS}, not {parts!r}.")
    if not 0 < size <= 1:
        raise refuse(f"register_geometry(): size: must be more than 0 and at most 1, not {size!r}.")
    GEOMETRIES[name] = GeometryType(
        name=name,
        shader=str(path),
        channels=(*COMMON, *(known[channel] for channel in channels)),
        default_size=lambda _rows: size,
        rises=rises,
        parts=lambda _solid: parts,
    )


def _check_name(function: str, name: str, is_built_in: bool) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][\w.-]{0,99}", name)):
        raise refuse(f"{function}(): name: {quoted(name)} won't do. Use letters, digits, dots and dashes.")
    if is_built_in:
        raise refuse(f"{function}(): name: {quoted(name)} is built in. Choose another.")
