"""Stacks of pieces, against sums by hand and against all the subsets of a small set."""

import itertools
import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from calscope import CalscopeError, evaluate_budget, state_cmc
from calscope.analysis.standards.pieces import Piece, Stacks
from calscope.readers.standards.standard_file import parse_standard
from sheet_budgets import evaluated
from support import method_of

BALANCE = """
unit = "g"
uncertainty_unit = "mg"
range = ["1 g", "200 g"]
model = "reading - (reference + d)"
repeatability = "none"
coverage = "fixed"
k = 2

[inputs.d]
standard = "weights"
pieces = "weights"
"""
# By id: the nominal value in g, and the correction, U and the drift in mg.
WEIGHTS = {
    "1.5": (1.5, 0.004, 0.010, 0.01),
    "20": (20, 0.01, 0.024, 0.03),
    "20*": (20, -0.02, 0.028, 0.02),
    "50": (50, 0.03, 0.030, 0.04),
    "100": (100, -0.1, 0.050, 0.06),
}


def method_with(weights, text=BALANCE):
    pieces = ", ".join(
        f'{{id = "{name}", at = {at}, correction = "{correction} mg", U = "{expanded} mg", '
        f'drift = "{drift} mg", mpe = "{3 * expanded} mg"}}'
        for name, (at, correction, expanded, drift) in weights.items()
    )
    file = 'unit = "g"\n[[certificates]]\nnumber = "1"\nissuer = "N"\ndate = 2026-01-01\nk = 2\n'
    standard = parse_standard(f"{file}pieces = [{pieces}]".encode(), "weights")
    return replace(method_of(text), standards={"weights": standard.on(date(2026, 6, 1))})


def sheet_of(*rows):
    lines = [f"{reference},{reference},{stack}" for reference, stack in rows]
    return "\n".join(["reference (g),reading (g),weights", *lines])


def subsets(items):
    for count in range(1, len(items) + 1):
        yield from itertools.combinations(items, count)


def expanded_of(stack):
    """In mg: the uncertainties add up in full, and so do the drifts."""
    _, _, expanded, drift = np.sum(stack, axis=0)
    return 2 * math.hypot(expanded / 2, drift / math.sqrt(3))


def test_each_listed_stack_adds_up_its_corrections_and_its_uncertainties():
    stacks = {"+".join(names): [WEIGHTS[name] for name in names] for names in subsets(WEIGHTS)}
    rows = [(sum(piece[0] for piece in stack), cell) for cell, stack in stacks.items()]
    budget = evaluated(method_with(WEIGHTS), sheet_of(*rows)).budget
    corrections = [sum(piece[1] for piece in stack) for stack in stacks.values()]
    assert -1000 * budget.value == pytest.approx(corrections, abs=1e-9)
    assert list(1000 * budget.U) == pytest.approx([expanded_of(each) for each in stacks.values()])


def test_a_stack_is_found_in_another_unit_and_other_digits():
    sheet = "reference (kg),reading (kg),weights\n0.0515,0.0515,50.0 + 1.50\n"
    budget = evaluated(method_with(WEIGHTS), sheet).budget
    assert 1000 * budget.value == pytest.approx([-0.034])


def test_an_empty_cell_is_no_piece():
    budget = evaluated(method_with(WEIGHTS), sheet_of((0, ""), (50, "50"))).budget
    assert (budget.value[0], budget.u[0]) == (0, 0)


