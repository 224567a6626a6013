"""The spec: its models, and reading it from JSON or YAML with line numbers."""
