"""Stage 3: binds channels to columns and scales."""
