"""Finds out whether a room's spec compiles against its data, and which edit to revert if it doesn't."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from polars.exceptions import PanicException

from immviz.compile.pipeline import compile_scene
from immviz.compile.stages import CompiledScene
from immviz.editing.history import Change, revalidated
from immviz.editing.structure import structure_of
from immviz.problems import InputError, cause_of
from immviz.rooms.sandbox import SandboxedSources
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import SpecDict
from immviz.spec.explain import reason_of
from immviz.spec.scene import Spec


class CompileChecker:
    def __init__(self, sources: SandboxedSources) -> None:
        self._sources = sources
        self._scene: CompiledScene | None = None
        self._checked: tuple[SpecDict, Spec] = ({}, Spec())

    def fault_of(self, value: SpecDict) -> str | None:
        """Why the spec doesn't compile, or None if it does."""
        try:
            if not self._fits_last_scene(value):
                self._scene = compile_scene(ParsedSpec(Path("room"), value), self._sources, selectable=True)
        except InputError as error:
            return reason_of(error)
        except (Exception, PanicException) as error:  # whatever it is, every client would meet it too
            return f"it can't be compiled: {cause_of(error)}."
        finally:
            self._sources.forget_unused()
        return None

    def culprit(self, good: SpecDict, changes: Sequence[Change]) -> Change:
        """A change that broke the spec, found by bisection. `good` compiles, and the last change's result doesn't."""
        if not changes or self.fault_of(changes[0].before):
            return Change(good, changes[0].before if changes else good)
        return changes[bisect_left(changes, True, hi=len(changes) - 1, key=lambda c: bool(self.fault_of(c.after)))]

    def repairs(self, value: SpecDict, good: SpecDict, changes: Sequence[Change]) -> list[Change]:
        """The changes whose reverting makes `value` compile, or else everything since `good`."""
        with suppress(InputError):
            found, repaired, rest = list[Change](), value, list(changes)
            while rest and len(found) < 8:
                found.append(change := self.culprit(good, rest))
                repaired = change.reverted_in(repaired)
                if not self.fault_of(repaired):
                    return found
                later = next((index + 1 for index, each in enumerate(rest) if each is change), 0)
                rest = [Change(*map(change.reverted_in, each)) for each in rest[later:]]
        return [Change(good, value)]

    def _fits_last_scene(self, value: SpecDict) -> bool:
        scene = self._scene
        if not (scene and value.get("pins") == scene.document.value.get("pins")):
            return False
        if structure_of(value) != structure_of(scene.document.value):
            return False
        # Brushes that are unchanged stay the same objects, so their programs are reused.
        spec = revalidated(self._checked[1], self._checked[0], value)
        self._checked = (value, spec)
        scene.frame_uniforms(spec)
        return scene.selection_for(spec) is not None
