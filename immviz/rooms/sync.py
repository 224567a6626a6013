"""Keeps a person's history and their replica of the room in step."""

from collections.abc import Callable, Collection

from immviz.editing.history import History
from immviz.editing.merge import differences
from immviz.editing.structure import structure_of
from immviz.editing.values import same
from immviz.problems import InputError
from immviz.rooms.anchored_edits import anchored_differences, personal_part, rebased, shared_part
from immviz.rooms.replica import Replica
from immviz.rooms.sandbox import check_sandboxed
from immviz.spec.check import view_named_by
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.explain import reason_of


class RoomSync:
    """Sends one's own edits to the room, and brings in everyone else's."""

    def __init__(
        self, history: History, replica: Replica, assets: Collection[tuple[str, str]], notify: Callable[[str], None]
    ) -> None:
        self._history, self._replica, self._notify = history, replica, notify
        self._base = shared_part(history.value)
        """The room's spec at the last exchange. What the history has beyond it is the draft, yet to be sent."""
        self._seen = replica.value
        history.checks.append(lambda spec: check_sandboxed(spec, assets, history.spec))

    @property
    def has_draft(self) -> bool:
        return not same(shared_part(self._history.value), self._base)

    def exchange(self, is_compiling: bool = False) -> bool:
        """Sends the draft, applies the room's messages, and returns whether the spec changed.

        A draft that is being compiled waits, so that one which fails troubles nobody else.
        """
        replica, before = self._replica, self._history.value
        own, is_refused = shared_part(before), False
        draft = anchored_differences(self._base, own)
        if draft and not (is_compiling and replica.me.can_edit and structure_of(own) != structure_of(self._base)):
            try:
                replica.propose(draft)
            except InputError as error:
                self._notify(reason_of(error))
                is_refused = True
            self._base, draft = own, []
        for note in replica.catch_up():
            self._notify(note)
        if replica.value is self._seen and not is_refused:
            return False
        self._seen = replica.value
        # Until the server has ordered them, one's own edits may be invalid on top of the others'.
        for base, edits in ((replica.value, draft), (replica.value, []), (replica.confirmed, [])):
            try:
                self._receive(shared_part(rebased(base, edits)))
            except InputError as error:
                fault = error
            else:
                self._base = shared_part(base if edits else self._history.value)
                return self._history.value is not before
        self._notify(f"The room's spec was not taken. {reason_of(fault)}")
        return False

    def _receive(self, shared: SpecDict) -> None:
        """Tools are personal, so those whose view has gone are removed here and not by the server."""
        history = self._history
        if edits := differences(shared_part(history.value), shared):
            spec = history.validate(edited(history.value, edits))
            names = [name for name, *_ in spec.placed_views()]
            for index, tool in reversed(list(enumerate(spec.tools))):
                if tool.view and not view_named_by(tool.view, names):
                    edits.append(Edit(("tools", index), op="remove"))
            history.receive(edits)


def starting_value(replica: Replica) -> SpecDict:
    return replica.value | personal_part(replica.connection.welcome.personal)
