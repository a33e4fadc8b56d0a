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
    location: Address = ""
    conditions: Prose = ""
    adjustment: Prose = ""
    deviations: Prose = ""
    traceability: Prose = ""
    opinions: Prose = ""
    conformity: ConformityTable = ConformityTable()


def parse_order(content: bytes) -> Order:
    file = read_toml(content, OrderFile)
    asked = file.conformity
    if file.received and file.received > file.date:
        raise CalscopeError("it is after the calibration's date", "Correct the dates.", "received")
    if bool(asked.request) != bool(asked.specification) or (asked.rule and not asked.request):
        raise CalscopeError(
            "request and specification go together, and a rule needs both",
            'Name the specification, and set request = "statement" or "probability".',
            "conformity",
        )
    rule = read_rule(asked.rule, "conformity.rule")
    request = Request(
        asked.request or "", asked.specification, rule, asked.distribution, asked.attainable
    )
    return Order(**file.model_dump(exclude={"conformity"}), request=request)
