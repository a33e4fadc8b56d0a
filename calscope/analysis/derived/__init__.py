"""Quantities that a method derives from the rows of a sheet, and the results that it declares."""
