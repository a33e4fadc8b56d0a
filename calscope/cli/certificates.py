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
from calscope.cli.output import print_json, print_lines, print_table, print_warnings
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.analysis.conformity.certificate import Certificate


def certificate(
    context: typer.Context,
    instrument: Annotated[str, typer.Argument(metavar="INSTRUMENT")],
    day: Annotated[date | None, date_option("An earlier calibration.", "--date")] = None,
    method: Annotated[str, value_option("ID", "Only by this method.")] = "",
    calibration: Annotated[int | None, value_option("N", "Only this calibration.")] = None,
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
    """Preview or issue the certificate of an instrument's newest visit."""
    from calscope.analysis.conformity.certificate import Issue
    from calscope.services.certificates.issue import CalibrationChoice, make_certificate
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import today_in

    lacks_authoriser = issue and not by
    lacks_issue = not issue and any((by, number, amend, reason, incomplete))
    if lacks_authoriser or lacks_issue:
        raise typer.BadParameter("--issue needs --by, and the options for issuing need --issue")
    with open_laboratory(workspace_of(context, workspace)) as lab:
        today = today_in(lab.workspace)
        signed = None
        if issue:
            signed = Issue(
                number=number,
                day=today,
                by=by,
                reason=reason,
                amends=amend,
                incomplete=incomplete,
            )
        choice = CalibrationChoice(
            instrument=instrument, day=day, method=method, calibration=calibration
        )
        written = make_certificate(lab, choice, str(language or ""), signed)
    if as_json:
        from calscope.answers.certificates.issue import WrittenCertificate

        print_json(WrittenCertificate.of_files(written))
        return
    _print_certificate(written.certificate)
    print_warnings(written.warnings)
    print_lines(written.files)


def _print_certificate(certificate: "Certificate") -> None:
    from calscope.analysis.conformity.visit import side_by_side
    from calscope.reports.certificates import certificate_text, conformity_tables, conformity_text
    from calscope.reports.certificates.results_text import ResultsText
    from calscope.reports.toolkit.language import language_of

    english = language_of("en")
    order = certificate.order
    title = f"Certificate {certificate.issue.number}" if certificate.issue else "DRAFT certificate"
    numbers = ", ".join(str(section.calibration) for section in certificate.sections)
    noun = "calibration" if len(certificate.sections) == 1 else "calibrations"
    print(f"{title} of {order.instrument}, {noun} {numbers} of {order.date}")
    print(certificate_text.accreditation(certificate, english))
    print()
    tables = [ResultsText(each, english) for each in side_by_side(certificate.sections)]
    for results in tables:
        if heading := results.heading(is_alone=len(tables) == 1):
            print(heading)
        for table in (results.table(), *results.further_tables()):
            print_table(table)
            print()
        print_lines(results.own_notes())
    print_lines(certificate_text.general_notes(certificate, english))
    print()
    if certificate.judged:
        print_table(conformity_tables.requirements_table(certificate, english))
        print()
        print_lines(conformity_text.verdicts(certificate, english))
        print_lines(conformity_text.explanation(certificate, english))
    print_lines(conformity_text.opinions(certificate, english))
    for key in certificate.missing:
        file = "lab.toml" if key.startswith("lab.") else "its order under orders/"
        print(f"Missing: {certificate_text.MISSING[key]} ({key.removeprefix('lab.')} in {file})")


def certificates(
    context: typer.Context,
    instrument: Annotated[str, typer.Argument(metavar="[INSTRUMENT]")] = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the issued certificates, and write any missing file again."""
    from calscope.services.certificates.register import list_certificates
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        issued = list_certificates(lab, instrument)
    if as_json:
        from calscope.answers.certificates.register import Register

        print_json(Register.of(issued, lab.workspace.root))
        return
    headers = ["Number", "Instrument", "Calibrated", "Issued", "By", "Verdict", "State"]
    rows = [
        [
            line.row.number,
            line.row.calibration.instrument,
            str(line.row.calibration.date),
            str(line.row.issued),
            line.row.authoriser,
            line.row.verdict or "",
            line.state,
        ]
        for line in issued
    ]
    print_table(TextTable(headers, rows, text_columns=len(headers)))
