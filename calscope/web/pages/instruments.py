"""The instruments, their calibrations and their certificates."""

from fastapi import APIRouter, Response

from calscope.analysis.correction.fit_warnings import fit_warnings
from calscope.errors import NotFound, quote
from calscope.models.calibrations import CalibrationRow
from calscope.reports.calibrations import fit_text
from calscope.reports.calibrations.drift_plot import drift_figure
from calscope.reports.calibrations.results_text import function_labels, results_table
from calscope.reports.toolkit.text_table import headed
from calscope.services.calibrations import find
from calscope.services.calibrations.results import Results, results_of
from calscope.services.calibrations.withdraw import withdraw_calibration
from calscope.services.certificates.register import certificate_file
from calscope.services.review import histories, listings
from calscope.web.access import MetrologistForm, Reader, Visitor
from calscope.web.parameters import Number, Paging, Words
from calscope.web.responses import download, page, plot, see

router = APIRouter()


@router.get("/instruments")
def instruments(visitor: Reader, window: Paging, q: Words = "") -> Response:
    listing = listings.instruments(visitor.lab, window, q)
    return page(visitor, "instruments", listing=listing, q=q)


@router.get("/calibrations")
def calibrations(visitor: Reader, window: Paging, method: Words = "") -> Response:
    listing = listings.calibrations(visitor.lab, window, method=method)
    return page(visitor, "calibrations", listing=listing, method=method)


def _results_values(visitor: Visitor, results: Results) -> dict[str, object]:
    """What the template results.html shows."""
    rounding = visitor.site.settings.rounding
    fit = None
    if results.function:
        labels = function_labels(results)
        fit = {
            "heading": list(fit_text.heading(results.function, labels)),
            "bands": fit_text.band_table(results.function, labels, rounding),
            "notes": list(fit_text.notes(results.function, labels)),
            "warnings": fit_warnings(
                results.function, x_unit=labels.x_unit, rescale_option="--rescale"
            ),
        }
    return {"results": results, "points": results_table(results, rounding), "fit": fit}


@router.get("/instrument")
def instrument(visitor: Reader, window: Paging, name: Words) -> Response:
    lab = visitor.lab
    listing = listings.calibrations(lab, window, instrument=name)
    if not name or not listing.total:
        raise NotFound(f"there is no calibration of {quote(name)}")
    newest = histories.newest_calibration(lab, name)
    has_drift = False
    newest_results: dict[str, object] = {"results": None}
    if newest is not None:
        has_drift = len(histories.drift_of(lab, newest).traces) > 1
        newest_results = _results_values(visitor, results_of(lab, newest.id))
    return page(
        visitor,
        "instrument",
        name=name,
        listing=listing,
        certificates=histories.certificates_of(lab, name),
        has_drift=has_drift,
        **newest_results,
    )


@router.get("/calibrations/{number}")
def calibration(visitor: Reader, number: Number) -> Response:
    results = results_of(visitor.lab, number)
    return page(visitor, "calibration", **_results_values(visitor, results))


@router.get("/calibrations/{number}/function")
def function_plot(visitor: Reader, number: Number) -> Response:
    from calscope.reports.calibrations.fit_plot import fit_figure

    results = results_of(visitor.lab, number)
    function = results.function
    if function is None:
        raise NotFound(f"calibration {number} has no correction function")
    return plot(lambda: fit_figure(function, function_labels(results)))


def _calibration_row(visitor: Visitor, number: int) -> CalibrationRow:
    with visitor.lab.transaction() as session:
        return find.calibration_numbered(session, number)


@router.get("/calibrations/{number}/drift")
def drift_plot(visitor: Reader, number: Number) -> Response:
    drift = histories.drift_of(visitor.lab, _calibration_row(visitor, number))
    x_label = headed("Reference", drift.unit)
    y_label = headed("Result", drift.unit)
    return plot(lambda: drift_figure(drift.traces, x_label, y_label))


@router.get("/calibrations/{number}/file")
def original_file(visitor: Reader, number: Number) -> Response:
    row = _calibration_row(visitor, number)
    return download(row.path, find.stored_content(visitor.lab, row.sha256))


@router.post("/calibrations/{number}/withdrawal")
def withdraw(posted: MetrologistForm, number: Number) -> Response:
    visitor = posted.visitor
    withdraw_calibration(visitor.lab, number, posted.text("reason"), by=visitor.name)
    return see(f"/calibrations/{number}")


@router.get("/certificate")
def certificate(visitor: Reader, number: Words, kind: Words = "pdf") -> Response:
    name, content = certificate_file(visitor.lab, number, kind)
    return download(name, content)
