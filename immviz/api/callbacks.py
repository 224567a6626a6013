"""A script's `on_select` and `on_frame` functions."""

import inspect
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace

from immviz import viewer
from immviz.faults import DeviceLostError, attempt
from immviz.problems import cause_of, refuse

_UNREAD = object()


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


class CallbackRunner:
    """Runs a script's callbacks before each frame. It is one of an App's `each_frame`."""

    def __init__(self, app: "viewer.App", session: object, callbacks: Callbacks) -> None:
        """`session` is what the callbacks are given."""
        self._app, self.session, self._is_closing = app, session, False
        self.redraw: Callable[[], None] = lambda: None
        self.end: Callable[[], None] | None = None
        """Closes an inline view, which has no loop to break out of."""
        self.use(callbacks)

    def use(self, callbacks: Callbacks) -> None:
        self.callbacks, self._on_frame = callbacks, callbacks.on_frame
        self._seconds: float | None = None
        self._selection: object = _UNREAD
        self._selected: object = None

    def close(self) -> None:
        self._is_closing = True
        if self.end:
            self.end()

    def __call__(self, seconds: float) -> bool:
        is_still = self._app.is_still
        if seconds or self._seconds is None or not is_still:  # a movie may sync several times for one frame
            self._seconds = 0.0 if self._seconds is None else self._seconds + seconds
            self._on_frame = tuple(each for each in self._on_frame if self._call("on_frame", each, self._seconds))
        if self.callbacks.on_select and self._has_selection_changed():
            for each in self.callbacks.on_select:
                self._call("on_select", each)
        if self._is_closing and not (is_still or self.end):
            raise Closed
        return bool(self._on_frame)

    def _has_selection_changed(self) -> bool:
        live = self._app.live
        if self._selection is live.selection or (live.is_stale and self._selection is not _UNREAD):
            return False
        before = self._selected
        roots = dict.fromkeys(layer.table.root for layer in live.scene.info.layers)
        masks = (viewer.selection().row_states(self._app.context, root)[1] for root in roots)
        self._selected = [mask.tobytes().rstrip(b"\0") for mask in masks if mask.any()]
        self._selection = live.selection
        return before is not None and before != self._selected

    def _call(self, event: str, function: Callable[..., object], *arguments: float) -> bool:
        """Returns whether it succeeded. A fault in a script is no reason to close a scene that someone works in."""
        if not isinstance(error := attempt(function, self.session, *arguments), Exception):
            return True
        if self._app.is_still or isinstance(error, DeviceLostError):
            raise error
        traceback.print_exception(error)
        outcome = "It won't be called again." if event == "on_frame" else "The scene is unharmed."
        self._app.notices.say(f"{event} raised {type(error).__name__}: {cause_of(error)}. {outcome}")
        return False
