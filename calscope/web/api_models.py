"""The API's JSON, as OpenAPI describes it. Its keys are those of the commands' --json."""

import datetime
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

T = TypeVar("T")


class Model(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class Paged(Model, Generic[T]):
    items: list[T]
    total: int
    offset: int
    limit: int


class Cause(Model):
    message: str
    cause: str
    remedy: str
    place: str
    file: str


class Refusal(Model):
    error: Cause


class Lookup(Model):
    method: str
    value: float
    unit: str
    parameter: float | None
    in_scope: bool
    U: float | None
    """The CMC, in uncertainty_unit."""
    uncertainty_unit: str
    provisional: bool
    status: str
    """How the last run rated the entry."""
    watch: bool
    revision: int
    state: str


class Check(Lookup):
    acceptable: bool
    """An approved scope covers the value, and the given U is not below its CMC."""


class Span(Model):
    low: float = Field(alias="from")
    to: float
    from_excluded: bool


class Subrange(Span):
    U_from: float
    U_to: float
    family: str | None
    expression: str | None
    """Of x. Without one, U is linear between its ends."""
    band: Span | None


class Entry(Model):
    method: str
    status: str
    detail: str
    watch: bool
    """It holds, but today's estimate of the budget lies above it."""
    quantity: str
    object: str
    document: str
    remarks: str
    probability: float
    k: float | None
    provisional: bool
    provisional_reasons: list[str]
    unit: str
    uncertainty_unit: str
    form: str
    max_excess: float | None
    statement: str
    expression: str | None
    parameter: dict[str, str] | None
    subranges: list[Subrange]


class Scope(Paged[Entry]):
    revision: int
    state: str


class Approval(Model):
    by: str = Field(validation_alias="approver")
    reason: str
    effective: datetime.date
    at: datetime.datetime


class Revision(Model):
    revision: int = Field(validation_alias="number")
    state: str
    as_of: datetime.date
    based_on: int | None
    approval: Approval | None


class Change(Model):
    method: str
    change: str
    keys: list[str]
    before: str | None
    after: str | None


class Difference(Model):
    first: int | None = Field(alias="from")
    to: int
    laboratory: list[str]
    changes: list[Change]


class Instrument(Model):
    name: str
    methods: list[str]
    calibrations: int
    latest: datetime.date


class Calibration(Model):
    calibration: int = Field(validation_alias="id")
    method: str = Field(validation_alias="method_id")
    instrument: str
    date: datetime.date
    customer: str
    state: str
    readings: int
    file: str = Field(validation_alias="path")
    sha256: str


class Standard(Model):
    id: str
    name: str
    serial: str
    valid_until: datetime.date | None


class Run(Model):
    run: int = Field(validation_alias="id")
    as_of: datetime.date
    state: str
    started_at: datetime.datetime
    finished_at: datetime.datetime | None
    by: str = Field(validation_alias="started_by")
    outcome: str
    failure: str | None


class Progress(Model):
    running: bool
    stage: str
    done: int
    total: int
    """0 if the stage is not counted."""


class Event(Model):
    at: datetime.datetime
    actor: str
    action: str
    subject: str
    reason: str


class Concern(Model):
    kind: str
    """not-achieved, refused, standard, failed or overdue."""
    subject: str
    text: str


class Status(Model):
    draft: int | None
    """The revision that waits for approval."""
    concerns: list[Concern]


class Reason(Model):
    reason: str = Field(max_length=2000)


class Approved(Model):
    revision: int
    state: str


class Uploaded(Model):
    file: str
    calibrations: int
    warnings: list[str]
