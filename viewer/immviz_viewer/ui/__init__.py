"""Panels that are drawn over the scene."""
