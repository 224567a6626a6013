"""Which columns matter, and a view that shows them."""
