"""Made-up methods of many shapes, each with its budget worked out by hand."""

import numpy as np

PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6}
SPANS = [
    [(0, 10)],
    [(0.5, 150)],
    [(-40, 125)],
    [(-300, -2.5)],
    [(0.001, 1000)],
    [(0.01, 0.2), (0.2, 2), (2, 20000)],
    [(1, 1), (10, 10), (20, 50)],
]
BANDS = [(10, 45), (45, 20000), (20000, 100000)]


def random_case(chance, form, family):
    """Give a method's text, its budget, the size of its unit, and the length of its ranges.

    The budget is a function of x and f. All but the text are in coherent units.
    """
    spans = chance.choice(SPANS[1:2] + SPANS[4:] if family else SPANS)
    base = chance.choice("Vm")
    prefix = chance.choice(["", "m"])
    size = PREFIXES[prefix]
    is_relative = spans[0][0] > 0 and chance.random() < 0.3
    scale = 10 ** chance.uniform(-7, -2)
    floors = [scale * abs(high) * size * chance.uniform(0.01, 0.5) for _, high in spans]
    gain = scale * chance.uniform(0.1, 1)
    peak = chance.uniform(0, 3)
    a_has_gain = chance.random() < 0.5
    uncertainty_unit = "%" if is_relative else chance.choice(["µ", "m", ""]) + base
    u_of_a = "floor + gain * reference" if a_has_gain else "floor"
    lines = [
        f'unit = "{prefix}{base}"',
        f'uncertainty_unit = "{uncertainty_unit}"',
        'model = "a + b"\ncoverage = "fixed"\nk = 2',
        f'constants = {{gain = {gain}, f = "1000 Hz", f0 = "3333 Hz"}}',
        f'inputs.a.u = "{u_of_a}"',
        f'inputs.b.u = "gain * reference * (1 + {peak} / (1 + 50 * log(f / f0)**2))"',
        f'[cmc]\nform = "{form}"\ndigits = {chance.choice([1, 2, 2, 3])}',
        f'family = "{family}"' if family else "",
    ]
    if form == "matrix":
        lines += [f'parameter = "f"\ncells = "{chance.choice(["single", "function"])}"']
        lines += [f"[[bands]]\nrange = {list(band)}" for band in BANDS]
    for span, floor in zip(spans, floors, strict=True):
        lines.append(f'[[ranges]]\nrange = {list(span)}\nconstants.floor = "{floor} {base}"')

    def budget(x, f):
        index = np.searchsorted([high * size * (1 + 1e-12 * np.sign(high)) for _, high in spans], x)
        u_a = np.array(floors)[index]
        if a_has_gain:
            u_a = u_a + gain * np.abs(x)
        u_b = gain * x * np.max(1 + peak / (1 + 50 * np.log(f / 3333) ** 2))
        return 2 * np.hypot(u_a, u_b) / (np.abs(x) if is_relative else 1)

    return "\n".join(lines), budget, size, sum(high - low for low, high in spans) * size
