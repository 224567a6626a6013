"""Axes, legends and titles, as strokes and labels that the GPU arranges for each viewpoint."""
