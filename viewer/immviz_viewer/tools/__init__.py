"""One module for each technique. A tool sees only Aims, and changes the scene only by Edits."""
