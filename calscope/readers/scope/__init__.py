"""A scope that a laboratory has published."""
