"""Immersive analytics from a short spec.

The public surface is the spec, the command line and `__version__`. Every submodule is private.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
