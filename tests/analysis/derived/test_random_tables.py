"""Random [derived] and [results] tables give finite figures, or a refusal that says where."""

import json
import random

import numpy as np
import pytest

from calscope import CalscopeError, evaluate_budget
from sheet_budgets import evaluated
from support import method_of

SHEETS = [
    """test,channel,direction,position,reference (mm),reading 1 (mm),reading 2 (mm),gap (µm),t (°C)
error,A,up,P,0,0.00,0.01,3,20.1
error,A,up,Q,0,0.01,0.00,0,20.2
error,A,down,P,0,0.00,0.00,,20.1
error,B,up,Q,50,50.02,50.01,-4,20.4
error,B,down,P,50,50.03,50.01,2,20.3
drive,A,up,P,20,20.01,20.02,1,20.0
drive,A,up,Q,20,20.00,20.02,1,20.0
""",
    "reference,reading,gap\n0,0,0\n50,50.01,2\n",
    "reference,reading,gap,position\n10,10.01,1,P\n10,10.02,2,\n10,10.00,4,Q\n",
]
LENGTHS = ["reading", "reference", "nominal", "gap", "L", "zero", "resolution", "d", "a", "b"]
ODD_NAMES = ["t", "rising", "falling", "series", "position", "channel", "missing", "q", "U", "r"]
NUMBERS = ["0", "1", "2", "0.5", "-1", "1e300", "1e-300"]
AGGREGATES = ["mean", "stdev", "span", "sum", "first", "last", "extreme", "min", "max"]
FUNCTIONS = ["sqrt", "exp", "log", "asin", "acosh", "atanh", "tan", "count", "celsius", "mpe"]
KEYS = [
    *["position", "channel", "direction", "series", "test", "state", "operator", "reference"],
    *["reading", "nominal", "rising", "resolution", "gap", "t", "L", "d", "a", "missing", "U", "#"],
]
WANTED = ["drive", "error", "A", "P", "up", "", "(", 0, 1, 50, 1e300, "50 mm", "5 kg", "20 °C"]
UNITS = ["mm", "µm", "%", "1", "kg", "°C", "K", "mm²", "nonsense"]


def plain_number(chance, depth, names):
    if depth <= 0 or chance.random() < 0.3:
        return chance.choice([*NUMBERS, "rising", "falling", "series"])
    left = plain_number(chance, depth - 1, names)
    right = plain_number(chance, depth - 1, names)
    ratio = f"{length(chance, depth - 1, names)} / {length(chance, depth - 1, names)}"
    return chance.choice(
        [
            f"({ratio})",
            f"{chance.choice(FUNCTIONS)}({ratio})",
            f"({left} {chance.choice('+-*/^')} {right})",
            f"atan2({left}, {right})",
            f"{chance.choice(AGGREGATES)}({left})",
        ]
    )


def length(chance, depth, names):
    """An expression that is mostly a length, so that many get past the check of units."""
    if chance.random() < 0.03:
        return chance.choice(ODD_NAMES + NUMBERS)
    if depth <= 0:
        return chance.choice(names)
    left = length(chance, depth - 1, names)
    form = chance.randrange(6)
    if form < 3:
        return f"{chance.choice(AGGREGATES)}({left})"
    if form == 3:
        return f"({left} {chance.choice('*/')} {plain_number(chance, depth - 1, names)})"
    right = length(chance, depth - 1, names)
    return chance.choice(
        [f"({left} - {right})", f"max({left}, {right})", f"sqrt({left} * {right})"]
    )


def random_table(chance, names):
    if chance.random() < 0.05:
        names = LENGTHS
    lines = [f'value = "{length(chance, chance.randint(0, 3), names)}"']
    if chance.random() < 0.2:
        keys = chance.sample(KEYS, chance.randint(0, 2))
        conditions = [f'"{key}" = {json.dumps(chance.choice(WANTED))}' for key in keys]
        lines.append(f"where = {{ {', '.join(conditions)} }}")
    if lines[0].count("(") > 1 and chance.random() < 0.15:
        lines.append(f'by = "{chance.choice(KEYS)}"')
    if chance.random() < 0.08:
        lines.append(f'across = "{chance.choice(KEYS[:6] + KEYS)}"')
    if chance.random() < 0.08:
        lines.append(f'unit = "{chance.choice(UNITS)}"')
    return "\n".join(lines)


def random_method(chance):
    names = LENGTHS[:-2]
    repeatability = chance.choice(['"per-point"', '"none"', '{ s = "abs(a)", dof = 5 }'])
    derived_reading = ""
    if chance.random() < 0.1:
        derived_reading = f"[derived.reading]\n{random_table(chance, names)}"
    return f"""
        unit = "mm"
        range = ["0 mm", "100 mm"]
        model = "reading - reference + d + e + a"
        repeatability = {repeatability}
        constants = {{ L = "10 mm", zero = "0 mm", resolution = "0.01 mm" }}
        points.ignore = ["position", "gap", "t"]
        inputs.d.u = "1 µm"
        inputs.e.u = "abs(b)"
        [derived.a]
        {random_table(chance, names)}
        [derived.b]
        {random_table(chance, [*names, "a"])}
        {derived_reading}
        [results.r]
        {random_table(chance, [*names, "a", "b", "result", "u", "U"])}
    """


def outcome_of(seed):
    chance = random.Random(seed)
    text = random_method(chance)
    try:
        method = method_of(text)
        if chance.random() < 0.1:
            budget = evaluate_budget(method, [0, 50])
        else:
            calibration = evaluated(method, chance.choice(SHEETS))
            budget = calibration.budget
            for result in calibration.results:
                values = [result.at(point) for point in range(result.values.size)]
                assert all(value is None or np.isfinite(value) for value in values), text
    except CalscopeError as error:
        refusal = error
    else:
        assert np.isfinite([budget.value, budget.u, budget.U]).all(), text
        return "finite"
    assert refusal.cause, text
    assert refusal.place, f"{refusal}\n{text}"
    return "refused"


@pytest.mark.parametrize("first_seed", range(0, 900, 300))
def test_random_tables_give_finite_figures_or_a_refusal_with_a_place(first_seed):
    outcomes = [outcome_of(seed) for seed in range(first_seed, first_seed + 300)]
    assert outcomes.count("finite") > 20
    assert outcomes.count("refused") > 30
