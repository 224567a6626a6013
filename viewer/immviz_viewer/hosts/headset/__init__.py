"""The OpenXR host. The only importer of `xr`, which an installation may lack."""
