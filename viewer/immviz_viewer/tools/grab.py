"""The tool that takes hold of views and of the scene."""

from collections.abc import Callable, Mapping, Sequence

from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.hold import Hold, SceneHold, ViewHold
from immviz_viewer.tools.core.targeting import Target, floor_point


class GrabTool:
    def __init__(self, context: ToolContext, on_drop: Callable[[InputPointer, int], None]) -> None:
        self._context, self._on_drop = context, on_drop
        self.holds: dict[InputPointer, Hold] = {}
        self.targets: dict[InputPointer, Target | None] = {}
        """The view that each pointer holds, or would take."""
        self.objection: Callable[[int], str | None] = lambda _view: None
        """Why a view may not be taken."""
        self._pressed: set[InputPointer] = set()
        self._names = context.layout.names

    def update(self, targets: Mapping[InputPointer, Target | None], seconds: float) -> None:
        """`targets` has each pointer, and the view that it is on."""
        if self._names != self._context.layout.names:  # after a reload, an index may mean another view
            self._names = self._context.layout.names
            self.release_all()
        for pointer, target in targets.items():
            self._update_pointer(pointer, target)
        for hold in dict.fromkeys(self.holds.values()):
            hold.update(self._context.layout, seconds)

    def release_all(self, among: Sequence[InputPointer] | None = None) -> None:
        for pointer in [held for held in self.holds if among is None or held in among]:
            self._release(pointer)

    def _update_pointer(self, pointer: InputPointer, target: Target | None) -> None:
        pressed = (pointer.select and pointer.in_room) or pointer.squeeze
        is_new = pressed and pointer not in self._pressed
        (self._pressed.add if pressed else self._pressed.discard)(pointer)
        if pointer in self.holds and not pressed:
            self._release(pointer)
        if hold := self.holds.get(pointer):
            self.targets[pointer] = Target(hold.view, hold.hands[pointer]) if isinstance(hold, ViewHold) else None
            return
        before = self.targets.get(pointer)
        self.targets[pointer] = target
        if is_new and pointer.tracked and not pointer.taken:
            self._take(pointer, target)
        elif target and (before is None or before.view != target.view):
            pointer.vibrate(0.1, 0.01)

    def _take(self, pointer: InputPointer, target: Target | None) -> None:
        scene = next((hold for hold in self.holds.values() if isinstance(hold, SceneHold)), None)
        views = {hold.view: hold for hold in self.holds.values() if isinstance(hold, ViewHold)}
        hold: Hold
        if scene and pointer.in_room:
            hold, distance = scene, 0.0
        elif target and (objection := self.objection(target.view)):
            self._context.say(objection)
            return
        elif target:
            hold, distance = views.get(target.view) or ViewHold(target.view), target.distance
            if any(hand.in_room != pointer.in_room for hand in hold.hands):
                return
        elif pointer.in_room and pointer.squeeze and not (pointer.stick is None and floor_point(pointer)):
            hold, distance = SceneHold(), 0.0
        else:
            return
        hold.hands[pointer] = distance
        self.holds[pointer] = hold
        pointer.vibrate(0.5)

    def _release(self, pointer: InputPointer) -> None:
        hold = self.holds.pop(pointer)
        del hold.hands[pointer]
        pointer.vibrate(0.25)
        if hold.has_moved:
            is_let_go = not hold.hands and pointer.tracked and not (pointer.select or pointer.squeeze)
            if is_let_go and isinstance(hold, ViewHold):
                self._on_drop(pointer, hold.view)
            self._context.document.commit()
