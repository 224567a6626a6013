"""Filters and brushes → the steps that bring every row's state up to date."""

from collections.abc import Sequence
from functools import partial

from immviz.compile.bind.bound import BoundView
from immviz.compile.bind.timeline import Timeline
from immviz.compile.pack.packer import Packer, UnplannedError
from immviz.plan.chain import Chain
from immviz.plan.selection import SelectionStep
from immviz.problems import Problem, collecting, rebased, under
from immviz.selection.lineage import Lineage, Lineages
from immviz.selection.lineage_steps import carry, publishing
from immviz.selection.owners import Links, tinting, united, untinting
from immviz.selection.programs import ProgramBuilder
from immviz.spec.field_test import FieldTest
from immviz.spec.scene import Spec


class SelectionCompiler:
    def __init__(
        self,
        views: Sequence[BoundView],
        earlier_views: Sequence[BoundView],
        packer: Packer,
        timeline: Timeline | None,
        spec: Spec,
    ) -> None:
        """`earlier_views` are those under `within`."""
        self._packer = packer
        layers = (layer for view in (*views, *earlier_views) for layer in view.data_layers)
        self.families = Lineages(layers, _has_colors(spec))
        self._linker = ProgramBuilder(views, earlier_views, self.families, packer, timeline)
        self._known: dict[int, tuple[FieldTest, Links]] = {}
        self._has_tinted = False
        self._finishes = {family: list(publishing(views, packer, family)) for family in self.families.all}

    def check(self, spec: Spec, problems: list[Problem]) -> None:
        """Also tells the packer of each column that the spec's filters and brushes need."""
        for key, tests in _tests(spec).items():
            for index, test in enumerate(tests):
                with collecting(problems, key, index):
                    found: list[Problem] = []
                    self._known[id(test)] = test, self._linker.links_of(test, found)
                    problems += (rebased(problem, (key, index)) for problem in found)

    def new_chains(self) -> dict[Lineage, tuple[Chain, Chain]]:
        """For a state buffer that is all zeros."""
        return {
            family: (
                Chain(family.own.cut, family.saved_cut, family.cut_words),
                Chain(family.held, family.saved_held, family.own.words),
            )
            for family in self.families.all
        }

    def links_for(self, spec: Spec) -> tuple[Links, Links]:
        """Of the filters and of the brushes. Raises UnplannedError if the plan lacks a column that they need."""
        if _has_colors(spec) and not self.families.has_tints:
            raise UnplannedError
        known = {}
        for key, tests in _tests(spec).items():
            for index, test in enumerate(tests):
                with under(key, index):
                    known[id(test)] = self._known.get(id(test)) or (test, self._linker.links_of(test, []))
        self._known = known
        brushed = [(brush, known[id(brush)][1]) for brush in spec.brushes]
        tints = tinting(brushed, partial(carry, self._packer, up=False))
        self._has_tinted |= bool(tints)
        return [link for test in spec.filters for link in known[id(test)][1]], united(brushed) + tints

    def steps(self, links: tuple[Links, Links], chains: dict[Lineage, tuple[Chain, Chain]]) -> list[SelectionStep]:
        steps: list[SelectionStep] = []
        for family, pair in chains.items():
            cuts, holds = (
                chain.steps_to([link for owner, link in wanted if owner is family])
                for chain, wanted in zip(pair, links, strict=True)
            )
            changes = cuts + (untinting(family) if holds and self._has_tinted else []) + holds
            steps += changes and changes + self._finishes[family]
        return steps


def _has_colors(spec: Spec) -> bool:
    return any(brush.color for brush in spec.brushes)


def _tests(spec: Spec) -> dict[str, Sequence[FieldTest]]:
    return {"filters": spec.filters, "brushes": spec.brushes}
