"""Correction functions, and the bands that say how far to trust them."""
