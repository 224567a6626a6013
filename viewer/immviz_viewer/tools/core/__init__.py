"""What tools are built from."""
