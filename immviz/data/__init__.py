"""Tables: finding, reading and typing them."""
