"""Scene, a spec that is built a call at a time, and Session, a scene while it is shown. Each makes the other."""

import copy
import io
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self, cast, overload

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import ValidationError

from immviz import viewer
from immviz.api import rendering
from immviz.api.arguments import Arguments, calling, refuse_unknown, spellings
from immviz.api.callbacks import CallbackRunner, Callbacks, Closed
from immviz.api.draft import Draft, from_chart, from_file, is_chart, warn
from immviz.editing.merge import differences
from immviz.plan.pose import angles, compose, magnification
from immviz.problems import InputError, quoted, refuse, suggest
from immviz.spec.base import Model
from immviz.spec.compound import Compound, Link
from immviz.spec.encoding import Encoding
from immviz.spec.explain import explain
from immviz.spec.given_file import SPEC_SUFFIXES, is_spec_file
from immviz.spec.location import location_of
from immviz.spec.scene import Spec
from immviz.spec.selection import Brush, Filter
from immviz.spec.tool import ToolSpec
from immviz.spec.transform import Transform
from immviz.spec.view import Frame, View
from immviz.storage.relocation import relocated
from immviz.storage.saving import save_spec

_WINDOWS = ("mirror", "camera", "none")


def load(path: str | os.PathLike[str]) -> "Scene":
    """The scene in a native, Vega-Lite or DXR spec."""
    return Scene._of(from_file(location_of(path)), Callbacks())


class Scene:
    """A spec and its data. Each method that builds returns a new Scene. Keys may be in snake_case or camelCase."""

    def __init__(self, data: object = None, **keys: Any) -> None:
        """`data` is a table, a path or a URL, a spec's `data` as a dict, or an Altair chart. `keys` are the spec's
        top-level keys."""
        self._callbacks = Callbacks()
        with calling("Scene"):
            if is_chart(data):
                draft = from_chart(data)
            elif isinstance(data, str | os.PathLike) and is_spec_file(location_of(data)):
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

    def on_select(self, function: Callable[["Session"], object]) -> Self:
        """Calls `function(session)` whenever other rows are selected."""
        return self._of(self._draft, self._callbacks.adding("on_select", function, "session"))

    def on_frame(self, function: Callable[["Session", float], object]) -> Self:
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
        value = relocated(draft.document().value, draft.path.parent, path.parent)
        save_spec(path, value, draft.tables, overwrite=True)

    def selection(self, view: str | None = None) -> pl.DataFrame:
        """The rows that the scene's brushes select: of this view's table, or of the one that was brushed last."""
        with viewer.reporting_device_loss():
            return _selected_rows(viewer.still_app(self._open()), view)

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
        with viewer.reporting_device_loss():
            app = viewer.still_app(self._open())
            session_of(app, self._callbacks)
            return rendering.render(app, job)

    def show(self, *, size: tuple[int, int] | None = None, window: bool = False) -> "Session":
        """Opens a window, and returns when it closes. In a notebook it shows the scene inline and returns at once,
        unless `window` is set."""
        with calling("show"):
            rendering.check_size(size or (16, 16))
        opened = self._open(is_live=True)
        if not window and _is_in_notebook():
            return self._show_inline(opened, size or (800, 500))
        viewer.require_display()
        return self._run(opened, lambda app: viewer.desktop().run(app, size or (1280, 720), None))

    def xr(self, *, passthrough: bool = False, resolution_scale: float = 1.0, window: str = "mirror") -> "Session":
        """Shows the scene in a headset, as `immviz xr` does, and returns when that ends."""
        if window not in _WINDOWS:
            raise refuse(f"xr(): window: {quoted(window)} is not allowed here. {suggest(window, _WINDOWS)}")
        if not 0.05 <= resolution_scale <= 4:
            raise refuse(f"xr(): resolution_scale: must be from 0.05 to 4, not {resolution_scale}.")
        opened = self._open(is_live=True)
        options = viewer.headset().Options(None, passthrough, resolution_scale, window)
        return self._run(opened, lambda app: viewer.headset().run(app, options))

    def __repr__(self) -> str:
        return f"<immviz.Scene {quoted(self._draft.value)}>"

    def _ipython_display_(self) -> None:
        if _is_in_notebook():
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

    def _open(self, is_live: bool = False) -> "viewer.OpenedScene":
        """Compiles the scene. A spec that is as it was loaded is reloaded and saved as `immviz view` would."""
        draft, sources = self._draft, self._draft.sources(is_live)
        follows_file = is_live and draft.file and is_spec_file(draft.path)
        opened = viewer.open_scene(draft.path if follows_file else draft.document(sources), sources)
        warn(opened.scene.warnings)
        return opened

    @viewer.reporting_device_loss()
    def _show_inline(self, opened: "viewer.OpenedScene", size: tuple[int, int]) -> "Session":
        """Displays a widget in a notebook's cell, or without jupyter_rfb a picture."""
        if find_spec("jupyter_rfb") is None:
            from PIL import Image

            session = session_of(app := viewer.still_app(opened), self._callbacks)
            app.sync()
            Image.fromarray(viewer.offscreen().render(app, size)[..., :3]).save(png := io.BytesIO(), "PNG")
            display = import_module("IPython.display")
            display.display(display.Image(png.getvalue()))
            print('For an interactive view, install immviz with its "notebook" extra.', file=sys.stderr)
            return session
        widget = viewer.notebook().NotebookView(opened, size)
        session = session_of(widget.app, self._callbacks)
        session._runner.redraw, session._runner.end = widget.wake, widget.close
        widget.start()
        return session

    @viewer.reporting_device_loss()
    def _run(self, opened: "viewer.OpenedScene", host: "Callable[[viewer.App], None]") -> "Session":
        app = viewer.interactive_app(opened, is_scripted=opened.file_bytes is None)
        session = session_of(app, self._callbacks)
        try:
            host(app)
        except Closed:
            pass
        except BaseException:
            app.compiler.close()
            raise
        return session


