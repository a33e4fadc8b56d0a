"""The commands for certificates: making one, and listing those that were issued."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.cli.options import (
    JsonOption,
    LanguageOption,
    WorkspaceOption,
    date_option,
    value_option,
    workspace_of,
)
from calscope.cli.output import print_json, print_table, print_warnings

if TYPE_CHECKING:
    from calscope.analysis.conformity.certificate import Certificate


def certificate(
    context: typer.Context,
    instrument: Annotated[str, typer.Argument(metavar="INSTRUMENT")],
    day: Annotated[date | None, date_option("An earlier calibration.", "--date")] = None,
    method: Annotated[str, value_option("ID", "If several calibrated it.")] = "",
    calibration: Annotated[int | None, value_option("N", "If a day has several.")] = None,
    language: LanguageOption = None,
    issue: Annotated[
        bool, typer.Option("--issue", help="Issue it. It can never be changed afterwards.")
    ] = False,
    by: Annotated[str, value_option("NAME", "Who authorises it.")] = "",
    number: Annotated[str, value_option("TEXT", "Your own number. Default: the year's next.")] = "",
    amend: Annotated[str, value_option("NUMBER", "The certificate that it replaces.")] = "",
    reason: Annotated[str, value_option("TEXT", "What the amendment changes, and why.")] = "",
    incomplete: Annotated[str, value_option("TEXT", "Why it is issued with details missing.")] = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Preview or issue the certificate of an instrument's newest calibration."""
    from calscope.analysis.conformity.certificate import Issue
    from calscope.reports.certificates.certificate_json import certificate_json
    from calscope.services.certificates.issue import Choice, make_certificate
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import today_in

    if issue != bool(by) or (not issue and any((number, amend, reason, incomplete))):
        raise typer.BadParameter("--issue needs --by, and the options for issuing need --issue")
    with open_laboratory(workspace_of(context, workspace)) as lab:
        today = today_in(lab.workspace)
        signed = Issue(number, today, by, reason, amend, incomplete) if issue else None
        choice = Choice(instrument, day, method, calibration)
        made = make_certificate(lab, choice, str(language or ""), signed)
    if as_json:
        more = {"files": made.files, "warnings": made.warnings}
        print_json(certificate_json(made.certificate) | more)
        return
    _print(made.certificate)
    print_warnings(made.warnings)
    print(*made.files, sep="\n")


def _print(found: "Certificate") -> None:
    from calscope.reports.certificates import certificate_text, conformity_text
    from calscope.reports.toolkit.language import language_of

    english, order = language_of("en"), found.order
    state = f"Certificate {found.issue.number}" if found.issue else "DRAFT certificate"
    print(f"{state} of {order.instrument}, calibration {found.calibration} of {order.date}")
    print(certificate_text.accreditation(found, english), end="\n\n")
    print_table(*certificate_text.results_table(found, english))
    print("", *certificate_text.results_notes(found, english), "", sep="\n")
    if conformity := found.conformity:
        print_table(*conformity_text.requirements_table(conformity, found, english))
        print("", *conformity_text.statement(conformity, found, english), sep="\n")
    for line in conformity_text.opinions(found, english):
        print(line)
    for key in found.missing:
        file = "lab.toml" if key.startswith("lab.") else "its order under orders/"
        print(f"Missing: {certificate_text.MISSING[key]} ({key.removeprefix('lab.')} in {file})")


def certificates(
    context: typer.Context,
    instrument: Annotated[str, typer.Argument(metavar="[INSTRUMENT]")] = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the issued certificates, and write any missing file again."""
    from calscope.services.certificates.register import register
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        found = register(lab, instrument)
    if as_json:
        print_json({"certificates": [one.as_json(lab.workspace.root) for one in found]})
        return
    rows = [
        (
            *(one.row.number, one.row.calibration.instrument, str(one.row.calibration.date)),
            *(str(one.row.issued), one.row.authoriser, one.row.verdict or "", one.state),
        )
        for one in found
    ]
    headers = ("Number", "Instrument", "Calibrated", "Issued", "By", "Verdict", "State")
    print_table(headers, rows, left=7)
