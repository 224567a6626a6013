"""A spec, the edits made to it, and their undo and redo."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import ValidationError

from immviz.editing.merge import differences, merged
from immviz.editing.references import with_reference_fixups
from immviz.editing.values import same
from immviz.problems import InputError
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.explain import explain, reason_of
from immviz.spec.scene import Spec

VIEWPOINT_KEYS = ("camera", "stage")
"""Where the user stands is saved, but undo leaves it alone."""
MAX_STEPS = 1000
_FIELDS = {field.alias or name: name for name, field in Spec.model_fields.items()}


class Change(NamedTuple):
    """Two versions of a spec."""

    before: SpecDict
    after: SpecDict

    def reverted_in(self, value: SpecDict) -> SpecDict:
        """`value` without this change, except where someone has changed the same thing since."""
        return merged(self.after, value, self.before)


@dataclass(eq=False)
class UndoStep:
    """What one gesture did to the spec. Its versions of the spec have no viewpoint."""

    changes: list[Change] = field(default_factory=list)
    """There are several only if other people's edits arrived during the gesture."""

    @property
    def before(self) -> SpecDict:
        return self.changes[0].before

    @property
    def after(self) -> SpecDict:
        return self.changes[-1].after


class History:
    """One person's edits of a spec, which other people may be editing too.

    A step holds the spec before and after it. That is cheap, because versions share whatever didn't change.
    """

    def __init__(self, value: SpecDict, spec: Spec, notify: Callable[[str], None] = lambda _message: None) -> None:
        """`notify` tells the user why a step could not be undone."""
        self.value, self.spec, self._notify = value, spec, notify
        self.listeners: list[Callable[[Sequence[Edit], bool], None]] = []
        """Each is called with all edits, and with whether they end a gesture."""
        self.checks: list[Callable[[Spec], None]] = []
        """Each may refuse the next spec by raising InputError."""
        self._undo: list[UndoStep] = []
        self._redo: list[UndoStep] = []
        self._gesture = UndoStep()
        self._is_in_gesture = False

    @property
    def steps(self) -> list[UndoStep]:
        """The steps that can be undone, oldest first. An open gesture is the last."""
        return [step for step in (*self._undo, self._gesture) if step.changes]

    @property
    def can_undo(self) -> bool:
        return bool(self._undo or self._gesture.changes)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    @property
    def _content(self) -> SpecDict:
        return without_viewpoint(self.value)

    def edit(self, edits: Sequence[Edit]) -> None:
        """Adds to the gesture that `commit` ends. Edits that make no valid spec raise InputError and change nothing."""
        before, changes = self._content, self._gesture.changes
        self._apply(edits, ends_gesture=False)
        if any(not edit.path or edit.path[0] not in VIEWPOINT_KEYS for edit in edits):
            if changes and same(changes[-1].after, before):
                before = changes.pop().before
            changes.append(Change(before, self._content))

    def receive(self, edits: Sequence[Edit]) -> None:
        """Applies other people's edits, which belong to no step."""
        self._apply(edits, ends_gesture=not self._is_in_gesture)

    def commit(self) -> None:
        """Ends the gesture, which becomes one step unless it changed nothing."""
        step, self._gesture = self._gesture, UndoStep()
        step.changes = [change for change in step.changes if not same(*change)]
        if step.changes:
            self._undo, self._redo = [*self._undo[-MAX_STEPS:], step], []
        if self._is_in_gesture:
            self._publish([], ends_gesture=True)

    def cancel(self) -> None:
        step, self._gesture = self._gesture, UndoStep()
        self._revert(step)

    def undo(self) -> None:
        self.commit()
        self._move_step(self._undo, self._redo)

    def redo(self) -> None:
        self.commit()
        self._move_step(self._redo, self._undo)

    def drop(self, step: UndoStep) -> None:
        """Removes a step for good, and rebases everything that came after it.

        A later step that builds on it, as by editing a view that it added, takes over as much of it as it needs.
        """
        if step not in (steps := self.steps):
            return
        old = new = step.before
        for later in steps[steps.index(step) :]:
            changes, later.changes = later.changes, []
            for before, after in changes:
                start = self._rebased(Change(old, before), new)  # what other people did in between
                old, new = after, start if later is step else self._rebased(Change(before, after), start)
                if not same(start, new):
                    later.changes.append(Change(start, new))
        self._undo = [each for each in self._undo if each.changes]
        self.receive(differences(self._content, self._rebased(Change(old, self._content), new)))

    def validate(self, value: SpecDict) -> Spec:
        """The Spec that `value` makes. Raises InputError if the history would refuse it."""
        spec = revalidated(self.spec, self.value, value)
        for check in self.checks:
            check(spec)
        return spec

    def _rebased(self, change: Change, onto: SpecDict) -> SpecDict:
        try:
            self.validate(value := merged(change.before, change.after, onto))
        except InputError:
            return change.after
        return value

    def _move_step(self, source: list[UndoStep], target: list[UndoStep]) -> None:
        if source:
            before = self._content
            self._revert(source.pop())
            if same(before, self._content):
                self._notify("That step has been changed since, so it stays as it is.")
            else:
                target.append(UndoStep([Change(before, self._content)]))

    def _revert(self, step: UndoStep) -> None:
        value = self._content
        try:
            for change in reversed(step.changes):
                if same(value, change.after):
                    value = change.before
                else:  # other people have edited since, and may refer to views that this removes
                    value = edited(value, with_reference_fixups(value, differences(value, change.reverted_in(value))))
            self._apply(differences(self._content, value), ends_gesture=True)
        except InputError as error:
            self._notify(reason_of(error))

    def _apply(self, edits: Sequence[Edit], ends_gesture: bool) -> None:
        if edits:
            value = edited(self.value, edits)
            self.value, self.spec = value, self.validate(value)
            self._publish(edits, ends_gesture)

    def _publish(self, edits: Sequence[Edit], ends_gesture: bool) -> None:
        self._is_in_gesture = not ends_gesture
        for listener in self.listeners:
            listener(edits, ends_gesture)


def without_viewpoint(value: SpecDict) -> SpecDict:
    return {key: part for key, part in value.items() if key not in VIEWPOINT_KEYS}


def revalidated(spec: Spec, old: SpecDict, new: SpecDict) -> Spec:
    """The Spec of `new`, given the Spec of `old`. Models that didn't change stay the same objects, unchecked."""
    changed: dict[str, Any] = {key: part for key, part in new.items() if key not in old or old[key] is not part}
    for key, items in changed.items():
        if key in ("views", "filters", "brushes", "pins", "tools") and isinstance(items, list):
            known = dict(zip(map(id, old.get(key) or ()), getattr(spec, key) or (), strict=True))
            changed[key] = [known.get(id(item), item) for item in items]
    try:
        checked = Spec.model_validate(changed)
    except ValidationError as invalid:
        raise InputError(*map(explain, invalid.errors(include_url=False))) from None
    changed_names = [_FIELDS[key] for key in (*changed, *(old.keys() - new.keys()))]
    fields = dict(spec) | {name: getattr(checked, name) for name in changed_names}
    return Spec.model_construct({_FIELDS[key] for key in new}, **fields)
