"""Choosing the terms by cross-validation."""

import pytest

from calscope import fit_function
from gum_thermometer import B, T


def test_the_thermometers_errors_in_cross_validation_by_degree():
    ranking = dict(fit_function(T, B, select="degrees").ranking)
    expected = [7.0667e-3, 4.7511e-3, 3.6187e-3, 8.5680e-3, 6.2111e-3]
    assert [ranking[tuple(range(n + 1))] for n in range(5)] == pytest.approx(expected, abs=5e-8)


def test_the_thermometers_best_terms_among_all_sets():
    best = fit_function(T, B, select="terms")
    assert (best.terms, len(best.ranking)) == ((0, 5, 6), 127)
    assert best.inadequacy == pytest.approx(3.354e-3, abs=5e-7)
