"""Layouts, communities and edge bundles of networks: arrays in, arrays out."""
