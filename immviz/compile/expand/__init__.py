"""Stage 1: turns each view into cells of plain layers, each with its table."""
