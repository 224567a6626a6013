"""Translates DXR specs. Every DXR mark is a solid at a position, with its sizes in millimetres."""
