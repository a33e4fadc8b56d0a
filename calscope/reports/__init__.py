"""Documents, made from plain values."""
