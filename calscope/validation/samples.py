"""Means, standard deviations and analyses of variance with known results."""

from collections.abc import Iterator, Sequence

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.uncertainty.operators import Anova, analyse
from calscope.analysis.uncertainty.type_a import from_observations
from calscope.example.readings import OPERATORS
from calscope.validation.figures import Example, figure

# NIST's Statistical Reference Dataset SiRstv: five instruments' readings of a resistivity.
_SILICON = (
    (196.3052, 196.1240, 196.1890, 196.2569, 196.3403),
    (196.3042, 196.3825, 196.1669, 196.3257, 196.0422),
    (196.1303, 196.2005, 196.2889, 196.0343, 196.1811),
    (196.2795, 196.1748, 196.1494, 196.1485, 195.9885),
    (196.2119, 196.1051, 196.1850, 196.0052, 196.2090),
)


def examples() -> Iterator[Example]:
    yield _long_numbers()
    yield _silicon_wafer()
    yield _three_operators()


def _one_way_anova(groups: Sequence[Sequence[float]]) -> Anova:
    """Analyse groups of readings that are all of one point."""
    group_labels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    point_labels = np.zeros_like(group_labels)
    return analyse(floats(np.concatenate(groups)), point_labels, group_labels)[0]


def _long_numbers() -> Example:
    sample = from_observations([1000000.2] + [1000000.1, 1000000.3] * 500)
    return Example(
        title="Long numbers with little scatter",
        description="NIST's Statistical Reference Dataset NumAcc3: 1001 readings near a million.",
        figures=[
            figure("Mean", sample.mean, published="1000000.2", within=1e-6),
            figure("Standard deviation", sample.deviation, published="0.1", within=1e-8),
        ],
    )


def _silicon_wafer() -> Example:
    anova = _one_way_anova(_SILICON)
    return Example(
        title="Five instruments on one silicon wafer",
        description="NIST's Statistical Reference Dataset SiRstv, a one-way analysis of variance.",
        figures=[
            figure("Mean square between", anova.between, published="0.0127865654"),
            figure("Mean square within", anova.within, published="0.0108318280"),
            figure("F", anova.f, published="1.18046237440255", within=1e-9),
            figure(
                "Pooled standard deviation",
                anova.within**0.5,
                published="0.104076068334656",
                within=1e-10,
            ),
        ],
    )


def _three_operators() -> Example:
    anova = _one_way_anova([[float(text) for text in readings] for readings in OPERATORS])
    return Example(
        title="The three operators of the gauge block",
        description=(
            "The analysis of variance of Kuzmenko's readings, which the paper does not make."
        ),
        figures=[
            figure("F", anova.f, recomputed="0.4787"),
            figure("p", anova.p, recomputed="0.641"),
            figure("Pooled standard deviation, mm", anova.within**0.5, recomputed="0.003927"),
        ],
    )
