"""What a Scene holds: a spec, the place that its paths start from, and its tables in memory."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from immviz.analysis.default_view import default_view
from immviz.api.arguments import Arguments, check
from immviz.compile.pipeline import open_document
from immviz.data.in_memory import InMemoryTables, in_memory_urls, map_in_memory_data
from immviz.data.sources import Sources
from immviz.importers import Imported, translate
from immviz.problems import InputError, KeyPath, Problem, refuse, under
from immviz.spec.base import Model
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import Edit, SpecDict, edited, value_at
from immviz.spec.load import parse_spec
from immviz.spec.location import Location, Url
from immviz.spec.normalise import in_views, view_dicts
from immviz.spec.scene import VIEW_KEYS, Spec
from immviz.storage.relocation import relocated

_PACKAGE = str(Path(__file__).parents[1])


class _Scripted(ParsedSpec):
    """A spec that no file holds, so its problems have no line."""

    def place(self, problem: Problem) -> Problem:
        return problem if problem.file else replace(super().place(problem), file="")


def _script_path() -> Path:
    """The path that a window is called after, and that a spec saved from it is named after."""
    name = Path(getattr(sys.modules.get("__main__"), "__file__", "")).name
    return Path.cwd() / (name if name.endswith(".py") and not name.startswith(("__", "ipykernel")) else "scene")


@dataclass(frozen=True)
class Draft:
    value: SpecDict = field(default_factory=dict)
    path: Path = field(default_factory=_script_path)
    tables: InMemoryTables = field(default_factory=dict)
    file: ParsedSpec | None = None
    """The parsed file, for as long as the spec is just as it was loaded."""

    @classmethod
    def of(cls, value: SpecDict, path: Path, tables: InMemoryTables) -> "Draft":
        """A draft with those of the tables that its spec names."""
        return cls(value, path, {url: tables[url] for url in in_memory_urls(value) if url in tables})

    @property
    def has_view(self) -> bool:
        return any(key in self.value for key in ("views", *VIEW_KEYS))

    def sources(self, is_live: bool = False) -> Sources:
        sources = Sources(is_live)
        sources.register(self.tables)
        return sources

    def document(self, sources: Sources | None = None) -> ParsedSpec:
        """The spec, with a view picked for the table if it has none."""
        if self.file:
            return self.file
        value, spec = self.value, Spec.model_validate(self.value)
        if spec.data and not {"views", "encoding", "layers", "compound"} & value.keys():
            sources, data = sources or self.sources(), spec.datasets.get(spec.data.name or "", spec.data)
            keeps_rows = bool({"geometry", "transform", "filters", "brushes"} & value.keys())
            with under("data"):
                value = value | default_view(sources.open(data, self.path.parent), keeps_rows) | value
        return _Scripted(self.path, value)

    def with_keys(self, place: KeyPath, given: Mapping[str, Any], model: type[Model]) -> "Draft":
        """Sets keys of the mapping at `place`, which may be one past the end of a list. Channels and datasets are
        set one by one, and None removes."""
        arguments = Arguments(self.tables)
        keys = relocated(arguments.keys(given, model), Path(), self.path.parent)
        old = value_at(self.value, place)
        new = _without_none((old or {}) | keys, keys)
        for key in ("encoding", "datasets"):
            if isinstance(keys.get(key), dict):
                new[key] = _without_none(((old or {}).get(key) or {}) | keys[key], keys[key])
        value = edited(self.value, [Edit(place, new, "insert" if old is None else "set")])
        check(value)
        return Draft.of(value, self.path, arguments.tables)

    def end_of(self, key: str) -> KeyPath:
        return key, len(self.value.get(key) or ())

    def room_for_view(self, name: str | None) -> tuple["Draft", KeyPath]:
        """The place of the view with this name, or of a new one."""
        for known, place, _ in view_dicts(self.value) if self.has_view else ():
            if known == name:
                return self, place
        is_single = self.has_view and "views" not in self.value
        draft = replace(self, value=in_views(self.value, ["title"])) if is_single else self
        return draft, draft.end_of("views")


def _without_none(keys: SpecDict, given: SpecDict) -> SpecDict:
    return {key: part for key, part in keys.items() if part is not None or key not in given}


def from_file(path: Location) -> Draft:
    document = open_document(path if isinstance(path, Url) else path.absolute(), Sources())
    if problems := parse_spec(document)[1]:
        raise InputError(*map(document.place, problems))
    return Draft(document.value, document.path.absolute(), file=None if isinstance(path, Url) else document)


def is_chart(value: object) -> bool:
    return "altair" in sys.modules and isinstance(value, sys.modules["altair"].TopLevelMixin)


def from_chart(chart: Any) -> Draft:
    """The draft of an Altair chart. Its tables stay in memory, so Altair's limit on rows doesn't apply."""
    arguments, registry = Arguments({}), sys.modules["altair"].data_transformers
    registry.register("immviz", lambda table: {"url": arguments.add_table(table)})
    try:
        with registry.enable("immviz"):
            foreign = chart.to_dict()
    except ValueError as error:
        raise refuse(f"Altair can't write this chart: {error}") from None
    finally:
        registry.register("immviz", None)
    draft = Draft(tables=arguments.tables)
    document = translate(_Scripted(draft.path, foreign), draft.sources())
    warn(document.notices if isinstance(document, Imported) else ())
    return replace(draft, value=map_in_memory_data(document.value, arguments.in_own_zone))


def warn(problems: Iterable[Problem]) -> None:
    """Issues the problems as warnings, at the caller's own line."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    for problem in problems:
        warnings.warn(str(replace(problem, severity="error")), stacklevel=depth)
