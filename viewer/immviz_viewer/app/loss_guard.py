"""Keeps a scene going when the GPU is reset, by opening a new device and having everything rebuilt on it."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from immviz.faults import DeviceLostError
from immviz.problems import SHOW_LESS, MachineError
from immviz_viewer.gpu.core.device import Gpu
from immviz_viewer.gpu.core.loss import is_lost, is_retired, retire, working_gpu

T = TypeVar("T")
_MAX_LOSSES = 3
_CALM_SECONDS = 60.0
"""After this long with no loss, the earlier ones no longer count."""
_RETRY_SECONDS = (0.5, 1, 2, 4)


class LossGuard:
    """Guards the drawing thread's use of the GPU. Guards nest, and only the outermost replaces the device, so that no
    frame mixes the objects of two. Inside it, a loss is a DeviceLostError."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.lock = threading.RLock()
        """Held inside every guard, and so for all of a host's work. Whichever thread has it is the drawing thread."""
        self.gpu, self._say = working_gpu(), say
        self.rebuilders: list[Callable[[], None]] = []
        """Called in order once `gpu` is new. Each must replace all that its owner made on the old one."""
        self._is_guarding = False
        self._losses, self._replaced_at = 0, -math.inf

    def run(self, work: Callable[[], T]) -> T:
        """The result of `work`, which is run again if the device is lost under it."""
        with self.lock:
            self._forget_old_losses()
            while True:
                with self._guarding():
                    return work()

    @contextmanager
    def recovering(self) -> Iterator[None]:
        """A block that is abandoned if the device is lost, for work that must not be done twice."""
        with self.lock:
            self._forget_old_losses()
            with self._guarding():
                yield

    def _forget_old_losses(self) -> None:
        if self._losses and not self._is_guarding and time.perf_counter() > self._replaced_at + _CALM_SECONDS:
            self._losses = 0

    @contextmanager
    def _guarding(self) -> Iterator[None]:
        if self._is_guarding:
            with self._naming_losses():
                yield
            return
        self._is_guarding = True
        try:
            if is_retired(self.gpu):  # by another scene
                self._replace()
            try:
                with self._naming_losses():
                    yield
            except DeviceLostError:
                if not is_lost(self.gpu):  # it hangs, and opening another device would wait for it
                    retire(self.gpu)
                    raise
                self._replace()
        finally:
            self._is_guarding = False

    @contextmanager
    def _naming_losses(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if is_lost(self.gpu):
                raise DeviceLostError from error
            raise

    def _replace(self) -> None:
        while True:
            retire(lost := self.gpu)
            self._losses += 1
            if self._losses > _MAX_LOSSES:
                raise MachineError(f"the GPU was reset {self._losses} times in a row. Update its driver. {SHOW_LESS}")
            self.gpu = _reopened()
            try:
                with self._naming_losses():
                    for rebuild in self.rebuilders:
                        rebuild()
            except DeviceLostError:
                continue
            except BaseException:
                self.gpu = lost  # so that the next frame tries again, and draws nothing half built
                raise
            break
        self._replaced_at = time.perf_counter()
        self._say(f"The GPU was reset. Nothing was lost, and drawing goes on with {self.gpu.name}.")


def _reopened() -> Gpu:
    for seconds in _RETRY_SECONDS:  # a driver takes a few seconds to restart
        with suppress(MachineError):
            return working_gpu()
        time.sleep(seconds)
    return working_gpu()
