"""A scene while it is on show, and afterwards."""

import inspect
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import polars as pl
from pydantic import ValidationError

from immviz import viewer
from immviz.api.arguments import Arguments, calling
from immviz.api.draft import Draft
from immviz.data.in_memory import held_urls
from immviz.editing.merging import differences
from immviz.plan.pose import angles, compose, magnification
from immviz.problems import InputError, cause_of, quoted, refuse, suggest
from immviz.spec.explain import explain
from immviz.spec.view import Frame
from immviz.storage.relocating import relocated

if TYPE_CHECKING:
    from immviz.api.scene import Scene


class Closed(SystemExit):
    """Ends a host's loop from inside a frame. Under the command line, that is a clean exit."""


@dataclass(frozen=True)
class Callbacks:
    on_select: tuple[Callable[..., object], ...] = ()
    on_frame: tuple[Callable[..., object], ...] = ()

    def adding(self, event: str, function: Callable[..., object], *parameters: str) -> "Callbacks":
        try:
            inspect.signature(function).bind(*parameters)
        except TypeError:
            raise refuse(f"{event}(): give a function that takes ({', '.join(parameters)}).") from None
        except ValueError:  # a built-in with no signature
            pass
        return replace(self, **{event: (*getattr(self, event), function)})


class Session:
    """Given to callbacks and tools, and returned by `show` and `xr`. Only `close` may be called from another thread."""

    def __init__(self, _show: Any, _callbacks: Any) -> None:
        """Not for users: a Scene makes its Sessions."""
        self._show: viewer.App = _show
        self._callbacks: Callbacks = _callbacks
        self._workspace = self._show.workspace
        self._is_closing = False
        self._redraw: Callable[[], None] = lambda: None
        self._end: Callable[[], None] | None = None

    @property
    def views(self) -> list[str]:
        """The views' names."""
        return [name for name, _, _ in self._workspace.spec.placed_views()]

    @property
    def scene(self) -> "Scene":
        """The scene as it is now, with all that the user has done to it."""
        from immviz.api.scene import Scene

        self._workspace.write_poses()
        live, value = self._show.live, self._workspace.value
        held = {url: live.sources.held[url] for url in held_urls(value) if url in live.sources.held}
        return Scene._of(Draft(value, live.file.path.absolute(), held), self._callbacks)

    def selection(self, view: str | None = None) -> pl.DataFrame:
        """The selected rows: of this view's table, or of the one that was brushed last."""
        # While an edit is being compiled, the GPU still has the selection from before it.
        return self.scene.selection(view) if self._workspace.is_stale else self._selected(view)

    def move(
        self,
        view: str,
        *,
        position: Iterable[float] | None = None,
        rotation: Iterable[float] | None = None,
        scale: float | None = None,
    ) -> None:
        """Sets these keys of a view's `frame`. It is quick enough to call for each frame."""
        workspace = self._workspace
        with calling("move"):
            if view not in self.views:
                raise refuse(f"no view {quoted(view)}. {suggest(view, self.views)}")
            given = {"position": position, "rotation": rotation, "scale": scale}
            keys = Arguments({}).keys({key: part for key, part in given.items() if part is not None}, Frame)
            try:
                Frame.model_validate(keys)
            except ValidationError as invalid:
                raise InputError(*map(explain, invalid.errors(include_url=False))) from None
        if view in workspace.names:  # one that was only just added has no pose until it is compiled
            pose = workspace.poses[index := workspace.names.index(view)]
            now = {"position": pose[:3, 3], "rotation": angles(pose), "scale": magnification(pose)} | keys
            workspace.place(index, compose(now["position"], now["rotation"], now["scale"]))
            self._redraw()

    def update(self, scene: "Scene") -> None:
        """Shows another spec, as one step that the user can undo. Build it from `session.scene` to keep their work."""
        draft, live, workspace = scene._draft, self._show.live, self._workspace
        value = relocated(draft.document().value, draft.path.parent, live.file.path.parent)
        has_new_rows = live.sources.hold(draft.held)
        workspace.write_poses()
        if edits := differences(workspace.value, value):
            workspace.apply(edits)
        workspace.is_stale |= has_new_rows
        self._redraw()

    def close(self) -> None:
        """Closes the window, leaves the headset or ends the inline view. The session can still be read."""
        self._is_closing = True
        if self._end:
            self._end()

    def __repr__(self) -> str:
        return f"<immviz.Session of {', '.join(self.views)}>"

    @viewer.minding_gpu()
    def _selected(self, view: str | None) -> pl.DataFrame:
        selection = viewer.selection()
        with calling("selection"):
            table = selection.whole_table(self._workspace, view)
        selected = selection.row_states(self._workspace, table)[1]
        columns = {column.name: column.filter(selected) for column in table.columns()}
        if table.root is table.original:
            # For drawing, these lose their zone, their unit or their categories.
            reader, kinds = table.original.reader, (pl.Datetime, pl.Duration, pl.Categorical, pl.Decimal)
            schema = reader.frame.collect_schema() if reader.hints.has_types else {}
            if names := [name for name in columns if isinstance(schema.get(name), kinds) and not table.has_made(name)]:
                columns |= reader.read(names).filter(pl.Series(selected)).to_dict()
        return pl.DataFrame(columns)


