"""The scene as the user has it: the spec that they edit, and the compiled scene that follows it."""

import sys
import time
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from immviz.compile.pack.frame_uniforms import look_of
from immviz.compile.pack.packer import UnplannedError
from immviz.compile.pipeline import CompiledScene
from immviz.editing.history import History
from immviz.editing.references import holding_transition, with_reference_fixups
from immviz.editing.structure import structure_of, views_of
from immviz.plan.pose import Matrix, Vector
from immviz.plan.structs import Records
from immviz.problems import InputError
from immviz.selection.owners import Links
from immviz.spec.check import check_spec
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.scene import Spec
from immviz_viewer.app.arrangement import Arrangement, stage_of
from immviz_viewer.app.clocks import Clocks
from immviz_viewer.camera import Eye, Head, Pick
from immviz_viewer.input.orbit import OrbitCamera
from immviz_viewer.input.pointer import InputPointer

_NOTE_SECONDS = 5.0


class Readings(Protocol):
    """What tools may ask of the GPU."""

    def state_words(self, address: int, count: int) -> NDArray[np.uint32]: ...

    def ask_for_pick(self, eye: Eye, is_exact: bool = True) -> None:
        """Unless it `is_exact`, it looks only among the marks that a partial frame drew."""

    def pick(self) -> Pick | None:
        """The answer to the last question."""

    def placements(self, owner: object = None) -> Records:
        """Where a tool's labels are, or by default the scene's."""


