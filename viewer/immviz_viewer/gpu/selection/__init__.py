"""Runs selection programs."""
