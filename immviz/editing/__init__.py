"""The spec as a person changes it: undo, saving, recovery and recordings."""
