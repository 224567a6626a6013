"""Translates Vega expressions into polars SQL. Nothing in them is ever run as Python."""
