"""Finding things out about tables."""
