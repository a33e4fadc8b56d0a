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
from calscope.web.responses import download, page, plot, with_arguments_spelled

router = APIRouter()


@router.get("/")
def scope(
    visitor: Reader, window: Paging, q: Words = "", revision: OtherRevision = None
) -> Response:
    shown_revision, entries = scope_in_force(visitor.lab, revision) or (None, [])
    matching = [entry for entry in entries if search.matches(entry, q)]
    return page(
        visitor,
        "scope",
        scope=shown_revision,
        listing=page_of(matching, window),
        q=q,
        briefing=alerts.briefing(visitor.lab, visitor.site.settings),
    )


@router.get("/ask")
def ask(visitor: Reader, window: Paging, q: Words = "") -> Response:
    try:
        answer = search.ask(visitor.lab, q)
    except CalscopeError as error:
        problem = with_arguments_spelled(error) if q.strip() else None
        return page(visitor, "ask", q=q, answer=None, problem=problem)
    covering = [lookup for lookup in answer.lookups if lookup.row]
    listing = page_of(covering or answer.lookups, window)
    return page(visitor, "ask", q=q, answer=answer, listing=listing, is_covered=bool(covering))


def _budget_values(
    lab: Laboratory, entry: Entry, revision: int, at: str, parameter: str
) -> dict[str, object]:
    """What an entry's page shows of its budget at one value, or why there is none."""
    try:
        lookup = look_up(lab, entry.method, at, parameter.strip() or None, number=revision)
        explanation = explain.explain(lab, lookup)
    except CalscopeError as error:
        return {"explanation": None, "problem": with_arguments_spelled(error), "repeatability": ""}
    return {
        "explanation": explanation,
        "lookup": lookup,
        "budget": budget_text.budget_table(explanation.budget, 0),
        "summary": budget_text.summary(explanation.sheet, 0),
        "repeatability": describe_repeatability(explanation.cell, lookup.value),
    }


@router.get("/entry")
def entry_page(
    visitor: Reader,
    method: Words,
    revision: OtherRevision = None,
    at: Words = "",
    parameter: Words = "",
) -> Response:
    """One entry, with its budget at a value: by default at the top of its range."""
    lab = visitor.lab
    shown_revision, entry = entry_of(lab, method, revision)
    statement = entry.statement
    if not at.strip() and statement.subranges:
        at = f"{plain(statement.reach[-1].high)} {statement.unit}".strip()
    return page(
        visitor,
        "entry",
        scope=shown_revision,
        entry=entry,
        dossier=explain.dossier_in(lab, shown_revision.revision, entry),
        history=histories.entry_history(lab, entry.method),
        at=at,
        provisional_reasons=[PROVISIONAL[code] for code in entry.provisional],
        parameter=parameter,
        **_budget_values(lab, entry, shown_revision.revision, at, parameter),
    )


def _dossier(lab: Laboratory, method: str, revision: int | None) -> Dossier:
    shown_revision, entry = entry_of(lab, method, revision)
    dossier = explain.dossier_in(lab, shown_revision.revision, entry)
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

    cells = _dossier(visitor.lab, method, revision).with_varying_readings
    if not cells:
        raise NotFound("no readings that scatter stand behind this entry")
    return plot(lambda: repeatability_figure(cells, language_of("en")))


@router.get("/entry/file")
def method_file(visitor: Reader, method: Words, revision: OtherRevision = None) -> Response:
    dossier = _dossier(visitor.lab, method, revision)
    return download(f"{dossier.method.id}.toml", stored_content(visitor.lab, dossier.method_sha256))
