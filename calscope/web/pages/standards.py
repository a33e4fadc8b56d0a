"""The reference standards."""

from fastapi import APIRouter, Response

from calscope.notices import NoticeKind
from calscope.reports.calibrations.drift_plot import drift_figure
from calscope.reports.standards.standard_text import standard_table
from calscope.reports.toolkit.text_table import headed
from calscope.services.review import histories
from calscope.services.review.listings import page_of
from calscope.services.runs.alerts import expiry_notice
from calscope.services.workspace.schedule import now_at
from calscope.web.access import Reader
from calscope.web.parameters import Paging, Words
from calscope.web.responses import page, plot, with_arguments_spelled

UNUSABLE = NoticeKind("standard-unusable-today", "It cannot be used.")

router = APIRouter()


@router.get("/standards")
def standards(visitor: Reader, window: Paging) -> Response:
    today = now_at(visitor.site.settings).date()
    rows = []
    for listed in histories.all_standards(visitor.lab):
        warning = expiry_notice(listed.valid_until, today) if listed.valid_until else UNUSABLE()
        rows.append((listed, warning))
    return page(visitor, "standards", listing=page_of(rows, window))


@router.get("/standard")
def standard_page(visitor: Reader, name: Words) -> Response:
    today = now_at(visitor.site.settings).date()
    history = histories.standard_history(visitor.lab, name, today)
    in_use = history.today
    return page(
        visitor,
        "standard",
        standard=history.standard,
        in_use=in_use,
        table=standard_table(in_use) if in_use else None,
        expiry=expiry_notice(in_use.certificate.valid_until, today) if in_use else None,
        failure=with_arguments_spelled(history.failure) if history.failure else None,
    )


@router.get("/standard/plot")
def standard_plot(visitor: Reader, name: Words) -> Response:
    today = now_at(visitor.site.settings).date()
    standard = histories.standard_history(visitor.lab, name, today).standard
    traces = histories.standard_traces(standard)
    x_label = headed("Value", standard.unit.symbol)
    y_label = headed("Correction", standard.unit.symbol)
    return plot(lambda: drift_figure(traces, x_label, y_label, bars="2u"))