class _Reactions:
    """One of a Show's `each_frame`, which runs a Session's callbacks."""

    def __init__(self, session: Session) -> None:
        self.session, self._show = session, session._show
        self._on_frame = list(session._callbacks.on_frame)
        self._seconds: float | None = None
        self._links: object = None
        self._selected: object = None

    def __call__(self, seconds: float) -> bool:
        is_still = self._show.is_still
        if seconds or self._seconds is None or not is_still:  # a movie may sync several times for one frame
            self._seconds = 0.0 if self._seconds is None else self._seconds + seconds
            self._on_frame = [each for each in self._on_frame if self._call("on_frame", each, self._seconds)]
        if self.session._callbacks.on_select and self._has_selection_changed():
            for each in self.session._callbacks.on_select:
                self._call("on_select", each)
        if self.session._is_closing and not (is_still or self.session._end):
            raise Closed
        return bool(self._on_frame)

    def _has_selection_changed(self) -> bool:
        workspace = self._show.workspace
        if self._links is workspace.links or (workspace.is_stale and self._links is not None):
            return False
        self._links, before = workspace.links, self._selected
        roots = dict.fromkeys(layer.table.root for view in workspace.scene.bound.views for layer in view.data_layers)
        masks = (viewer.selection().row_states(workspace, root)[1] for root in roots)
        self._selected = [mask.tobytes().rstrip(b"\0") for mask in masks if mask.any()]
        return before is not None and before != self._selected

    def _call(self, event: str, function: Callable[..., object], *arguments: float) -> bool:
        """A fault in a script is no reason to close a scene that someone is working in."""
        try:
            function(self.session, *arguments)
        except Exception as error:
            if self._show.is_still:
                raise
            traceback.print_exc()
            outcome = "It won't be called again." if event == "on_frame" else "The scene is unharmed."
            self._show.workspace.say(f"{event} raised {type(error).__name__}: {cause_of(error)}. {outcome}")
            return False
        return True


def session_of(show: "viewer.App", callbacks: Callbacks | None = None) -> Session:
    """A Show has one Session, which its tools share with the script."""
    reactions = next((each for each in show.each_frame if isinstance(each, _Reactions)), None)
    if reactions is None:
        show.each_frame.append(reactions := _Reactions(Session(show, callbacks or Callbacks())))
    elif callbacks:
        reactions.session._callbacks = callbacks
        show.each_frame[show.each_frame.index(reactions)] = _Reactions(reactions.session)
    return reactions.session
