"""Text: fonts, shaping, and the glyph atlas."""
