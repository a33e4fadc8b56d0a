"""The reference standards."""

from fastapi import APIRouter, Response

from calscope.reports.calibrations.drift_plot import drift_figure
from calscope.reports.toolkit.text_table import headed
from calscope.services.review import histories
from calscope.services.review.listings import page_of
from calscope.services.runs.alerts import expiry
from calscope.services.workspace.schedule import now_at
from calscope.web.access import Reader
from calscope.web.parameters import Paging, Words
from calscope.web.responses import page, plot

router = APIRouter()


@router.get("/standards")
def standards(visitor: Reader, window: Paging) -> Response:
    today = now_at(visitor.site.settings).date()
    rows = [
        (standard, until, expiry(until, today) if until else "It cannot be used.")
        for standard, until in histories.all_standards(visitor.lab)
    ]
    return page(visitor, "standards", found=page_of(rows, window))


@router.get("/standard")
def standard(visitor: Reader, name: Words) -> Response:
    today = now_at(visitor.site.settings).date()
    found = histories.standard_history(visitor.lab, name, today)
    warning = expiry(found.today.certificate.valid_until, today) if found.today else found.problem
    return page(visitor, "standard", found=found, standard=found.standard, warning=warning)


@router.get("/standard/plot")
def standard_plot(visitor: Reader, name: Words) -> Response:
    today = now_at(visitor.site.settings).date()
    own = histories.standard_history(visitor.lab, name, today).standard
    labels = headed("Value", own.unit.symbol), headed("Correction", own.unit.symbol)
    return plot(lambda: drift_figure(histories.standard_traces(own), *labels, bars="2u"))
