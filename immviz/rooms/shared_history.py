"""One person's edits and undo, in a spec that other people change too."""

from collections.abc import Callable, Collection, Sequence

from immviz.editing.history import MAX_STEPS, History, without_viewpoint
from immviz.editing.merging import differences
from immviz.editing.references import with_reference_fixups
from immviz.editing.structure import plain_views, structure_of
from immviz.editing.values import same
from immviz.problems import InputError
from immviz.rooms.rebasing import personal_part, shared_part, steps_between, taking_back
from immviz.rooms.replica import Replica, rebased
from immviz.rooms.sandbox import check_sealed, reason_of
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.scene import Spec

_Changes = list[tuple[SpecDict, SpecDict]]
"""The spec before and after each run of one's own edits."""


class SharedHistory(History):
    def __init__(
        self,
        value: SpecDict,
        spec: Spec,
        replica: Replica,
        assets: Collection[tuple[str, str]],
        say: Callable[[str], None],
    ) -> None:
        super().__init__(value, spec)
        self._replica, self._assets, self._say = replica, assets, say
        self._base = shared_part(value)
        """The room's spec at the last exchange. The rest is a draft that is yet to be sent."""
        self._seen = replica.value
        self._own: _Changes = []
        self._done: list[_Changes] = []
        self._undone: list[_Changes] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._done or self._own)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    @property
    def has_draft(self) -> bool:
        return not same(shared_part(self.value), self._base)

    @property
    def may_be_at_fault(self) -> bool:
        return self.can_undo and structure_of(shared_part(self.value)) != structure_of(self._base)

    def edit(self, edits: Sequence[Edit]) -> None:
        before = without_viewpoint(self.value)
        self._apply(edits)
        if not same(before, after := without_viewpoint(self.value)):
            if self._own and same(self._own[-1][1], before):
                before = self._own.pop()[0]
            self._own.append((before, after))

    def commit(self) -> None:
        own, self._own = [change for change in self._own if not same(*change)], []
        if own:
            self._done, self._undone = [*self._done[-MAX_STEPS:], own], []
        super().commit()

    def cancel(self) -> None:
        own, self._own = self._own, []
        self._take_back(own)

    def undo(self, for_good: bool = False) -> None:
        self.commit()
        self._go(self._done, [] if for_good else self._undone)

    def redo(self) -> None:
        self.commit()
        self._go(self._undone, self._done)

    def exchange(self, is_compiling: bool = False) -> bool:
        """Sends the draft and takes in the room's news. Returns whether the spec changed. A draft that is being
        compiled waits, so that one which fails troubles nobody else."""
        replica, own = self._replica, shared_part(self.value)
        draft, is_refused = steps_between(self._base, own), False
        if draft and not (is_compiling and self.may_be_at_fault and replica.me.can_edit):
            try:
                replica.propose(draft)
            except InputError as error:
                self._say(reason_of(error))
                is_refused = True
            self._base, draft = own, []
        for note in replica.catch_up():
            self._say(note)
        if replica.value is self._seen and not is_refused:
            return False
        self._seen, before = replica.value, self.value
        # Until the server has had its say, one's own edits may not go with the others'.
        for base, steps in ((replica.value, draft), (replica.value, []), (replica.confirmed, [])):
            try:
                self._show(shared_part(rebased(base, steps)))
            except InputError as error:
                fault = error
            else:
                self._base = shared_part(self.value if not steps else base)
                return self.value is not before
        self._say(f"The room's spec was not taken. {reason_of(fault)}")
        return False

    def _show(self, shared: SpecDict) -> None:
        value = edited(self.value, edits := differences(shared_part(self.value), shared))
        self._check(value)
        names = {name for name, *_ in plain_views(value)}
        for index, tool in reversed(list(enumerate(self.spec.tools)) if edits else []):
            if tool.view and not any(tool.view == name or tool.view.startswith(f"{name}/") for name in names):
                edits.append(Edit(("tools", index), op="remove"))
        is_open = self._is_open
        self._apply(edits, not is_open)
        self._is_open = is_open

    def _check(self, value: SpecDict) -> Spec:
        spec = super()._check(value)
        check_sealed(spec, self._assets, self.spec)
        return spec

    def _go(self, source: list[_Changes], target: list[_Changes]) -> None:
        if source:
            before = without_viewpoint(self.value)
            self._take_back(source.pop())
            if same(before, after := without_viewpoint(self.value)):
                self._say("That step has been changed since, so it stays as it is.")
            else:
                target.append([(before, after)])

    def _take_back(self, changes: _Changes) -> None:
        value = self.value
        try:
            for before, after in reversed(changes):
                value = edited(value, taking_back(value, before, after))
            self._apply(with_reference_fixups(self.value, differences(self.value, value)), True)
        except InputError as error:
            self._say(reason_of(error))


def starting_value(replica: Replica) -> SpecDict:
    return replica.value | personal_part(replica.link.welcome.personal)
