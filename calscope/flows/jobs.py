"""The jobs that a worker may be given. A new process imports this before its first batch."""

import statsmodels.regression.linear_model  # noqa: F401

from calscope.analysis.units import parse_unit
from calscope.services.calibrations import (
    evaluate,  # noqa: F401
    inbox,  # noqa: F401
)
from calscope.services.scope import cmc  # noqa: F401

parse_unit("m")
