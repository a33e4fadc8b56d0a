"""lab.toml: the laboratory's identity and settings."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StringConstraints

from calscope.analysis.rounding import Direction
from calscope.analysis.scope.revision import Letterhead
from calscope.errors import located
from calscope.readers.fields import Fraction, Keyword
from calscope.readers.text import read_bytes, tidy
from calscope.readers.toml_file import Language, Schema, Text, read_toml, translations_in
from calscope.readers.workspace.service_settings import (
    BackupTable,
    ComputeTable,
    Cron,
    NotifyTable,
    SiteTable,
    Zone,
)


def _on_one_line(address: str) -> str:
    lines = [tidy(line).rstrip(",") for line in address.splitlines()]
    return ", ".join(line for line in lines if line)


def _country(text: str) -> str:
    code = text.strip()
    if code and not re.fullmatch("[A-Za-z]{2}", code):
        raise ValueError('should be the two letters of ISO 3166, such as "DE"')
    return code.upper()


Address = Annotated[str, StringConstraints(max_length=300), AfterValidator(_on_one_line)]


class LabTexts(Schema):
    """A [translations.…] table: the laboratory's own texts in another language."""

    name: Text = ""
    address: Address = ""
    accreditation_body: Text = ""


class LabFile(Schema):
    """The keys of lab.toml."""

    name: Text = Field(min_length=1)
    address: Address = ""
    accreditation_number: Text = ""
    accreditation_body: Text = ""
    country: Annotated[str, AfterValidator(_country)] = ""
    logo: Text = ""
    certificate_prefix: Text = Field("", max_length=20)
    translations: dict[Language, LabTexts] = Field(default_factory=dict)
    language: Annotated[Language, Keyword] = "en"
    layout: Annotated[Literal["five-column", "ukas", "a2la"], Keyword] = "five-column"
    tighten_threshold: Fraction = 0.1
    rounding: Direction = Direction.UP
    history_months: int = Field(36, ge=1, le=1200)
    schedule: Cron = "0 2 * * *"
    timezone: Zone = ""
    backup: BackupTable = BackupTable()
    compute: ComputeTable = ComputeTable()
    site: SiteTable = SiteTable()
    notify: NotifyTable = NotifyTable()

    @property
    def letterhead(self) -> Letterhead:
        return Letterhead(
            name=self.name,
            address=self.address,
            accreditation_number=self.accreditation_number,
            accreditation_body=self.accreditation_body,
            translations=translations_in(self.translations),
        )


def load_lab(path: Path) -> LabFile:
    with located(file=str(path)):
        return read_toml(read_bytes(path), LabFile)
