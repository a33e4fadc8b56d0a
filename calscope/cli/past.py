"""The commands that look at the past, or change how it is evaluated: trace, impact, reevaluate."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import brief, with_unit
from calscope.cli.budget import print_budget
from calscope.cli.options import (
    ByOption,
    JsonOption,
    ReasonOption,
    WorkspaceOption,
    date_option,
    value_option,
    workspace_of,
)
from calscope.cli.output import (
    counted,
    print_json,
    print_lines,
    print_table,
    print_warnings,
    write_output,
)
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.analysis.standards.history import Recalibration
    from calscope.services.certificates.trace import CertificateTrace
    from calscope.services.review.impact import Impact

SinceOption = Annotated[date | None, date_option("The first calibration day. Default: all.")]


def trace(
    context: typer.Context,
    number: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="Its number.")],
    method_file: Annotated[
        Path | None, value_option("FILE", "Write its method's file, as that was.")
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the budgets, the method's version and the standards behind an issued certificate."""
    from calscope.services.certificates.trace import trace_certificate
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        traced = trace_certificate(lab, number)
    if method_file:
        _write_method_files(method_file, traced)
    if as_json:
        from calscope.answers.certificates.impact import TracedCertificate

        print_json(TracedCertificate.of_trace(traced, lab.workspace.root))
    else:
        _print_trace(traced)


def _write_method_files(path: Path, traced: "CertificateTrace") -> None:
    """Several methods get a file each, with the method's id after the name."""
    files = {each.section.method.id: each.method_file for each in traced.sections}
    for method, content in files.items():
        its_path = path if len(files) == 1 else path.with_stem(f"{path.stem}-{method}")
        write_output(its_path, content, ".toml")


def _print_trace(traced: "CertificateTrace") -> None:
    from calscope.analysis.conformity.visit import side_by_side
    from calscope.reports.budgets.budget_text import describe_standard
    from calscope.reports.certificates.certificate_text import VERSION_DIGITS
    from calscope.reports.certificates.results_text import ResultsText
    from calscope.reports.toolkit.language import language_of

    row = traced.record.row
    print(f"Certificate {row.number} of {row.calibration.instrument}, issued on {row.issued}")
    print(f"State: {traced.record.state}")
    print_warnings(traced.warnings)
    for each in traced.sections:
        section = each.section
        method = section.method
        result = f", result {section.result_number}" if section.result_number else ""
        version = section.method_version[:VERSION_DIGITS]
        print()
        print(
            f"Calibration {section.calibration} of {section.order.date}{result}, from {each.path}"
        )
        equation = method.model.equation.text
        print(f"Method {method.id} ({method.document}), version {version}: {equation}")
        print_lines(describe_standard(standard) for standard in section.standards)
        print()
        (alone,) = side_by_side([section])
        print_table(ResultsText(alone, language_of("en")).table())
        print()
        print_budget(each.sheet, section.terms.rounding)


def impact(
    context: typer.Context,
    standard: Annotated[str, typer.Argument(metavar="STANDARD", help="Its id.")],
    since: SinceOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """List all that rests on a standard, and the verdicts that would now change."""
    from calscope.services.review.impact import impact_of
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        traced = impact_of(lab, standard, since)
    if as_json:
        from calscope.answers.certificates import impact as answers

        print_json(answers.Impact.of(traced, lab.workspace.root))
    else:
        _print_impact(traced)


def _print_impact(traced: "Impact") -> None:
    counts = [
        counted(len(traced.calibrations), "calibration"),
        counted(len(traced.certificates), "certificate"),
        counted(len(traced.customers), "customer"),
        counted(len(traced.entries), "entry", "entries"),
    ]
    since = f" since {traced.since}" if traced.since else ""
    print(f"Resting on {traced.standard}{since}: {', '.join(counts)}.")
    print_lines(_describe(recalibration) for recalibration in traced.recalibrations)
    if traced.calibrations and not traced.recalibrations:
        print("No later certificate shows how it was found, so only corrections can show below.")
    print_warnings(traced.warnings)
    for table in (_calibrations_table(traced), _certificates_table(traced), _entries_table(traced)):
        if table.rows:
            print()
            print_table(table)
    changed = [certificate for certificate in traced.certificates if certificate.change]
    if traced.certificates:
        print()
        print(f"Verdicts would change in {counted(len(changed), 'certificate')}.")
    for certificate in changed:
        print(f"  {certificate.record.row.number}: {certificate.change}.")


def _describe(recalibration: "Recalibration") -> str:
    unit = recalibration.used.unit
    later = recalibration.later
    verdict = "out of tolerance" if recalibration.is_out_of_tolerance else "within tolerance"
    return (
        f"After {recalibration.used.certificate.number}, {later.number} of {later.date} found it "
        f"{verdict}. At "
        f"{with_unit(brief(recalibration.at, 8), unit)} the correction moved by "
        f"{with_unit(brief(recalibration.change, 3), unit)}, where the drift and the uncertainties "
        f"allow {with_unit(brief(recalibration.allowance, 3), unit)}."
    )


def _calibrations_table(traced: "Impact") -> TextTable:
    headers = ["Calibration", "Date", "Instrument", "Method", "Customer", "Through", "Shift / U"]
    rows = [
        [
            str(calibration.row.id),
            str(calibration.row.date),
            calibration.row.instrument,
            calibration.row.method_id,
            calibration.customer,
            ", ".join(calibration.through),
            "" if calibration.shift is None else f"{calibration.shift:.2f}",
        ]
        for calibration in traced.calibrations
    ]
    return TextTable(headers, rows, text_columns=len(headers) - 1)


def _certificates_table(traced: "Impact") -> TextTable:
    headers = ["Certificate", "Instrument", "Customer", "Verdict", "Would be", "State"]
    rows = [
        [
            certificate.record.row.number,
            certificate.record.row.calibration.instrument,
            certificate.customer,
            certificate.record.row.verdict or "",
            certificate.new_verdict or "",
            certificate.record.state.partition(":")[0],
        ]
        for certificate in traced.certificates
    ]
    return TextTable(headers, rows, text_columns=len(headers))


def _entries_table(traced: "Impact") -> TextTable:
    headers = ["Entry", "Revision", "Through", "Status"]
    rows = [
        [entry.method, str(entry.revision), ", ".join(entry.through), entry.status]
        for entry in traced.entries
    ]
    return TextTable(headers, rows, text_columns=len(headers))


def reevaluate(
    context: typer.Context,
    method: Annotated[str, typer.Argument(metavar="METHOD", help="Its id.")],
    reason: ReasonOption,
    since: SinceOption = None,
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Apply a method's present version and standards to its earlier calibrations."""
    from calscope.services.calibrations.reevaluate import reevaluate as evaluate_again
    from calscope.services.certificates.review import review_certificates
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import today_in
    from calscope.services.workspace.signature import reasoned

    signature = reasoned(by, reason)
    with open_laboratory(workspace_of(context, workspace)) as lab:
        done = evaluate_again(lab, method, since, signature, today_in(lab.workspace))
        warnings = review_certificates(lab)
    if as_json:
        from calscope.answers.calibrations.records import Reevaluated

        print_json(Reevaluated.of(done, warnings))
        return
    print(
        f"Of {counted(len(done.calibrations), 'calibration')} of {done.method}, "
        f"{len(done.evaluated)} had another version or standard, and the results of "
        f"{done.moved} have moved."
    )
    print_warnings(warnings)
    print("The earlier results are kept. The next run recomputes what rests on these.")
