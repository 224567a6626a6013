"""What a section of the panel is given: the widgets, the scene, and ways to change it."""

import math
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from immviz.analysis.profile import ColumnProfile, Distribution, distribution_of, profiles
from immviz.data.table import Table
from immviz.editing.authoring import source_of
from immviz.editing.layer_editor import LayerEditor
from immviz.problems import InputError, KeyPath, MachineError
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.normalise import view_dicts
from immviz.spec.scene import Spec
from immviz_viewer.app.application import App
from immviz_viewer.ui.panel.sliders import Sliders
from immviz_viewer.ui.panel.tasks import Tasks

T = TypeVar("T")


class PanelContext(Sliders):
    """The panel's state. Changes wait for the end of the frame, so a section sees one spec from top to bottom."""

    def __init__(self, app: App, wake: Callable[[], None]) -> None:
        super().__init__()
        self.document, self.live, self.compiler = app.document, app.live, app.compiler
        self.context, self.shared_room, self.say = app.context, app.room, app.context.say
        self.tasks = Tasks(wake, self.report)
        self.view_index = self.layer_index = 0
        """The view and the layer that the user is working on."""
        self.due = math.inf
        """When to draw again, though nothing has changed."""
        self.tab_clicks = 0
        """A count of clicks on tabs. After each, it is worth looking at the disk again."""
        self.actions: list[Callable[[], object]] = []
        self._section_states: dict[type, Any] = {}
        self._table: tuple[object, Table | None] = (None, None)

    @property
    def value(self) -> SpecDict:
        return self.document.value

    @property
    def spec(self) -> Spec:
        return self.document.spec

    @property
    def file(self) -> Path:
        """The spec's file, or the table's until a spec is saved."""
        return self.document.file.path

    @property
    def folder(self) -> Path:
        """The folder that the spec's paths are relative to."""
        return self.file.parent

    @property
    def view(self) -> tuple[str, KeyPath, SpecDict]:
        views = view_dicts(self.value)
        return views[min(self.view_index, len(views) - 1)]

    @property
    def layer(self) -> LayerEditor:
        _, path, view = self.view
        layers = view.get("layers")
        return LayerEditor.at(self.value, path, min(self.layer_index, len(layers) - 1) if layers else None)

    @property
    def table(self) -> Table | None:
        """The current view's table, or None until it has been read."""
        key = (self.live.scene, source_of(self.value), source_of(self.view[2]), self.layer_index, self.view[0])
        if self._table[0] != key:
            self._table = (key, self._find_table())
        return self._table[1]

    @property
    def columns(self) -> list[ColumnProfile]:
        """The profiles of the table's columns, or none until they have been worked out."""
        if (table := self.table) is None:
            return []
        key = ("profiles", table.label, tuple(table.names))
        return self.tasks.cached(key, (table, len(table.loaded)), partial(profiles, table)) or []

    def distribution(self, name: str) -> Distribution | None:
        """The distribution of a column in the view's table, or else in any table that has it."""
        layers = (layer for view in self.live.scene.info.views for layer in view.layers)
        table = self.table
        if not (table and table.find(name)):
            table = next((t for layer in layers for t in (layer.table.root, layer.table) if t.find(name)), None)
        if (found := table) is None:
            return None
        return self.tasks.cached(("values", found.label, name), found, lambda: distribution_of(found.column(name)))

    def path_of(self, typed: str, folder: Path | None = None) -> Path:
        """The path that the user typed. By default, a relative one starts beside the spec."""
        return (folder or self.folder) / os.path.expanduser(typed.strip())  # noqa: PTH111 - Path's raises for ~nobody

    def state(self, kind: type[T]) -> T:
        """What a section keeps from frame to frame: one instance of a class of its own."""
        if kind not in self._section_states:
            self._section_states[kind] = kind()
        kept: T = self._section_states[kind]
        return kept

    def later(self, action: Callable[..., object], *arguments: object) -> None:
        self.actions.append(partial(action, *arguments))

    def again_in(self, seconds: float) -> None:
        self.due = min(self.due, time.perf_counter() + seconds)

    def apply(self, edits: Sequence[Edit]) -> None:
        """Makes the edits as one undo step, at the end of the frame."""
        if edits:
            self.later(self.document.apply, edits)

    def drag(self, edits: Sequence[Edit], is_done: bool) -> None:
        """Makes the edits as part of a gesture. They should need no compiling, so as to follow the pointer."""
        self.later(self.document.edit, *edits)
        if is_done:
            self.later(self.document.commit)

    def report(self, error: Exception) -> None:
        is_worded = isinstance(error, InputError | MachineError)
        self.say(str(error) if is_worded else f"The panel met an internal error: {error!r}")

    def _find_table(self) -> Table | None:
        """The current view's table. A view that is not compiled yet may share it with an older one."""
        scene, (name, _, view) = self.live.scene, self.view
        if source_of(scene.document.value) != source_of(self.value):
            return None
        pairs = zip(view_dicts(scene.document.value), scene.info.views, strict=True)
        alike = [bound for (_, _, old), bound in pairs if source_of(old) == source_of(view)]
        if not alike:
            return None
        bound = next((each for each in alike if each.name == name), alike[0])
        layers, own = bound.layers, scene.view_specs[scene.info.views.index(bound)].layers or ()
        index = min(self.layer_index, len(own) - 1)
        table = (layers[index] if 0 <= index < len(layers) else max(layers, key=lambda each: each.table.rows)).table
        is_reshaped = view.get("transform") or (self.value.get("transform") and "data" not in view)
        return table if is_reshaped or (own and own[index].transform) else table.original
