"""Stage 5: packs everything into a plan."""