class Workspace(Arrangement):
    readings: Readings

    def __init__(self, scene: CompiledScene) -> None:
        super().__init__(scene.plan, scene.spec)
        self.scene = scene
        """The last scene that compiled. It lags `spec` while `is_stale`."""
        self.history = History(scene.document.value, scene.spec)
        self.clocks = Clocks()
        self.head = Head(np.eye(4), 0.016)
        """Of whoever is pointing, in the scene."""
        self.wearer: tuple[Matrix, Sequence[InputPointer]] | None = None
        """A headset user's head in the real room, and their hands."""
        self.onlooker: tuple[OrbitCamera, InputPointer] | None = None
        """A window's camera, and its mouse."""
        self.signature: SpecDict = {}
        """In a room, the `owner` and `color` of the user's brushes."""
        self.is_stale = False
        self.is_marked = scene.marker is not None
        """Whether scenes are to be compiled ready for filters and brushes. It stays on, to spare later waits."""
        self.links: tuple[Links, Links] = ([], [])
        self.look = scene.plan.look
        self.earlier: CompiledScene | None = None
        """The scene before the views last changed, which transitions start from."""
        self.marks_version = 0
        """Goes up whenever other rows may be filtered or selected."""
        self.plane: tuple[int, Vector, Vector] | None = None
        """The highlight plane's view, and a point and its normal in the scene."""
        self._note = ("", 0.0)
        self._followed: Spec | None = None
        self.clocks.start_transition()
        self._follow()

    @property
    def value(self) -> SpecDict:
        return self.history.value

    @property
    def spec(self) -> Spec:
        return self.history.spec

    @property
    def has_old_views(self) -> bool:
        """Whether the views on show are not yet those of the spec."""
        return self.is_stale and views_of(self.value) != views_of(self.scene.document.value)

    @property
    def owner(self) -> str | None:
        """Who the user is, in a room."""
        return self.signature.get("owner")

    @property
    def note(self) -> str:
        return self._note[0] if time.monotonic() < self._note[1] else ""

    def say(self, text: str) -> None:
        """Tells the user, wherever they are looking."""
        if text != self.note:
            print(text, file=sys.stderr, flush=True)
        self._note = (text, time.monotonic() + _NOTE_SECONDS + len(text) / 40)

    def edit(self, *edits: Edit) -> bool:
        """Part of a gesture. Edits that can't be made are explained to the user, and change nothing."""
        self.write_poses()
        before = self.value
        try:
            self.history.edit(with_reference_fixups(before, edits))
            self._follow()
        except InputError as error:
            self._take_back(error, before)
            return False
        return True

    def commit(self) -> None:
        """Ends a gesture, which is then one step to undo."""
        self.write_poses()
        self.history.commit()

    def apply(self, edits: Sequence[Edit]) -> bool:
        """A whole gesture."""
        self.commit()
        made = self.edit(*edits)
        self.commit()
        return made

    def follow(self, edits: Sequence[Edit], ends_gesture: bool) -> bool:
        """Edits that were made elsewhere, and come with their own upkeep."""
        try:
            self.history.edit(edits)
        except InputError as error:
            self.say(_worded(error))
            return False
        if ends_gesture:
            self.history.commit()
        self._follow_or_compile()
        return True

    def catch_up(self) -> None:
        """With a history that has changed by itself."""
        self._follow_or_compile()

    def owns(self, brush: SpecDict) -> bool:
        return self.owner is None or brush.get("owner") == self.owner

    def cancel(self) -> None:
        self.write_poses()
        self.history.cancel()
        self._follow_or_compile()

    def undo(self) -> None:
        self.write_poses()
        self.history.undo()
        self._follow_or_compile()

    def redo(self) -> None:
        self.write_poses()
        self.history.redo()
        self._follow_or_compile()

    def write_poses(self) -> None:
        if edits := self._pose_edits(self.spec):
            self.history.edit(edits)

    def prepare_marking(self) -> None:
        """Has the scene made ready for filters and brushes before the first one comes."""
        self.is_marked = True
        self.is_stale |= self.scene.marker is None

    def steer_transition(self, **keys: object) -> bool:
        """Sets keys of `transition`, or with None removes them, as part of a gesture."""
        edits = [Edit(("transition", key), part, "remove" if part is None else "set") for key, part in keys.items()]
        held = holding_transition(self.value, self.earlier.document.value) if self.earlier else []
        is_held = any(
            keys.get(key) not in (None, False) or keys.get("progress") == 0 for key in ("progress", "loop", "reverse")
        )
        self.clocks.start_transition()
        return self.edit(*edits, *held * is_held)

    def play(self, playing: bool) -> None:
        if timeline := self.scene.bound.timeline:
            at = timeline.value_at(0 if playing and self.clocks.clock >= 1 else self.clocks.clock)
            self.apply([Edit(("playback", "at"), at), Edit(("playback", "playing"), playing)])

    def transition_start(self, value: SpecDict) -> CompiledScene | None:
        """The scene that one compiled from `value` should move from."""
        return self.earlier if views_of(value) == views_of(self.scene.document.value) else self.scene

    def adopt(self, scene: CompiledScene, edits: Sequence[Edit] = ()) -> None:
        """Takes a newly compiled scene, and the edits that a changed file brings."""
        self.write_poses()
        if edits:
            self.history.commit()
            self.history.edit(edits)
            self.history.commit()
        if scene.spec.stage != self.scene.spec.stage and edits:
            self.home = stage_of(scene.spec)
        if self.transition_start(scene.document.value) is self.scene:
            self.earlier = self.scene
            self.clocks.start_transition()
        self.scene, self.look, self.links = scene, scene.plan.look, ([], [])
        self.is_marked |= scene.marker is not None
        self._adopt_plan(scene.plan, scene.spec)
        self._follow_or_compile()

    def refuse(self, error: Exception, value: SpecDict) -> None:
        """`value` didn't compile, so the steps that led to it are taken back."""
        self.say(_worded(error))
        self.is_marked = self.scene.marker is not None
        for _ in range(50):
            if not (self.history.may_be_at_fault and self._has_fault_of(value)):
                break
            self.history.undo(for_good=True)
            self._follow_or_compile()
        self.is_stale &= not self._has_fault_of(value)

    def _has_fault_of(self, value: SpecDict) -> bool:
        compiled = structure_of(self.scene.document.value)
        return self.is_stale and (structure_of(self.value) != compiled or structure_of(value) == compiled)

    def _take_back(self, error: InputError, value: SpecDict) -> None:
        self.say(_worded(error))
        if self.value is not value:
            self.history.cancel()
            self._follow_or_compile()

    def _follow_or_compile(self) -> None:
        try:
            self._follow()
        except InputError:  # compiling will say what is wrong
            self.is_stale = True

    def _follow(self) -> None:
        """Does at once whatever needs no compiling."""
        spec, scene = self.spec, self.scene
        is_laid_out = self._follow_poses(spec)
        self.is_stale = not is_laid_out or structure_of(self.value) != structure_of(scene.document.value)
        if self.is_stale:
            return
        last, self._followed = self._followed or scene.spec, spec
        if (spec.pins, spec.tools, spec.camera) != (last.pins, last.tools, last.camera) and (
            found := [*check_spec(spec)]
        ):
            raise InputError(*found)
        self.look = look_of(spec, scene.bound.timeline)
        self.is_marked |= bool(spec.filters or spec.brushes)
        try:
            self.links = scene.marker.links_for(spec) if scene.marker else ([], [])
            self.is_stale = self.is_marked and scene.marker is None
        except UnplannedError:
            self.is_stale = True


def _worded(error: Exception) -> str:
    """Without a line number, as an edit has none."""
    return "\n".join(problem.text for problem in error.problems) if isinstance(error, InputError) else str(error)
