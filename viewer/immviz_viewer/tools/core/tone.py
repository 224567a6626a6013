"""A sine tone that glides to whatever pitch it is given."""

import math
import time
from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from immviz.problems import MachineError, cause_of, missing_extra

RATE = 44_100
_LOUDNESS = 0.2
_HOLD_SECONDS = 0.5
"""How long a tone lasts without a call of `play`, so that it stops if its caller does."""


class Tone:
    def __init__(self) -> None:
        self.pitch: float | None = None
        self._set_at = self._phase = self._level = 0.0
        self._last_pitch = 440.0
        self._device: Any = None

    def open(self) -> None:
        try:
            import miniaudio
        except ImportError:
            raise missing_extra("The sound channel", "sound") from None
        try:
            self._device = miniaudio.PlaybackDevice(miniaudio.SampleFormat.FLOAT32, 1, RATE, buffersize_msec=25)
            stream = self._stream()
            next(stream)
            self._device.start(stream)
        except miniaudio.MiniaudioError as error:
            raise MachineError(f"No sound can be played: {cause_of(error)}. Check the audio output.") from None

    def play(self, pitch: float | None) -> None:
        self.pitch, self._set_at = pitch, time.perf_counter()

    def samples(self, count: int) -> NDArray[np.float32]:
        """The next block of samples. Pitch and loudness change across it, so that nothing clicks."""
        wanted = self.pitch if time.perf_counter() < self._set_at + _HOLD_SECONDS else None
        pitch, level = wanted or self._last_pitch, 0.0 if wanted is None else _LOUDNESS
        phases = self._phase + np.cumsum(np.linspace(self._last_pitch, pitch, count)) * math.tau / RATE
        wave = np.sin(phases) * np.linspace(self._level, level, count)
        self._phase, self._last_pitch, self._level = float(phases[-1] % math.tau), pitch, level
        return np.asarray(wave, np.float32)

    def close(self) -> None:
        if self._device:
            self._device.close()

    def _stream(self) -> Generator[bytes, int, None]:
        count = yield b""
        while True:
            count = yield self.samples(count).tobytes()
