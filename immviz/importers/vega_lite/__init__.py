"""Translates Vega-Lite specs. Every key is on an allow-list, so what is not understood is refused."""
