"""Runs again only the filters or brushes that have changed."""

from dataclasses import dataclass, field

from immviz.plan.blocks import Combine
from immviz.plan.selection import SelectionStep, clear, combine
from immviz.selection.owners import Link


@dataclass
class Chain:
    """Links that each change a plane. The plane is saved part way, so that a drag runs only the last of them."""

    plane: int
    saved: int
    words: int
    links: list[Link] = field(default_factory=list)
    saved_after: int = 0

    def steps_to(self, links: list[Link]) -> list[SelectionStep]:
        if links == self.links:
            return []
        pairs = zip(links, self.links, strict=False)
        same = next((index for index, (new, old) in enumerate(pairs) if new != old), min(len(links), len(self.links)))
        if same == len(self.links):
            start, steps = same, []
        elif 0 < self.saved_after <= same:
            start, steps = self.saved_after, [combine(self.plane, Combine.COPY, self.saved, self.words)]
        else:
            start, steps, self.saved_after = 0, [clear(self.plane, self.words)], 0
        changing = same if same < len(self.links) - 1 else len(links) - 1
        for index in range(start, len(links)):
            if index == changing and index != self.saved_after:
                steps.append(combine(self.saved, Combine.COPY, self.plane, self.words))
                self.saved_after = index
            steps += links[index]
        self.links = links
        return steps
