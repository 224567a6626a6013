"""Text → numbers, dates or categories."""
