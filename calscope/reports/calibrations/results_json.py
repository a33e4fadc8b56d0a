"""The results that a method declares, as the answers that hold them name them."""

from typing import Self

from calscope.analysis.method import Method
from calscope.reports.toolkit.json_text import JsonModel


class ResultHeading(JsonModel):
    """One of the results that a method declares."""

    name: str
    """Its key in each point's results."""
    label: str
    """What a certificate calls it."""
    unit: str
    """The unit of its values."""

    @classmethod
    def all_of(cls, method: Method | None) -> list[Self]:
        return [
            cls(name=result.name, label=result.wording.label, unit=result.unit.symbol)
            for result in (method.results if method else ())
        ]
