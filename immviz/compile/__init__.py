"""Compiles a spec into a plan, in five stages: expand, lower, bind, lay out and pack."""
