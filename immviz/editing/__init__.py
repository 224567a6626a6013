"""The edits behind each action, their undo history, and merging. None of it touches a file."""
