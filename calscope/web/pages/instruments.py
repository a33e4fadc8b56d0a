"""The instruments, their calibrations and their certificates."""

from fastapi import APIRouter, Response

from calscope.errors import NotFound, quote
from calscope.models.calibrations import CalibrationRow
from calscope.reports.calibrations import fit_text
from calscope.reports.calibrations.drift_plot import drift_figure
from calscope.reports.toolkit.text_table import headed
from calscope.services.calibrations import find
from calscope.services.calibrations.results import Results, results_of
from calscope.services.certificates.register import certificate_file
from calscope.services.review import histories, listings
from calscope.web.access import MetrologistForm, Reader, Visitor
from calscope.web.parameters import Number, Paging, Words
from calscope.web.responses import download, page, plot, see

router = APIRouter()


@router.get("/instruments")
def instruments(visitor: Reader, window: Paging, q: Words = "") -> Response:
    return page(visitor, "instruments", found=listings.instruments(visitor.lab, window, q), q=q)


@router.get("/calibrations")
def calibrations(visitor: Reader, window: Paging, method: Words = "") -> Response:
    found = listings.calibrations(visitor.lab, window, method=method)
    return page(visitor, "calibrations", found=found, method=method)


def _worded(visitor: Visitor, found: Results) -> dict[str, object]:
    rounding, fit, labels = visitor.site.settings.rounding, found.function, found.labels
    return {
        "results": found,
        "points": found.table(rounding),
        "fit": fit
        and {
            "heading": [*fit_text.heading(fit, labels)],
            "bands": fit_text.band_table(fit, labels, rounding),
            "notes": [*fit_text.notes(fit, labels)],
            "warnings": [*fit_text.warnings(fit, labels)],
        },
    }


@router.get("/instrument")
def instrument(visitor: Reader, window: Paging, name: Words) -> Response:
    lab = visitor.lab
    found = listings.calibrations(lab, window, instrument=name)
    if not (name and found.total):
        raise NotFound(f"there is no calibration of {quote(name)}")
    newest = histories.newest_calibration(lab, name)
    return page(
        visitor,
        "instrument",
        name=name,
        found=found,
        certificates=histories.certificates_of(lab, name),
        has_drift=newest is not None and len(histories.drift_of(lab, newest)[1]) > 1,
        **(_worded(visitor, results_of(lab, newest.id)) if newest else {"results": None}),
    )


@router.get("/calibrations/{number}")
def calibration(visitor: Reader, number: Number) -> Response:
    return page(visitor, "calibration", **_worded(visitor, results_of(visitor.lab, number)))


@router.get("/calibrations/{number}/function")
def function_plot(visitor: Reader, number: Number) -> Response:
    from calscope.reports.calibrations.fit_plot import fit_figure

    found = results_of(visitor.lab, number)
    if (function := found.function) is None:
        raise NotFound(f"calibration {number} has no correction function")
    return plot(lambda: fit_figure(function, found.labels))


def _row(visitor: Visitor, number: int) -> CalibrationRow:
    with visitor.lab.transaction() as session:
        return find.calibration_numbered(session, number)


@router.get("/calibrations/{number}/drift")
def drift_plot(visitor: Reader, number: Number) -> Response:
    unit, traces = histories.drift_of(visitor.lab, _row(visitor, number))
    return plot(lambda: drift_figure(traces, headed("Reference", unit), headed("Result", unit)))


@router.get("/calibrations/{number}/file")
def original_file(visitor: Reader, number: Number) -> Response:
    row = _row(visitor, number)
    return download(row.path, find.stored_content(visitor.lab, row.sha256))


@router.post("/calibrations/{number}/withdrawal")
def withdraw(posted: MetrologistForm, number: Number) -> Response:
    find.withdraw(posted.visitor.lab, number, posted.text("reason"), posted.visitor.name)
    return see(f"/calibrations/{number}")


@router.get("/certificate")
def certificate(visitor: Reader, number: Words, kind: Words = "pdf") -> Response:
    return download(*certificate_file(visitor.lab, number, kind))
