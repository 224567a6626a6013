"""From data to 0..1: scales, their ticks and their colours."""
