"""Vega-Lite → a native spec. Every key is on an allow-list, so what is not understood is refused."""
