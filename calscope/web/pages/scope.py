"""The scope, the everyday question, and one entry."""

from fastapi import APIRouter, Response

from calscope.analysis.rounding import plain
from calscope.analysis.scope.revision import Entry
from calscope.errors import CalscopeError, NotFound
from calscope.reports.budgets import budget_text
from calscope.reports.scope.scope_text import PROVISIONAL
from calscope.reports.submission.dossier import Dossier
from calscope.reports.submission.repeatability_text import describe_repeatability
from calscope.reports.toolkit.language import language_of
from calscope.services.calibrations.find import stored_content
from calscope.services.review import histories
from calscope.services.review.listings import page_of
from calscope.services.runs import alerts
from calscope.services.scope import explain, search
from calscope.services.scope.lookup import entry_of, look_up, scope_in_force
from calscope.services.workspace.laboratory import Laboratory
from calscope.web.access import Reader
from calscope.web.parameters import OtherRevision, Paging, Words
from calscope.web.responses import download, page, plot

router = APIRouter()


@router.get("/")
def scope(
    visitor: Reader, window: Paging, q: Words = "", revision: OtherRevision = None
) -> Response:
    shown, entries = scope_in_force(visitor.lab, revision) or (None, [])
    found = page_of([entry for entry in entries if search.matches(entry, q)], window)
    morning = alerts.briefing(visitor.lab, visitor.site.settings)
    return page(visitor, "scope", scope=shown, found=found, q=q, morning=morning)


@router.get("/ask")
def ask(visitor: Reader, window: Paging, q: Words = "") -> Response:
    try:
        answer = search.ask(visitor.lab, q)
    except CalscopeError as error:
        return page(visitor, "ask", q=q, answer=None, problem=error if q.strip() else None)
    covering = [one for one in answer.lookups if one.row]
    found = page_of(covering or answer.lookups, window)
    return page(visitor, "ask", q=q, answer=answer, found=found, is_covered=bool(covering))


def _budget(
    lab: Laboratory, entry: Entry, revision: int, at: str, parameter: str
) -> dict[str, object]:
    try:
        found = look_up(lab, entry.method, at, parameter.strip() or None, None, revision)
        behind = explain.explain(lab, found)
    except CalscopeError as error:
        return {"behind": None, "problem": error, "repeatability": ""}
    table, summary = (
        budget_text.budget_table(behind.budget, 0),
        budget_text.summary(behind.sheet, 0),
    )
    return {
        "behind": behind,
        "lookup": found,
        "budget": table,
        "summary": summary,
        "repeatability": describe_repeatability(behind.cell, found.value),
    }


@router.get("/entry")
def entry(
    visitor: Reader,
    method: Words,
    revision: OtherRevision = None,
    at: Words = "",
    parameter: Words = "",
) -> Response:
    lab = visitor.lab
    shown, own = entry_of(lab, method, revision)
    if not at.strip() and own.statement.subranges:
        at = f"{plain(own.statement.reach[-1].high)} {own.statement.unit}".strip()
    return page(
        visitor,
        "entry",
        scope=shown,
        entry=own,
        dossier=explain.dossier_in(lab, shown.revision, own),
        history=histories.entry_history(lab, own.method),
        at=at,
        flaws=[PROVISIONAL[code] for code in own.provisional],
        parameter=parameter,
        **_budget(lab, own, shown.revision, at, parameter),
    )


def _dossier(lab: Laboratory, method: str, revision: int | None) -> Dossier:
    shown, own = entry_of(lab, method, revision)
    dossier = explain.dossier_in(lab, shown.revision, own)
    if dossier is None:
        raise NotFound("no budget stands behind this entry")
    return dossier


@router.get("/entry/plot")
def entry_plot(visitor: Reader, method: Words, revision: OtherRevision = None) -> Response:
    from calscope.reports.scope.cmc_plot import statement_figure

    dossier = _dossier(visitor.lab, method, revision)
    statement = dossier.entry.statement
    return plot(lambda: statement_figure(statement, dossier.curves, language_of("en")))


@router.get("/entry/repeatability")
def repeatability_plot(visitor: Reader, method: Words, revision: OtherRevision = None) -> Response:
    from calscope.reports.submission.repeatability_plot import repeatability_figure

    cells = _dossier(visitor.lab, method, revision).with_scatter
    if not cells:
        raise NotFound("no readings that scatter stand behind this entry")
    return plot(lambda: repeatability_figure(cells, language_of("en")))


@router.get("/entry/file")
def method_file(visitor: Reader, method: Words, revision: OtherRevision = None) -> Response:
    dossier = _dossier(visitor.lab, method, revision)
    return download(f"{dossier.method.id}.toml", stored_content(visitor.lab, dossier.method_sha256))
