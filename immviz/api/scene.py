"""A spec and its data, built up a call at a time."""

import copy
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self, overload

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz import viewer
from immviz.api import inline, rendering
from immviz.api.arguments import calling, refuse_unknown, spellings
from immviz.api.draft import Draft, from_chart, from_file, is_chart, warn
from immviz.api.session import Callbacks, Closed, Session, session_of
from immviz.compile.given_file import SPEC_SUFFIXES, is_spec_file
from immviz.problems import quoted, refuse, suggest
from immviz.spec.base import Model
from immviz.spec.compound import Compound, Link
from immviz.spec.encoding import Encoding
from immviz.spec.exploring import Brush, Filter
from immviz.spec.scene import Spec
from immviz.spec.tool import ToolSpec
from immviz.spec.transform import Transform
from immviz.spec.view import View
from immviz.storage.memory_tables import save_with_tables
from immviz.storage.relocating import relocated
from immviz.storage.saving import SpecFile

_WINDOWS = ("mirror", "camera", "none")


def load(path: str | os.PathLike[str]) -> "Scene":
    """The scene in a native, Vega-Lite or DXR spec."""
    return Scene._of(from_file(Path(path)), Callbacks())


class Scene:
    """Never changes: each method that builds returns a new Scene. Keys are the spec's, in snake_case or camelCase."""

    def __init__(self, data: object = None, **keys: Any) -> None:
        """`data` is a table, a path or a URL, a spec's `data` as a dict, or an Altair chart. `keys` are the spec's
        top-level keys."""
        self._callbacks = Callbacks()
        with calling("Scene"):
            if is_chart(data):
                draft = from_chart(data)
            elif isinstance(data, str | os.PathLike) and is_spec_file(Path(data)):
                draft = from_file(Path(data))
            else:
                draft, keys = Draft(), {"data": data} | keys
            refuse_unknown(keys, Spec, Encoding)
            self._draft = draft.with_keys((), keys, Spec) if keys else draft

    def view(self, name: str | None = None, **keys: Any) -> Self:
        """Adds a view, or changes the one with this name. `keys` are a view's keys and its channels."""
        return self._with_view("view", name, keys)

    def compound(self, type: str, name: str | None = None, **keys: Any) -> Self:
        """Adds a compound view. `keys` are those of the compound, and any that `view` takes."""
        with calling("compound"):
            refuse_unknown(keys, Compound, View, Encoding)
        own = {key: keys.pop(key) for key in list(keys) if key in spellings(Compound)}
        return self._with_view("compound", name, keys | {"compound": {"type": type} | own})

    def transform(self, **keys: Any) -> Self:
        """Adds a step that reshapes the scene's table, for every view of it."""
        return self._with_item("transform", "transform", Transform, keys)

    def dataset(self, name: str, data: object) -> Self:
        """Adds or replaces a further table, which a view picks with `data={"name": name}`."""
        with calling("dataset", ("datasets",)):
            return self._of(self._draft.with_keys((), {"datasets": {name: data}}, Spec), self._callbacks)

    def link(self, from_: str, to: str, **keys: Any) -> Self:
        """Joins the marks of two views with lines."""
        return self._with_item("link", "links", Link, {"from": from_, "to": to} | keys)

    def filter(self, field: str | None = None, **keys: Any) -> Self:
        """Adds a test that rows must pass. Scales and aggregates stay as they are."""
        return self._with_item("filter", "filters", Filter, {"field": field} | keys)

    def brush(self, shape: str, **keys: Any) -> Self:
        """Adds a brush, which selects rows."""
        return self._with_item("brush", "brushes", Brush, {"shape": shape} | keys)

    def tool(self, type: str, **keys: Any) -> Self:
        """Switches a tool on."""
        return self._with_item("tool", "tools", ToolSpec, {"type": type} | keys)

    def configure(self, **keys: Any) -> Self:
        """Sets top-level keys. None removes one."""
        with calling("configure"):
            refuse_unknown(keys, Spec, Encoding)
            return self._of(self._draft.with_keys((), keys, Spec), self._callbacks)

    def on_select(self, function: Callable[[Session], object]) -> Self:
        """Calls `function(session)` whenever other rows are selected."""
        return self._of(self._draft, self._callbacks.adding("on_select", function, "session"))

    def on_frame(self, function: Callable[[Session, float], object]) -> Self:
        """Calls `function(session, seconds)` before each frame, with the seconds since the first."""
        return self._of(self._draft, self._callbacks.adding("on_frame", function, "session", "seconds"))

    def to_dict(self) -> dict[str, Any]:
        """The spec. Paths start from the current folder, and a table in memory has a `memory://` URL."""
        return copy.deepcopy(relocated(self._draft.document().value, self._draft.path.parent, Path()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the spec as YAML or JSON, and each table in memory to a Parquet file beside it."""
        path, draft = Path(path), self._draft
        if path.suffix.lower() not in SPEC_SUFFIXES:
            raise refuse(f"save(): {path.name} is no name for a spec. End it in .yaml or .json, or use render().")
        save_with_tables(SpecFile(path), relocated(draft.document().value, draft.path.parent, path.parent), draft.held)

    def selection(self, view: str | None = None) -> pl.DataFrame:
        """The rows that the scene's brushes select: of this view's table, or of the one that was brushed last."""
        with viewer.minding_gpu():
            return session_of(viewer.still(self._live()), Callbacks())._selected(view)

    @overload
    def render(self, path: None = None, *, size: tuple[int, int] = ..., stereo: bool = ...,
               replay: str | os.PathLike[str] | None = ...) -> NDArray[np.uint8]: ...  # fmt: skip

    @overload
    def render(self, path: str | os.PathLike[str], *, size: tuple[int, int] = ..., stereo: bool = ...,
               orbit: bool = ..., seconds: float | None = ..., fps: float | None = ...,
               replay: str | os.PathLike[str] | None = ...) -> None: ...  # fmt: skip

    def render(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        size: tuple[int, int] = (1280, 720),
        stereo: bool = False,
        orbit: bool = False,
        seconds: float | None = None,
        fps: float | None = None,
        replay: str | os.PathLike[str] | None = None,
    ) -> NDArray[np.uint8] | None:
        """Writes a PNG, a GIF or an MP4, as `immviz render` does. With no path, returns rows of RGB pixels."""
        output, recording = (None if each is None else Path(each) for each in (path, replay))
        with calling("render"):
            job = rendering.RenderRequest(output, size, stereo, orbit, seconds, fps, recording)
        with viewer.minding_gpu():
            show = viewer.still(self._live())
            session_of(show, self._callbacks)
            return rendering.render(show, job)

    def show(self, *, size: tuple[int, int] | None = None, window: bool = False) -> Session:
        """Opens a window, and returns when it closes. In a notebook it shows the scene inline and returns at once,
        unless `window` is set."""
        with calling("show"):
            rendering.check_size(size or (16, 16))
        if not window and inline.is_in_notebook():
            return inline.show(self._live(is_live=True), self._callbacks, size)
        live = self._live(is_live=True)
        viewer.require_display()
        return self._run(live, lambda show: viewer.desktop().run(show, size or (1280, 720), None))

    def xr(self, *, passthrough: bool = False, resolution_scale: float = 1.0, window: str = "mirror") -> Session:
        """Shows the scene in a headset, as `immviz xr` does, and returns when that ends."""
        if window not in _WINDOWS:
            raise refuse(f"xr(): window: {quoted(window)} is not allowed here. {suggest(window, _WINDOWS)}")
        if not 0.05 <= resolution_scale <= 4:
            raise refuse(f"xr(): resolution_scale: must be from 0.05 to 4, not {resolution_scale}.")
        live = self._live(is_live=True)
        options = viewer.headset().Options(None, passthrough, resolution_scale, window)
        return self._run(live, lambda show: viewer.run_headset_as_guest(show, options))

    def __repr__(self) -> str:
        return f"<immviz.Scene {quoted(self._draft.value)}>"

    def _ipython_display_(self) -> None:
        if inline.is_in_notebook():
            self.show()
        else:
            print(repr(self))

    @classmethod
    def _of(cls, draft: Draft, callbacks: Callbacks) -> Self:
        scene = cls.__new__(cls)
        scene._draft, scene._callbacks = draft, callbacks
        return scene

    def _with_view(self, function: str, name: str | None, keys: Mapping[str, Any]) -> Self:
        draft, place = self._draft.room_for_view(name)
        with calling(function, place):
            refuse_unknown(keys, Encoding, View)
            return self._of(draft.with_keys(place, {"name": name, **keys}, View), self._callbacks)

    def _with_item(self, function: str, key: str, model: type[Model], keys: Mapping[str, Any]) -> Self:
        place = self._draft.end_of(key)
        with calling(function, place):
            refuse_unknown(keys, model)
            return self._of(self._draft.with_keys(place, keys, model), self._callbacks)

    def _live(self, is_live: bool = False) -> "viewer.LiveScene":
        """A spec that is as it was loaded is reloaded and saved as `immviz view` would."""
        draft, sources = self._draft, self._draft.sources(is_live)
        follows_file = is_live and draft.file and is_spec_file(draft.path)
        live = viewer.live_scene(draft.path if follows_file else draft.document(sources), sources)
        warn(live.scene.warnings)
        return live

    @viewer.minding_gpu()
    def _run(self, live: "viewer.LiveScene", host: "Callable[[viewer.App], None]") -> Session:
        show = viewer.show(live, is_scripted=not live.is_native)
        session = session_of(show, self._callbacks)
        try:
            host(show)
        except Closed:
            pass
        except BaseException:
            live.close()
            raise
        return session
