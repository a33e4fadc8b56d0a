"""A CMC as it is printed: its rows, their formulas and their notation."""
