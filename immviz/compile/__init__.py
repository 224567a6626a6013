"""Spec → RenderPlan, in named stages: bind, lay out, pack."""
