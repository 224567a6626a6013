"""Read-only queries against databases."""