def test_the_mpe_of_a_stack_is_the_sum_of_its_pieces():
    text = BALANCE.replace("+ d)", "+ d) + air") + '[inputs.air]\nu = "mpe(d) / 4"'
    budget = evaluated(method_with(WEIGHTS, text), sheet_of((150, "100+50"))).budget
    assert 1000 * budget.terms[-1].u == pytest.approx([3 * 0.080 / 4])


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (sheet_of((30, "20+10")), "no piece '10'"),
        (sheet_of((40, "20+20")), "the piece '20' twice"),
        (sheet_of((100, "50+20")), "make 70 g, and the reference is 100 g"),
        (sheet_of((50, "50"), (70, "")), "no pieces are listed for 70 g"),
        ("reference,reading\n20,20\n", "several pieces of 20 g"),
        ("reference,reading\n70,70\n", "no piece of 70 g"),
    ],
)
def test_a_stack_that_is_not_clear_is_refused(sheet, cause):
    with pytest.raises(CalscopeError, match=cause) as refusal:
        evaluated(method_with(WEIGHTS), sheet)
    assert refusal.value.place
    assert refusal.value.remedy


def test_a_value_that_no_stack_makes_has_no_correction_and_is_warned_of():
    budget = evaluate_budget(method_with(WEIGHTS), [75])
    assert budget.value == [0]
    assert "No pieces of the standard" in budget.warnings(0)[0]


def random_weights(seed):
    """Eight pieces whose uncertainties do not grow with their value, so the budget has teeth."""
    random = np.random.default_rng(seed)
    nominals = [0.5, *random.choice([1, 2, 3, 5, 10, 20, 25, 50], 6).tolist(), 100]
    return {
        f"w{number}": (at, 0, *random.uniform(0.01, 0.1, 2).round(6).tolist())
        for number, at in enumerate(nominals)
    }


def best_stacks(weights):
    """For each value, the fewest pieces, and of those the most certain."""
    ranked = sorted(
        subsets(list(weights.values())),
        key=lambda stack: (len(stack), sum(piece[2] for piece in stack)),
    )
    best = {}
    for stack in ranked:
        best.setdefault(sum(piece[0] for piece in stack), stack)
    return best


@pytest.mark.parametrize("seed", range(5))
def test_without_a_sheet_a_value_gets_the_best_of_all_its_stacks(seed):
    weights = random_weights(seed)
    best = best_stacks(weights)
    budget = evaluate_budget(method_with(weights), list(best))
    assert list(1000 * budget.U) == pytest.approx([expanded_of(each) for each in best.values()])


@pytest.mark.parametrize("form", ["subranges", "function"])
@pytest.mark.parametrize("seed", range(5))
def test_the_cmc_is_never_below_a_stack_that_the_set_gives(seed, form):
    weights = random_weights(seed)
    best = best_stacks(weights)
    text = BALANCE.replace('"1 g", "200 g"', f'"0.5 g", "{max(best)} g"')
    statement = state_cmc(method_with(weights, f'{text}[cmc]\nform = "{form}"')).statement
    for value, stack in best.items():
        assert float(statement.at(value)) >= expanded_of(stack) * (1 - 1e-9), value


@pytest.mark.parametrize(
    "nominals",
    [
        (0.001, 0.002, 0.005, 0.5, 2, 100, 5000, 20000),
        (1.0005, 1.009, 1.01, 1.5, 25, 1000, 1500),
    ],
    ids=["weights from 1 mg to 20 kg", "gauge blocks from 1.0005 mm to 1.5 m"],
)
def test_a_set_of_many_decades_gives_each_of_its_stacks(nominals):
    pieces = [Piece(id=str(at), nominal=at, correction=0, u=at**0.2) for at in nominals]
    stacks = Stacks(tuple(pieces))
    for stack in subsets(pieces):
        value = round(sum(piece.nominal for piece in stack), 6)
        assert set(stacks.stack_at(value) or ()) == set(stack), value
        u, _drift, _mpe = stacks.envelope.at(np.array([value]))
        assert u[0] >= sum(piece.u for piece in stack) * (1 - 1e-9), value


def test_a_set_whose_stacks_cannot_be_searched_is_refused():
    weights = {"a": (1.0000123, 0, 0.01, 0), "b": (200, 0, 0.1, 0)}
    with pytest.raises(CalscopeError, match="the piece 'a' has so many digits"):
        state_cmc(method_with(weights))
