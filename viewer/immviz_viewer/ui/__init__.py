"""The user interface: the panel, and what is drawn over the scene."""
