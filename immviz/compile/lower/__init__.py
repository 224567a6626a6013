"""Stage 2: turns the transforms that channels ask for into ordinary steps and plain fields."""
