"""Reads a plan with its column store: the views, scales and rows that tools need. It imports no compiler."""
