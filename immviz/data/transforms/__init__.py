"""Transforms, as one lazy polars query over a table's columns."""
