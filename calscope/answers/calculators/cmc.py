"""The answer of `calscope cmc`."""

from pathlib import Path
from typing import Self

from calscope.notices import texts_of
from calscope.reports.scope.scope_json import Statement
from calscope.reports.toolkit.json_text import JsonModel, Number
from calscope.services.calculators.cmc import Cmc


class FittedFamily(JsonModel):
    """A plain least-squares fit, which lies below U somewhere and so is never stated."""

    family: str
    """The family of functions."""
    coefficients: list[Number]
    """A0, A1 and so on."""
    r_squared: Number
    """R², on the substituted variables."""
    max_error: Number
    """The largest of its errors."""
    range: int
    """The number of the range, from 1."""
    x: list[Number]
    """The points that were fitted."""
    errors: list[Number]
    """Its error at each x, as a share of U."""


class SkippedFamily(JsonModel):
    """A family of functions that cannot describe a range."""

    family: str
    """Its name."""
    range: int
    """The number of the range, from 1."""
    reason: str
    """Why not."""


class StatedCmc(Statement):
    """A CMC that is nowhere below the budget."""

    candidates: list[FittedFamily]
    """For the form function, the least-squares fit of each family."""
    skipped: list[SkippedFamily]
    """The families that were not fitted."""
    warnings: list[str]
    """Those about the budget and the statement."""
    plot: Path | None
    """The plot, if one was written."""

    @classmethod
    def of_cmc(cls, cmc: Cmc, plot: Path | None) -> Self:
        candidates = []
        skipped = []
        for number, fits in enumerate(cmc.fits, start=1):
            for candidate in fits.candidates:
                fitted = FittedFamily(
                    family=candidate.family,
                    coefficients=list(candidate.coefficients),
                    r_squared=candidate.r_squared,
                    max_error=candidate.max_error,
                    range=number,
                    x=fits.x.tolist(),
                    errors=candidate.errors.tolist(),
                )
                candidates.append(fitted)
            for family, reason in fits.skipped.items():
                skipped.append(SkippedFamily(family=family, range=number, reason=reason.text))
        stated = Statement.of(cmc.statement)
        return cls(
            **dict(stated),
            candidates=candidates,
            skipped=skipped,
            warnings=texts_of(cmc.notices),
            plot=plot,
        )
