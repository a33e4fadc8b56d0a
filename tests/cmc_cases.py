"""Methods and simulated readings that the tests of a CMC share."""

from datetime import date, timedelta

import numpy as np

from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.cmc.rating import Comparison, rate
from support import GAUGE, method_of

EXACT = GAUGE + "[cmc]\ndigits = 4\nmax_excess = 0.001\n"


def gauge(number, deviation, name="A", offset=0.0):
    """Three points with ten readings each, so ν = 27. Both figures are in µm."""
    x = np.array([0.0, 50, 100])
    counts = np.full(3, 10)
    errors = offset + deviation * np.sqrt(0.9) * np.tile([1, -1], 15)
    readings = Calibration(
        reference=x.repeat(counts),
        reading=x.repeat(counts) + errors / 1000,
        counts=counts,
        nominal=x,
    )
    return Evidence(number, name, readings, day=date(2026, 1, 1) + timedelta(days=20 * number))


MANY = [gauge(n, 3, f"G-{n}") for n in range(5)]


def stated(text, evidence):
    """Give the fresh statement's U at 50 mm, in µm."""
    return float(fresh_statement(find_capability(method_of(text), evidence)).at(50.0))


def rating(before, now, text=EXACT, edited=None, is_imported=False):
    """Approve a statement from the readings `before`, and rate it by those `now`."""
    basis = find_capability(method_of(text), before)
    today = find_capability(method_of(edited or text), now)
    comparison = Comparison(
        approved=fresh_statement(basis),
        fresh=fresh_statement(today),
        today=today,
        basis=None if is_imported else basis,
        files={item.id: f"{item.id}.csv" for item in (*before, *now)},
    )
    return rate(comparison, 0.1)


def method_with(u, more="", span='["0 V", "2 V"]', form="function"):
    """Make a method of one input, with this formula for its standard uncertainty."""
    text = f'range = {span}\nuncertainty_unit = "µV"\nmodel = "a"\ncoverage = "fixed"\nk = 2\n'
    text += f'constants = {{c = "0.3 µV", g = "6 µV/V", v = "1 V"}}\ninputs.a.u = "{u}"\n'
    return method_of(f'{text}[cmc]\nform = "{form}"\n{more}')
