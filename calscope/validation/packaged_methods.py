"""The method files that come with calscope, evaluated by the same code as a laboratory's own."""

from collections.abc import Sequence
from importlib.resources import files

from calscope.analysis.uncertainty.budget import Budget
from calscope.readers.methods.method_file import parse_method
from calscope.services.calculators.budget import evaluate_budget

MONTE_CARLO = 'coverage = "monte-carlo"\ntrials = 4_000_000\n'
CONVOLUTION = 'coverage = "convolution"'


def method_text(package: str, name: str, settings: str = "") -> str:
    """Read a packaged method's file, with `settings` in place of its own keys of the same names.

    `settings` are lines of TOML. Only the keys before the file's first table can be replaced.
    """
    path = files(f"calscope.{package}") / "methods" / f"{name}.toml"
    head, bracket, tables = path.read_text(encoding="utf-8").partition("\n[")
    replaced_keys = {_key_of(line) for line in settings.splitlines()}
    kept_lines = [line for line in head.splitlines() if _key_of(line) not in replaced_keys]
    return "\n".join([settings, *kept_lines, bracket + tables])


def _key_of(line: str) -> str:
    return line.partition(" =")[0]


def budget_of(text: str, at: Sequence[float] = (), readings: Sequence[float] = ()) -> Budget:
    """Evaluate the budget of the method whose file has this text."""
    return evaluate_budget(parse_method(text.encode()), at, readings)