class Session:
    """A scene while it is shown, and afterwards. Any thread may use it, and waits for the end of a frame."""

    def __init__(self, _show: Any, _callbacks: Any) -> None:
        """Not for users: a Scene makes its Sessions."""
        self._app: viewer.App = _show
        self._document, self._runner = self._app.document, CallbackRunner(self._app, self, _callbacks)
        self._app.each_frame.append(self._runner)

    @property
    def views(self) -> list[str]:
        """The views' names."""
        return [name for name, _, _ in self._document.spec.placed_views()]

    @property
    def scene(self) -> Scene:
        """The scene as it is now, with all that the user has done to it."""
        with self._app.guard.lock:
            self._document.write_poses()
            draft = Draft.of(self._document.value, self._document.file.path.absolute(), self._document.tables)
        return Scene._of(draft, self._runner.callbacks)

    def selection(self, view: str | None = None) -> pl.DataFrame:
        """The selected rows: of this view's table, or of the one that was brushed last."""
        # While an edit is being compiled, the GPU still has the selection from before it.
        with self._app.guard.lock:
            return self.scene.selection(view) if self._app.live.is_stale else _selected_rows(self._app, view)

    def move(
        self,
        view: str,
        *,
        position: Iterable[float] | None = None,
        rotation: Iterable[float] | None = None,
        scale: float | None = None,
    ) -> None:
        """Sets these keys of a view's `frame`. It is quick enough to call for each frame."""
        layout = self._app.live.layout
        with calling("move"):
            if view not in self.views:
                raise refuse(f"no view {quoted(view)}. {suggest(view, self.views)}")
            given = {"position": position, "rotation": rotation, "scale": scale}
            keys = Arguments({}).keys({key: part for key, part in given.items() if part is not None}, Frame)
            try:
                Frame.model_validate(keys)
            except ValidationError as invalid:
                raise InputError(*map(explain, invalid.errors(include_url=False))) from None
        with self._app.guard.lock:
            if view in layout.names:  # one that was only just added has no pose until it is compiled
                pose = layout.poses[index := layout.names.index(view)]
                now = {"position": pose[:3, 3], "rotation": angles(pose), "scale": magnification(pose)} | keys
                layout.move_view(index, compose(now["position"], now["rotation"], now["scale"]))
                self._runner.redraw()

    def update(self, scene: Scene) -> None:
        """Shows another spec, as one step that the user can undo. Build it from `session.scene` to keep their work."""
        draft, document = scene._draft, self._document
        value = relocated(draft.document().value, draft.path.parent, document.file.path.parent)
        with self._app.guard.lock:
            document.write_poses()
            document.add_tables(draft.tables)
            if edits := differences(document.value, value):
                document.apply(edits)
        self._runner.redraw()

    def close(self) -> None:
        """Closes the window, leaves the headset or ends the inline view. The session can still be read."""
        self._runner.close()

    def __repr__(self) -> str:
        return f"<immviz.Session of {', '.join(self.views)}>"


def _selected_rows(app: "viewer.App", view: str | None) -> pl.DataFrame:
    with calling("selection"):
        table = viewer.selection().whole_table(app.context, view)
    return cast(pl.DataFrame, viewer.selection().selected_rows(app.context, table))


def _is_in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def session_of(app: "viewer.App", callbacks: Callbacks | None = None) -> Session:
    """An App's one Session, which its tools share with the script."""
    runner = next((each for each in app.each_frame if isinstance(each, CallbackRunner)), None)
    session = cast(Session, runner.session) if runner else Session(app, Callbacks())
    if callbacks:
        session._runner.use(callbacks)
    return session
