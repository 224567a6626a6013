"""Works out how much of an earlier run's unsaved work fits the spec and the data as they are now."""

from collections.abc import Sequence
from pathlib import Path

from immviz.compile.pipeline import compile_scene
from immviz.data.sources import Sources
from immviz.editing.salvage import Salvage, salvaged
from immviz.problems import InputError, Problem
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import SpecDict
from immviz.spec.normalise import view_dicts
from immviz.storage.fingerprints import data_fingerprints
from immviz.storage.recovery import UnsavedWork


def fitted_work(work: UnsavedWork, path: Path, now: SpecDict, sources: Sources) -> Salvage:
    """Raises InputError if `now` can't be drawn even without the work, which is then not to blame."""

    def check(value: SpecDict) -> Sequence[Problem]:
        try:
            compile_scene(ParsedSpec(path, value), sources)
        except InputError as error:
            return error.problems
        return ()

    compile_scene(ParsedSpec(path, now), sources)
    files = data_fingerprints(work.value, path.parent)
    has_other_files = any(work.fingerprints.get(url, today) != today for url, today in files.items())
    return salvaged(work.base, work.value, now, check, has_other_files or _has_other_tables(work.base, now))


def _has_other_tables(base: SpecDict, now: SpecDict) -> bool:
    old, new = ({"": value} | {name: view for name, _, view in view_dicts(value)} for value in (base, now))
    return any(old[name].get(key) != new[name].get(key) for name in old.keys() & new for key in ("data", "transform"))
