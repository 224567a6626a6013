"""Draws large batches a slice at a time, within a frame budget."""
