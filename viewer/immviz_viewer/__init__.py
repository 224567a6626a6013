"""The immviz application. All of it is private: use the `immviz` command."""
