"""Finds out whether a room's spec compiles against its data, and which edit to take back if it doesn't."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from immviz.compile.pack.frame_uniforms import look_of
from immviz.compile.pack.packer import UnplannedError
from immviz.compile.pipeline import CompiledScene, compile_scene
from immviz.editing.history import revalidated
from immviz.editing.rebasing import Change, revert
from immviz.editing.structure import structure_of
from immviz.problems import InputError, cause_of
from immviz.rooms.sandbox import SandboxedSources
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import SpecDict, edited
from immviz.spec.explain import reason_of
from immviz.spec.scene import Spec


class Inspector:
    def __init__(self, sources: SandboxedSources) -> None:
        self._sources = sources
        self._scene: CompiledScene | None = None
        self._checked: tuple[SpecDict, Spec] = ({}, Spec())

    def fault_of(self, value: SpecDict) -> str | None:
        try:
            if not self._fits_last_scene(value):
                self._scene = compile_scene(ParsedSpec(Path("room"), value), self._sources, marked=True)
        except InputError as error:
            return reason_of(error)
        except Exception as error:  # whatever it is, every client would meet it too
            return f"it can't be compiled: {cause_of(error)}."
        finally:
            self._sources.forget_unused()
        return None

    def culprit(self, sound: SpecDict, changes: Sequence[Change]) -> Change:
        """A change that broke the spec, found by halving. `sound` compiles, and the end of the last change doesn't."""
        if not changes or self.fault_of(changes[0].before):
            return Change(sound, changes[0].before if changes else sound)
        good, bad = -1, len(changes) - 1
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (good, middle) if self.fault_of(changes[middle].after) else (middle, bad)
        return changes[bad]

    def repairs(self, value: SpecDict, sound: SpecDict, changes: Sequence[Change]) -> list[Change]:
        """The changes whose taking back makes `value` compile, or else everything since `sound`."""
        with suppress(InputError):
            found, mended, rest = list[Change](), value, list(changes)
            while rest and len(found) < 8:
                found.append(change := self.culprit(sound, rest))
                mended = _without(mended, change)
                if not self.fault_of(mended):
                    return found
                later = next((index + 1 for index, each in enumerate(rest) if each is change), 0)
                rest = [Change(_without(before, change), _without(after, change)) for before, after in rest[later:]]
        return [Change(sound, value)]

    def _fits_last_scene(self, value: SpecDict) -> bool:
        scene = self._scene
        if not (scene and scene.marker and value.get("pins") == scene.document.value.get("pins")):
            return False
        if structure_of(value) != structure_of(scene.document.value):
            return False
        # Brushes that are unchanged stay the same objects, so the marker doesn't work them out again.
        spec = revalidated(self._checked[1], self._checked[0], value)
        self._checked = (value, spec)
        look_of(spec, scene.bound.timeline)
        try:
            scene.marker.links_for(spec)
        except UnplannedError:
            return False
        return True


def _without(value: SpecDict, change: Change) -> SpecDict:
    return edited(value, revert(value, change))
