"""Hierarchies and their layouts: arrays in, arrays out."""
