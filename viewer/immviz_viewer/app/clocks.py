"""Where the transition and the playback have got to."""

from immviz.plan.structs import Records
from immviz.scales.timeline import Timeline
from immviz.spec.scene import Spec

_REST = 0.35
"""How long a loop rests at each end, as a share of its duration."""


class Clocks:
    def __init__(self) -> None:
        self.progress = 1.0
        self.clock = 0.0
        self._elapsed = float("inf")
        self._at: object = None

    def start_transition(self) -> None:
        self._elapsed = 0.0

    def finish_transition(self) -> None:
        self._elapsed = float("inf")

    def is_running(self, spec: Spec, has_transition: bool, timeline: Timeline | None) -> bool:
        transition, playback = spec.transition, spec.playback
        moves = (
            has_transition and transition.progress is None and (transition.loop or self._elapsed < transition.duration)
        )
        return moves or bool(timeline and playback.playing and (playback.loop or self.clock < 1))

    def advance(self, spec: Spec, look: Records, seconds: float) -> None:
        """`look` comes with the moment that the spec names, and gets the clocks' own."""
        transition, playback = spec.transition, spec.playback
        if transition.loop and self._elapsed == float("inf"):
            self._elapsed = 0.0
        self._elapsed += seconds
        share = self._elapsed / transition.duration if transition.duration else float("inf")
        if transition.loop and transition.duration:
            share = (1 + _REST) - abs(share % (2 + 2 * _REST) - (1 + _REST)) - _REST / 2
        share = min(max(share, 0.0), 1.0)
        self.progress = (
            (1 - share if transition.reverse else share) if transition.progress is None else transition.progress
        )
        if self._at != (playback.at,) or not playback.playing:
            self._at, self.clock = (playback.at,), float(look["clock"][0])
        elif playback.loop and self.clock >= 1:
            self.clock = 0.0 if seconds else 1.0
        else:
            self.clock = min(self.clock + seconds / playback.duration, 1.0)
        look["progress"], look["clock"] = self.progress, self.clock
