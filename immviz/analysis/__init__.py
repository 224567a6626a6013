"""Statistics and layouts: column profiles, suggested views, densities, graphs and trees."""
