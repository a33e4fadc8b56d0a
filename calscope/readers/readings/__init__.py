"""A table's cells as readings, and the readings as calibrations."""
