"""A History with a RoomSync, for callers that have yet to hold the two apart."""

from collections.abc import Callable, Collection

from immviz.editing.history import History
from immviz.editing.structure import structure_of
from immviz.rooms.rebasing import shared_part
from immviz.rooms.replica import Replica
from immviz.rooms.sync import RoomSync, starting_value
from immviz.spec.edits import SpecDict
from immviz.spec.scene import Spec

__all__ = ["SharedHistory", "starting_value"]


class SharedHistory(History):
    def __init__(
        self,
        value: SpecDict,
        spec: Spec,
        replica: Replica,
        assets: Collection[tuple[str, str]],
        say: Callable[[str], None],
    ) -> None:
        super().__init__(value, spec, say)
        self._sync = RoomSync(self, replica, assets, say)
        self.exchange = self._sync.exchange

    @property
    def has_draft(self) -> bool:
        return self._sync.has_draft

    @property
    def may_be_at_fault(self) -> bool:
        return self.can_undo and structure_of(shared_part(self.value)) != structure_of(self._sync._base)
