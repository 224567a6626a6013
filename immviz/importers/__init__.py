"""Vega-Lite and DXR specs → native ones."""
