"""Rasterises marks, in compute passes and in hardware."""
