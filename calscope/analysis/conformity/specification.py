"""What was agreed with a customer: a specification, and the order for one calibration."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from calscope.analysis.conformity.limits import Limit
from calscope.analysis.conformity.rules import STANDARD, Rule
from calscope.analysis.units import Quantity, Unit
from calscope.errors import CalscopeError

# The characteristics that a requirement can be about.
ERROR = "error"
RESULT = "result"
RELATIVE_ERROR = "relative-error"
REPEATABILITY = "repeatability"
REVERSIBILITY = "reversibility"
ZERO = "zero"
RESOLUTION = "resolution"
STANDARD_CLASS = "standard-class"

RELATIVE = (RELATIVE_ERROR, REPEATABILITY, REVERSIBILITY, ZERO, RESOLUTION)
"""ISO 7500-1's q, b, v, f₀ and a, which are all in percent."""

BUILT_IN = (ERROR, RESULT, *RELATIVE, STANDARD_CLASS)
"""Any other characteristic is the name of a result that the method declares."""

STATEMENT = "statement"
"""The kind of request that asks for a verdict."""


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """Limits on one characteristic: a tolerance, or else a lower limit, an upper or both."""

    characteristic: str
    tolerance: Limit | None = None
    lower: Limit | None = None
    upper: Limit | None = None
    name: str = ""
    clause: str = ""
    span: tuple[Quantity, ...] = ()
    """The measured values at which it applies; by default all."""
    band: tuple[Quantity, ...] = ()
    """The values of a matrix's parameter at which it applies; by default all."""
    method: str = ""
    """The method whose calibrations it is for; by default all."""
    where: Mapping[str, str] = field(default_factory=dict)
    """The labels of the points at which it applies; by default all."""

    @property
    def has_uncertainty(self) -> bool:
        """Whether its characteristic has an uncertainty, so that a decision rule can act on it."""
        return self.characteristic in (ERROR, RESULT, RELATIVE_ERROR)


@dataclass(frozen=True, kw_only=True)
class Specification:
    """The requirements that an item is to meet."""

    id: str
    name: str
    clause: str
    requirements: tuple[Requirement, ...]
    rule: Rule | None = None
    unit: Unit | None = None
    """The unit of its bare numbers."""
    constants: Mapping[str, Quantity] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the customer asked for besides the results."""

    kind: str = ""
    """A statement, the probability alone, or neither."""
    specification: str = ""
    rule: Rule | None = None
    distribution: str = "normal"
    attainable: float | None = None
    """The probability at which the attainable tolerance is wanted."""

    @property
    def wants_statement(self) -> bool:
        return self.kind == STATEMENT

    @property
    def wants_budget_distribution(self) -> bool:
        """Whether probabilities come from the budget's own distribution, not a normal one."""
        return self.distribution == "budget"

    def rule_under(self, specification: Specification) -> Rule | None:
        """Give the rule that applies: the order's, or else the specification's.

        A rule that a standard prescribes is not the customer's to change (MI 3682, 4.2.1).
        """
        is_prescribed = specification.rule is not None and specification.rule.set_by == STANDARD
        if is_prescribed and self.rule:
            raise CalscopeError(
                f"{specification.name} prescribes its own decision rule",
                "Take the rule out of the order, or make the customer a specification of its own.",
                place="conformity.rule",
            )
        return self.rule or specification.rule


@dataclass(frozen=True, kw_only=True)
class Order:
    """Who a calibration is for, what is known of the item, and what was asked for."""

    instrument: str
    date: datetime.date
    method: str = ""
    number: str = ""
    customer: str = ""
    customer_address: str = ""
    item: str = ""
    manufacturer: str = ""
    model: str = ""
    item_condition: str = ""
    received: datetime.date | None = None
    due: datetime.date | None = None
    """The day of the next calibration, if the customer asked for it (ISO/IEC 17025, 7.8.4.3)."""
    location: str = ""
    conditions: str = ""
    adjustment: str = ""
    deviations: str = ""
    traceability: str = ""
    opinions: str = ""
    accredited: bool = True
    """Whether the certificate is to claim accreditation, as far as the scope allows."""
    request: Request = field(default_factory=Request)

    @property
    def particulars(self) -> "Order":
        """What a certificate prints once for a whole visit."""
        return replace(self, method="", accredited=True, request=Request())

    @property
    def texts(self) -> list[str]:
        """All the text in it, which a certificate's font must be able to print."""
        return [
            self.instrument,
            self.method,
            self.number,
            self.customer,
            self.customer_address,
            self.item,
            self.manufacturer,
            self.model,
            self.item_condition,
            self.location,
            self.conditions,
            self.adjustment,
            self.deviations,
            self.traceability,
            self.opinions,
        ]
