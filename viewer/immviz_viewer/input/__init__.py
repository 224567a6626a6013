"""Input devices and cameras: events, pointers, navigation and the simulated headset."""
