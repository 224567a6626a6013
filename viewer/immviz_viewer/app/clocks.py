"""The progress of the transition, and the moment of the playback."""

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
        is_unfinished = transition.loop or self._elapsed < transition.duration
        moves = has_transition and transition.progress is None and is_unfinished
        return moves or bool(timeline and playback.playing and (playback.loop or self.clock < 1))

    def advance(self, spec: Spec, uniforms: Records, seconds: float) -> None:
        """Moves the clocks on, and writes them into `uniforms`, which come with the moment that the spec names."""
        transition, playback = spec.transition, spec.playback
        if transition.loop and self._elapsed == float("inf"):
            self._elapsed = 0.0
        self._elapsed += seconds
        share = self._elapsed / transition.duration if transition.duration else float("inf")
        if transition.loop and transition.duration:
            share = (1 + _REST) - abs(share % (2 + 2 * _REST) - (1 + _REST)) - _REST / 2
        share = min(max(share, 0.0), 1.0)
        share = 1 - share if transition.reverse else share
        self.progress = share if transition.progress is None else transition.progress
        if self._at != (playback.at,) or not playback.playing:
            self._at, self.clock = (playback.at,), float(uniforms["clock"][0])
        elif playback.loop and self.clock >= 1:
            self.clock = 0.0 if seconds else 1.0
        else:
            self.clock = min(self.clock + seconds / playback.duration, 1.0)
        uniforms["progress"], uniforms["clock"] = self.progress, self.clock
