"""Uncertainty budgets after the GUM (JCGM 100), evaluated over arrays of points."""
