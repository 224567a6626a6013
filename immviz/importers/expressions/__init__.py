"""Vega expressions → polars SQL. Nothing in them is ever run as Python."""
