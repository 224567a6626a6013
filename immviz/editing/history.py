"""A spec, the edits made to it, and the way back."""

from collections.abc import Callable, Sequence
from typing import Any

from pydantic import ValidationError

from immviz.problems import InputError, KeyPath
from immviz.spec.edits import Edit, SpecDict, edited, undoing
from immviz.spec.explain import explain
from immviz.spec.scene import Spec

VIEWPOINT_KEYS = ("camera", "stage")
"""Where the user stands is saved, but is no step to undo."""
MAX_STEPS = 1000
_FIELDS = {field.alias or name: name for name, field in Spec.model_fields.items()}


class History:
    def __init__(self, value: SpecDict, spec: Spec) -> None:
        self.value, self.spec = value, spec
        self.listeners: list[Callable[[Sequence[Edit], bool], None]] = []
        """Each hears of all edits, and whether they end a gesture."""
        self._undo: list[list[Edit]] = []
        self._redo: list[list[Edit]] = []
        self._gesture: list[Edit] = []
        self._is_open = False
        self._before_gesture = value
        self._set_in_gesture: set[KeyPath] = set()

    @property
    def can_undo(self) -> bool:
        return bool(self._undo or self._gesture)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    @property
    def may_be_at_fault(self) -> bool:
        """Whether undoing could mend a spec that doesn't compile."""
        return self.can_undo

    def edit(self, edits: Sequence[Edit]) -> None:
        """Part of a gesture, which `commit` ends. Edits that make no valid spec raise InputError and change nothing."""
        value = self.value
        self._apply(edits)
        if not self._gesture:
            self._before_gesture = value
        for edit in edits:
            is_repeat = edit.op == "set" and edit.path in self._set_in_gesture
            if not is_repeat and (not edit.path or edit.path[0] not in VIEWPOINT_KEYS):
                self._gesture[:0] = undoing(value, [edit])
                self._set_in_gesture = self._set_in_gesture | {edit.path} if edit.op == "set" else set()
            value = edited(value, [edit])

    def commit(self) -> None:
        gesture, is_open, self._is_open = self._end_gesture(), self._is_open, False
        if gesture and without_viewpoint(self.value) != without_viewpoint(self._before_gesture):
            self._undo, self._redo = [*self._undo[-MAX_STEPS:], gesture], []
        if is_open:
            self._tell([], True)

    def cancel(self) -> None:
        self._apply(self._end_gesture(), True)

    def undo(self, for_good: bool = False) -> None:
        self.commit()
        self._step(self._undo, [] if for_good else self._redo)

    def redo(self) -> None:
        self.commit()
        self._step(self._redo, self._undo)

    def _end_gesture(self) -> list[Edit]:
        gesture, self._gesture, self._set_in_gesture = self._gesture, [], set()
        return gesture

    def _step(self, source: list[list[Edit]], target: list[list[Edit]]) -> None:
        if source:
            target.append(undoing(self.value, source[-1]))
            self._apply(source.pop(), True)

    def _check(self, value: SpecDict) -> Spec:
        return revalidated(self.spec, self.value, value)

    def _apply(self, edits: Sequence[Edit], ends_gesture: bool = False) -> None:
        if edits:
            value = edited(self.value, edits)
            self.value, self.spec = value, self._check(value)
            self._is_open = not ends_gesture
            self._tell(edits, ends_gesture)

    def _tell(self, edits: Sequence[Edit], ends_gesture: bool) -> None:
        for listener in self.listeners:
            listener(edits, ends_gesture)


def without_viewpoint(value: SpecDict) -> SpecDict:
    return {key: part for key, part in value.items() if key not in VIEWPOINT_KEYS}


def revalidated(spec: Spec, old: SpecDict, new: SpecDict) -> Spec:
    """Only what changed is checked again, and every other model stays the very same object."""
    changed: dict[str, Any] = {key: part for key, part in new.items() if key not in old or old[key] is not part}
    for key, items in changed.items():
        if key in ("views", "filters", "brushes", "pins", "tools") and isinstance(items, list):
            known = dict(zip(map(id, old.get(key) or ()), getattr(spec, key) or (), strict=True))
            changed[key] = [known.get(id(item), item) for item in items]
    try:
        checked = Spec.model_validate(changed)
    except ValidationError as invalid:
        raise InputError(*map(explain, invalid.errors(include_url=False))) from None
    fields = dict(spec) | {
        _FIELDS[key]: getattr(checked, _FIELDS[key]) for key in {*changed, *(old.keys() - new.keys())}
    }
    return Spec.model_construct({_FIELDS[key] for key in new}, **fields)
