"""Scales: their domains, ranges, ticks, labels and colour schemes."""
