"""Works out how much of an earlier run's unsaved work fits the spec and the data as they are now."""

from collections.abc import Sequence
from pathlib import Path

from immviz.compile.pipeline import compile_scene
from immviz.data.formats.detect import files_at
from immviz.data.sources import Sources
from immviz.editing.salvage import Salvage, salvaged
from immviz.problems import InputError, Problem
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import SpecDict
from immviz.spec.normalise import view_dicts
from immviz.spec.scene import Spec
from immviz.storage.recovery import UnsavedWork


def fitted_work(work: UnsavedWork, path: Path, now: SpecDict, sources: Sources) -> Salvage:
    """Raises InputError if `now` can't be drawn even without the work, which is then not to blame."""

    def check(value: SpecDict) -> Sequence[Problem]:
        try:
            compile_scene(ParsedSpec(path, value), sources)
        except InputError as error:
            return error.problems
        return ()

    spec = compile_scene(ParsedSpec(path, now), sources).spec
    has_new_rows = _has_other_tables(work.base, now) or _last_modified(spec, path.parent) > work.when.timestamp()
    return salvaged(work.base, work.value, now, check, has_new_rows)


def _has_other_tables(base: SpecDict, now: SpecDict) -> bool:
    old, new = ({"": value} | {name: view for name, _, view in view_dicts(value)} for value in (base, now))
    return any(old[name].get(key) != new[name].get(key) for name in old.keys() & new for key in ("data", "transform"))


def _last_modified(spec: Spec, folder: Path) -> float:
    """When the newest data file was written. One that is followed doesn't count, as its rows keep their numbers."""
    views = [view for _, _, view in spec.placed_views()]
    owners = [spec, *views, *(layer for view in views for layer in view.layers or ())]
    tables = filter(None, [*(owner.data for owner in owners), *spec.datasets.values()])
    urls = {data.url for data in tables if data.url and not (data.is_remote or data.follow)}
    return max((file.stat().st_mtime for url in urls for file in files_at(folder / url) if file.exists()), default=0)
