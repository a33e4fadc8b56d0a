"""A file in orders/: who a calibration is for, and what they asked for."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StringConstraints

from calscope.analysis.conformity.specification import Order, Request
from calscope.errors import CalscopeError
from calscope.readers.certificates.specification import RuleTable, read_rule
from calscope.readers.fields import Fraction, Keyword
from calscope.readers.text import tidy
from calscope.readers.toml_file import Day, Schema, Text, read_toml
from calscope.readers.workspace.lab_file import Address

Prose = Annotated[str, StringConstraints(max_length=4000), AfterValidator(tidy)]


class ConformityTable(Schema):
    """An order's [conformity]: what is asked for besides the results."""

    request: Annotated[Literal["statement", "probability"], Keyword] | None = None
    specification: Text = ""
    rule: RuleTable | None = None
    distribution: Annotated[Literal["normal", "budget"], Keyword] = "normal"
    attainable: Fraction | None = Field(default=None, ge=0.5)


class OrderFile(Schema):
    instrument: Text = Field(min_length=1)
    date: Day
    method: Text = ""
    number: Text = ""
    customer: Text = ""
    customer_address: Address = ""
    item: Text = ""
    manufacturer: Text = ""
    model: Text = ""
    item_condition: Prose = ""
    received: Day | None = None
    due: Day | None = None
    location: Address = ""
    conditions: Prose = ""
    adjustment: Prose = ""
    deviations: Prose = ""
    traceability: Prose = ""
    opinions: Prose = ""
    accredited: bool = True
    conformity: ConformityTable = ConformityTable()


def parse_order(content: bytes) -> Order:
    file = read_toml(content, OrderFile)
    if file.received and file.received > file.date:
        raise CalscopeError(
            "it is after the calibration's date", "Correct the dates.", place="received"
        )
    if file.due and file.due <= file.date:
        raise CalscopeError("it is not after the calibration's date", "Correct it.", place="due")
    return Order(
        due=file.due,
        instrument=file.instrument,
        date=file.date,
        method=file.method,
        number=file.number,
        customer=file.customer,
        customer_address=file.customer_address,
        item=file.item,
        manufacturer=file.manufacturer,
        model=file.model,
        item_condition=file.item_condition,
        received=file.received,
        location=file.location,
        conditions=file.conditions,
        adjustment=file.adjustment,
        deviations=file.deviations,
        traceability=file.traceability,
        opinions=file.opinions,
        accredited=file.accredited,
        request=_request(file.conformity),
    )


def _request(table: ConformityTable) -> Request:
    has_only_one = bool(table.request) != bool(table.specification)
    has_stray_rule = table.rule is not None and not table.request
    if has_only_one or has_stray_rule:
        raise CalscopeError(
            "request and specification go together, and a rule needs both",
            'Name the specification, and set request = "statement" or "probability".',
            place="conformity",
        )
    return Request(
        kind=table.request or "",
        specification=table.specification,
        rule=read_rule(table.rule, place="conformity.rule"),
        distribution=table.distribution,
        attainable=table.attainable,
    )
