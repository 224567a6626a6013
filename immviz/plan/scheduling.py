"""Finds the fewest steps that take the state buffer from one SelectionPlan to the next."""

from collections import defaultdict

from immviz.plan.blocks import Combine
from immviz.plan.selection import MaskPrograms, SelectionPlan, SelectionStep, Steps, clear, combine


class _MaskState:
    """The programs that have run on a mask. It is checkpointed part way, so that a drag runs only the last of them."""

    def __init__(self) -> None:
        self._done: tuple[Steps, ...] = ()
        self._checkpoint_after = 0

    def steps_to(self, wanted: MaskPrograms) -> list[SelectionStep]:
        programs, done = wanted.programs, self._done
        if programs == done:
            return []
        pairs = zip(programs, done, strict=False)
        same = next((index for index, (new, old) in enumerate(pairs) if new != old), min(len(programs), len(done)))
        if same == len(done):
            start, steps = same, []
        elif 0 < self._checkpoint_after <= same:
            start, steps = self._checkpoint_after, [combine(wanted.mask, Combine.COPY, wanted.checkpoint, wanted.words)]
        else:
            start, steps, self._checkpoint_after = 0, [clear(wanted.mask, wanted.words)], 0
        changing = same if same < len(done) - 1 else len(programs) - 1
        for index in range(start, len(programs)):
            if index == changing and index != self._checkpoint_after:
                steps.append(combine(wanted.checkpoint, Combine.COPY, wanted.mask, wanted.words))
                self._checkpoint_after = index
            steps += programs[index]
        self._done = programs
        return steps


class SelectionScheduler:
    """Tracks one state buffer, which starts as zeros."""

    def __init__(self) -> None:
        self._masks = defaultdict[int, _MaskState](_MaskState)
        self._clear_colors: dict[int, Steps] = {}

    def steps_to(self, selection: SelectionPlan) -> list[SelectionStep]:
        steps: list[SelectionStep] = []
        for number, table in enumerate(selection.tables):
            filtering, brushing = (self._masks[each.mask].steps_to(each) for each in (table.filters, table.brushes))
            if brushing:
                brushing = [*self._clear_colors.get(number, ()), *brushing]
                self._clear_colors[number] = table.clear_colors
            if filtering or brushing:
                steps += [*filtering, *brushing, *table.finish]
        return steps
