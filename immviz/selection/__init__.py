"""Compiles filters and brushes into selection programs."""
