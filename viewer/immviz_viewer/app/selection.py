"""SHIM: until every test has moved."""

from immviz_viewer.tools.core.selection import *  # noqa: F403
