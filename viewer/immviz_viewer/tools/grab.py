"""The tool that takes hold of a view or of the whole scene, with one hand or two.

A hold moves its object by how the hands moved since the last frame. So when a hand joins, leaves or is lost, that
frame is skipped, and nothing jumps.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from immviz.plan.pose import Matrix, Vector, about, angles, compose, inverse, magnification, shortest_turn
from immviz_viewer.input.pointer import FASTEST_HAND, InputPointer
from immviz_viewer.tools.core.aim import Target, floor_point
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.layout import SceneLayout

_LEAST_SCALE, _GREATEST_SCALE = 0.02, 50.0
_FASTEST_TURN = math.radians(2000)
"""The most radians a second that a hand turns."""
_CLOSEST_HANDS = 0.04
_REEL_RATE = 1.5
_DEAD_ZONE = 0.25

Poses = list[tuple[Matrix, Matrix]]
"""Each hand's pose: in its own space, and then in the scene."""


def _is_plausible(before: Matrix, after: Matrix, seconds: float) -> bool:
    seconds = max(seconds, 1 / 144)
    cosine = (float((before[:3, :3] * after[:3, :3]).sum()) - 1) / 2
    turn = math.acos(max(-1.0, min(1.0, cosine)))
    return math.dist(before[:3, 3], after[:3, 3]) <= FASTEST_HAND * seconds and turn <= _FASTEST_TURN * seconds


def _stretch(before: Vector, after: Vector, scale: float) -> float:
    """How much the hands moved apart, as far as an object now at `scale` may follow."""
    lengths = math.hypot(*before), math.hypot(*after)
    wanted = lengths[1] / lengths[0] if min(lengths) > _CLOSEST_HANDS else 1.0
    return min(max(wanted, min(1.0, _LEAST_SCALE / scale)), max(1.0, _GREATEST_SCALE / scale))


class Hold:
    """The hands that have hold of one thing."""

    def __init__(self) -> None:
        self.hands: dict[InputPointer, float] = {}
        """Each hand, and how far along its ray it took hold."""
        self.has_moved = False
        self._last: dict[InputPointer, tuple[Matrix, Matrix]] = {}

    def update(self, layout: SceneLayout, seconds: float) -> None:
        last, poses = self._last, {hand: hand.aim if far else hand.grip for hand, far in self.hands.items()}
        self._last = {hand: (pose, layout.in_scene(hand, pose)) for hand, pose in poses.items() if hand.tracked}
        steady = [
            hand
            for hand in self._last
            if hand in last and (not hand.in_room or _is_plausible(last[hand][0], poses[hand], seconds))
        ]
        is_still = all(hand.stick in (None, (0, 0)) and np.array_equal(last[hand][0], poses[hand]) for hand in steady)
        if len(steady) == len(self.hands) and not is_still:
            self._follow(layout, [last[hand] for hand in steady], [self._last[hand] for hand in steady], seconds)
            self.has_moved = True

    def _follow(self, layout: SceneLayout, before: Poses, after: Poses, seconds: float) -> None:
        raise NotImplementedError


class ViewHold(Hold):
    def __init__(self, view: int) -> None:
        super().__init__()
        self.view = view

    def _follow(self, layout: SceneLayout, before: Poses, after: Poses, seconds: float) -> None:
        pose = layout.poses[self.view]
        starts, ends = [pair[1] for pair in before], [pair[1] for pair in after]
        if len(starts) == 1:
            pose = ends[0] @ inverse(starts[0]) @ pose
            pose[:3, 3] -= ends[0][:3, 2] * self._reel(seconds)
        else:
            (a, b), (new_a, new_b) = ([hand[:3, 3] for hand in hands[:2]] for hands in (starts, ends))
            change = shortest_turn(b - a, new_b - new_a)
            stage_scale = magnification(layout.stage)
            change[:3, :3] *= _stretch((b - a) / stage_scale, (new_b - new_a) / stage_scale, magnification(pose))
            # A distant view turns and grows where it is, not round the hands.
            pivot = pose[:3, 3] if any(self.hands.values()) else (a + b) / 2
            pose = about(pivot, change, pivot + (new_a + new_b - a - b) / 2) @ pose
        # Rebuilt from its parts, so that rounding never builds up into a shear.
        layout.move_view(self.view, compose(pose[:3, 3], angles(pose), magnification(pose)))

    def _reel(self, seconds: float) -> float:
        """How far the stick pushes a distant view away in this frame, or if negative pulls it in."""
        ((hand, distance),) = self.hands.items()
        if not distance or not hand.stick or abs(hand.stick[1]) < _DEAD_ZONE:
            return 0.0
        wanted = (distance + 0.3) * math.exp(_REEL_RATE * hand.stick[1] * min(seconds, 0.25)) - 0.3
        self.hands[hand] = min(max(wanted, 0.05), max(distance, 30.0))
        return self.hands[hand] - distance


class SceneHold(Hold):
    """A hold on the whole scene. It never tilts, since a tilted horizon makes people ill."""

    def _follow(self, layout: SceneLayout, before: Poses, after: Poses, seconds: float) -> None:
        starts, ends = (np.array([pair[0][:3, 3] for pair in hands]) for hands in (before, after))
        change = np.eye(4)
        if len(starts) > 1:
            old, new = starts[1] - starts[0], ends[1] - ends[0]
            is_level = min(math.hypot(old[0], old[2]), math.hypot(new[0], new[2])) > _CLOSEST_HANDS
            turn = math.degrees(math.atan2(old[0], old[2]) - math.atan2(new[0], new[2])) if is_level else 0
            change = compose((0, 0, 0), (0, turn, 0), _stretch(new, old, magnification(layout.stage)))
        layout.move_stage(layout.stage @ about(ends.mean(axis=0), change, starts.mean(axis=0)))


class GrabTool:
    def __init__(self, context: ToolContext, on_drop: Callable[[InputPointer, int], None]) -> None:
        self._context, self._on_drop = context, on_drop
        self.holds: dict[InputPointer, Hold] = {}
        self.targets: dict[InputPointer, Target | None] = {}
        """The view that each pointer holds, or would take."""
        self.objection: Callable[[int], str | None] = lambda _view: None
        """Returns why a view may not be taken, if it may not."""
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
