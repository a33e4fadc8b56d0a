"""calscope: from a calibration laboratory's raw readings to its scope of accreditation.

The names in `__all__` are the Python API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calscope.errors import CalscopeError
    from calscope.services.calculators.budget import compare_coverage, evaluate_budget
    from calscope.services.calculators.cmc import state_cmc
    from calscope.services.calculators.decision import attainable_tolerance, decide
    from calscope.services.calculators.fit import fit_function
    from calscope.services.calculators.load_method import load_method

__all__ = [
    "CalscopeError",
    "attainable_tolerance",
    "compare_coverage",
    "decide",
    "evaluate_budget",
    "fit_function",
    "load_method",
    "state_cmc",
]

# Imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "CalscopeError": "calscope.errors",
    "attainable_tolerance": "calscope.services.calculators.decision",
    "compare_coverage": "calscope.services.calculators.budget",
    "decide": "calscope.services.calculators.decision",
    "evaluate_budget": "calscope.services.calculators.budget",
    "fit_function": "calscope.services.calculators.fit",
    "load_method": "calscope.services.calculators.load_method",
    "state_cmc": "calscope.services.calculators.cmc",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'calscope' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)
