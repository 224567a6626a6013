"""Draws guides, volumes and the panel."""
