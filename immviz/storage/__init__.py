"""Saving specs with their comments kept, recovery after a crash, and recordings."""
