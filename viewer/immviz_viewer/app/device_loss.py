"""Turning a lost GPU device into a message."""

from immviz.problems import MachineError
from immviz_viewer.gpu.core.device import forget_gpu, is_loss


def raise_if_device_lost(error: Exception) -> None:
    """Also forgets the lost device, so that the next scene opens another."""
    if is_loss(error):
        forget_gpu()
        advice = "Open the scene again, and the panel offers any unsaved work."
        raise MachineError(f"the GPU was reset or removed. {advice}") from error
