"""What changes from frame to frame with no compiling: uniforms, poses, clocks and the selection."""

from collections.abc import Callable, Sequence

import numpy as np

from immviz.compile.stages import CompiledScene
from immviz.data.in_memory import InMemoryTables
from immviz.editing.references import record_transition_start
from immviz.editing.structure import structure_of, views_of
from immviz.faults import attempt
from immviz.plan.pose import Matrix
from immviz.problems import InputError
from immviz.spec.check import check_spec
from immviz.spec.edits import Edit, set_key
from immviz_viewer.app.clocks import Clocks
from immviz_viewer.app.document import Document
from immviz_viewer.camera import Head
from immviz_viewer.input.orbit import OrbitCamera
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.context import HighlightPlane
from immviz_viewer.tools.core.layout import SceneLayout


class LiveState:
    """Applies the document to the compiled scene as far as uniforms can, and is stale when that is not enough."""

    def __init__(self, document: Document, scene: CompiledScene, have_files_changed: Callable[[], bool]) -> None:
        self._have_files_changed = have_files_changed
        self._document, self._tables, self._checked = document, document.tables, scene.spec
        self.scene = scene
        """The compiled scene that is drawn."""
        self.earlier: CompiledScene | None = None
        """The scene before the views last changed, which transitions start from."""
        self.is_stale = False
        """Whether the document needs compiling before it can be drawn."""
        self.wants_selection = scene.plan.selection is not None
        """Whether scenes are to be compiled ready for filters and brushes. It stays on, to spare later waits."""
        self.uniforms = scene.plan.frame_uniforms
        self.selection = scene.plan.selection
        """The programs of the document's filters and brushes."""
        self.layout, self.clocks = SceneLayout(scene.plan, scene.spec), Clocks()
        self.plane: HighlightPlane | None = None
        self.head = Head(np.eye(4), 0.016)
        """The viewpoint of whoever is pointing, in the scene."""
        self.headset_user: tuple[Matrix, Sequence[InputPointer]] | None = None
        """The head's pose in the real room, and the hands."""
        self.desktop_user: tuple[OrbitCamera, InputPointer] | None = None
        """A window's camera, and its mouse."""
        document.attach(self)
        self.clocks.start_transition()
        self._follow()

    @property
    def has_old_views(self) -> bool:
        """Whether the views that are drawn are not yet those of the document."""
        return self.is_stale and views_of(self._document.value) != views_of(self.scene.document.value)

    @property
    def clock(self) -> float:
        return self.clocks.clock

    def set_head(self, head: Head) -> None:
        self.head = head

    def set_plane(self, plane: HighlightPlane | None) -> None:
        self.plane = plane

    def set_headset_user(self, head: Matrix, hands: Sequence[InputPointer]) -> None:
        self.headset_user = (head, hands)

    def set_desktop_user(self, camera: OrbitCamera, mouse: InputPointer) -> None:
        self.desktop_user = (camera, mouse)

    def prepare_selection(self) -> None:
        """Has the scene compiled ready for filters and brushes before the first one comes."""
        self.wants_selection = True
        self.is_stale |= self.scene.plan.selection is None

    def cancel_selection_request(self) -> None:
        self.wants_selection = self.scene.plan.selection is not None
        self.follow_document()

    def steer_transition(self, **keys: object) -> bool:
        """Sets keys of `transition`, or with None removes them, as part of a gesture."""
        edits = [set_key(("transition", key), part) for key, part in keys.items()]
        if self.earlier and (keys.get("progress") is not None or keys.get("loop") or keys.get("reverse")):
            edits += record_transition_start(self._document.value, self.earlier.document.value)
        self.clocks.start_transition()
        return self._document.edit(*edits)

    def play(self, playing: bool) -> None:
        if timeline := self.scene.info.timeline:
            at = timeline.value_at(0 if playing and self.clock >= 1 else self.clock)
            self._document.apply([Edit(("playback", "at"), at), Edit(("playback", "playing"), playing)])

    def record_playback(self) -> None:
        """Writes the current moment into the document, if it is playing."""
        if self._document.spec.playback.playing:
            self.play(True)

    def take_pose_edits(self) -> list[Edit]:
        return self.layout.take_edits(self._document.spec)

    def adopt(self, scene: CompiledScene, tables: InMemoryTables) -> None:
        """Switches to a scene that has been compiled from these tables in memory."""
        if views_of(scene.document.value) != views_of(self.scene.document.value):
            self.earlier = self.scene
            self.clocks.start_transition()
        self.scene, self._tables = scene, tables
        self.uniforms, self.selection = scene.plan.frame_uniforms, scene.plan.selection
        self.wants_selection |= scene.plan.selection is not None
        self.layout.adopt_plan(scene.plan, scene.spec)
        self.follow_document()

    def follow_document(self, may_refuse: bool = False) -> None:
        if error := attempt(self._follow):
            # A filter may have to read a column, and is not to blame if the file is being rewritten.
            if may_refuse and isinstance(error, InputError) and not self._have_files_changed():
                raise error
            self.is_stale = True  # compiling will say what is wrong

    def _follow(self) -> None:
        document, spec, scene = self._document, self._document.spec, self.scene
        is_current = self.layout.follow_spec(spec) and self._tables is document.tables
        self.is_stale = not is_current or structure_of(document.value) != structure_of(scene.document.value)
        if self.is_stale:
            return
        last, self._checked = self._checked, spec
        needs_check = (spec.pins, spec.tools, spec.camera) != (last.pins, last.tools, last.camera)
        if needs_check and (problems := list(check_spec(spec))):
            raise InputError(*problems)
        self.uniforms = scene.frame_uniforms(spec)
        self.wants_selection |= bool(spec.filters or spec.brushes)
        selection = scene.selection_for(spec)
        self.selection, self.is_stale = selection or self.selection, self.wants_selection and selection is None
