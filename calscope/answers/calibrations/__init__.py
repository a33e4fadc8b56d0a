"""The answers about stored calibrations."""
