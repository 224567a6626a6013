"""Type inference: reads text as numbers, dates or categories."""
