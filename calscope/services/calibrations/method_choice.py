"""Which version of its method, and which standards, a calibration is evaluated with.

The version is the one that serves the calibration's day. Each standard is the first of these:

1. the one that the readings file names;
2. the one that its results have had so far, if an approved scope or a certificate rests on that;
3. the one that the version names.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from sqlalchemy import CompoundSelect, func, select, union
from sqlalchemy.orm import Session, aliased

from calscope.analysis.standards.choice import StandardLabel, standards_by_place
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.model import Model
from calscope.errors import CalscopeError, quote
from calscope.models.calibrations import CalibrationRow
from calscope.models.capabilities import CapabilityRow
from calscope.models.certificates import SectionRow
from calscope.models.definitions import MethodVersion
from calscope.models.results import CalibrationState, Evaluation, newest_evaluation
from calscope.models.scope import ApprovalRow, EntryRow, RatingRow, SubmissionRow
from calscope.models.settlements import Twin
from calscope.models.standard_uses import StandardUse
from calscope.services.definitions.method_issues import MethodIssues
from calscope.services.definitions.methods import StoredMethod, method_as_used
from calscope.services.definitions.standards import FingerprintedStandard, Standards

_IF_ANOTHER_WAS_USED = (
    "If another standard was used that day, name it in the readings file by 'standard_id: …'."
)


@dataclass(frozen=True)
class MethodChoice:
    """A version of a method, with the standards of one calibration or the reason why not."""

    method: StoredMethod
    kept: Mapping[str, StandardInUse] = field(default_factory=dict)
    """The standards that it keeps, by the ids that the version names in their place."""


@dataclass(frozen=True)
class _LastBudget:
    method: StoredMethod
    """With the standards that it had."""
    named_before: frozenset[str] = frozenset()
    """If it is an earlier version's, the standards that its file named, in lower case."""


class MethodChooser:
    """Chooses for the calibrations of some methods, as one transaction sees them."""

    def __init__(self, session: Session, methods: Collection[str]) -> None:
        self.session = session
        self.issues = MethodIssues(session, methods)
        self.standards = Standards(session)
        self._as_used: dict[tuple[int, tuple[str, ...]], StoredMethod] = {}

    def is_up_to_date(self, state: CalibrationState) -> bool:
        """Tell whether a calibration's results are those that it would get now."""
        if state.fingerprint is None:
            return False
        # Most have the standards that their version names, and that is quick to see.
        stored = self.issues.on(state.method, state.day)
        if stored and not state.standard_ids and state.failure is None:
            as_named = self.standards.with_standards_on(stored, state.day)
            if as_named.fingerprint == state.fingerprint:
                return True
        return self.choose(state).method.fingerprint == state.fingerprint

    def choose(self, state: CalibrationState, *, keeps_standards: bool = True) -> MethodChoice:
        stored = self.issues.on(state.method, state.day)
        if stored is None:
            first = self.issues.of(state.method)[0]
            return MethodChoice(first.method.failed(_before_first_issue(state, first.starts)))
        if not stored.method.model.standards:
            return MethodChoice(stored)
        try:
            return self._with_standards(state, stored, keeps_standards)
        except CalscopeError as error:
            return MethodChoice(stored.failed(error))

    def _with_standards(
        self, state: CalibrationState, stored: StoredMethod, keeps_standards: bool
    ) -> MethodChoice:
        earlier = self._last_budget(state)
        used_before = _uses_by_key(earlier.method) if earlier else {}
        in_file = self._named_in_file(state, stored.method.model, used_before)
        kept = {}
        if earlier and keeps_standards:
            kept = self._standards_to_keep(state, earlier, stored)
        kept = {place: standard for place, standard in kept.items() if place not in in_file}

        uses = {}
        for place in stored.method.model.standards:
            key = kept[place].id.casefold() if place in kept else in_file.get(place, place)
            use = used_before.get(key)
            if use is None or self.standards.still_has(use.standard):
                use = self._on_its_day(key, state, is_named=place in in_file)
            uses[place] = use
        return MethodChoice(self.standards.with_uses(stored, uses), kept)

    def _on_its_day(
        self, key: str, state: CalibrationState, *, is_named: bool
    ) -> FingerprintedStandard:
        if is_named and self.standards.is_calibrated_as(key, state.instrument, state.method):
            raise CalscopeError(
                f"its file names {quote(key)} as the standard, which is what it calibrates",
                "Name the standard that this one was compared with.",
            )
        try:
            return self.standards.on(key, state.day)
        except CalscopeError as error:
            if is_named or key not in self.standards.files:
                raise
            raise CalscopeError(error.cause, f"{error.remedy} {_IF_ANOTHER_WAS_USED}") from error

    def _named_in_file(
        self,
        state: CalibrationState,
        model: Model,
        used_before: Mapping[str, FingerprintedStandard],
    ) -> dict[str, str]:
        if not state.standard_ids:
            return {}
        labels = {key: StandardLabel.of_use(use.standard) for key, use in used_before.items()}
        labels.update(self.standards.labels)
        return standards_by_place(state.standard_ids, model.standards, labels)

    def _standards_to_keep(
        self, state: CalibrationState, last_budget: _LastBudget, stored: StoredMethod
    ) -> dict[str, StandardInUse]:
        """Give the standards of its earlier results that stay, though the version names others."""
        earlier = last_budget.method
        valid_from = stored.method.valid_from
        is_new_issue = valid_from is not None and valid_from != earlier.method.valid_from
        kept = {}
        for place, earlier_place in _same_places(stored.method.model, earlier.method.model).items():
            standard = earlier.standards[earlier_place]
            key = standard.id.casefold()
            if key == place or key not in self._relied_on[state.method]:
                continue
            # The correction of a file may be that of a standard which it named wrongly.
            if last_budget.named_before.intersection([key, standard.serial.casefold()]):
                continue
            # An issue that names another standard says from which day that one was used.
            if is_new_issue and place != earlier_place and state.id not in self._certified:
                continue
            kept[place] = standard
        return kept

    def _last_budget(self, state: CalibrationState) -> _LastBudget | None:
        """Find the calibration's last budget, or else that of a version which it corrects."""
        if state.version_id is not None and state.failure is None:
            return _LastBudget(self._method_as_used(state.version_id, state.standard_uses or []))
        evaluation = None
        if state.version_id is not None:
            evaluation = newest_evaluation(self.session, state.id, Evaluation.failure.is_(None))
        names: list[str] = []
        number = state.supersedes or self._first_twins.get(state.id)
        while evaluation is None and number is not None:
            predecessor = self.session.get_one(CalibrationRow, number)
            evaluation = newest_evaluation(self.session, number, Evaluation.failure.is_(None))
            names = predecessor.standard_ids
            number = predecessor.supersedes
        if evaluation is None:
            return None
        method = self._method_as_used(evaluation.version_id, evaluation.standard_uses)
        return _LastBudget(method, frozenset(name.casefold() for name in names))

    def _method_as_used(self, version_id: int, uses: Sequence[str]) -> StoredMethod:
        key = (version_id, tuple(uses))
        if key not in self._as_used:
            self._as_used[key] = method_as_used(self.session, version_id, uses)
        return self._as_used[key]

    @cached_property
    def _first_twins(self) -> dict[int, int]:
        """For a calibration that seems to be an earlier one under another name, that one."""
        first = aliased(CalibrationRow)
        second = aliased(CalibrationRow)
        query = (
            select(Twin.second_id, Twin.first_id)
            .join(first, first.id == Twin.first_id)
            .join(second, second.id == Twin.second_id)
            .where(first.method_id == second.method_id, first.date == second.date)
        )
        return dict(self.session.connection().execute(query).all())

    @cached_property
    def _certified(self) -> set[int]:
        return set(self.session.scalars(select(SectionRow.calibration_id)))

    @cached_property
    def _relied_on(self) -> defaultdict[str, set[str]]:
        """For each method, the standards that a certificate or a scope of it has rested on."""
        uses = _uses_relied_on().subquery()
        query = (
            select(MethodVersion.method_id, StandardUse.standard_id)
            .join(uses, uses.c.version_id == MethodVersion.id)
            .join(StandardUse, StandardUse.fingerprint == uses.c.fingerprint)
        )
        keys = defaultdict(set)
        for method, standard in self.session.execute(query):
            keys[method].add(standard.casefold())
        return keys


def _uses_relied_on() -> CompoundSelect[int, str]:
    """Select the versions and standards behind certificates, and approved or submitted scopes."""
    revisions = union(select(ApprovalRow.revision), select(SubmissionRow.revision))
    capabilities = union(
        select(EntryRow.capability_id).where(EntryRow.revision.in_(revisions)),
        # An imported entry has no curves of its own, and rests on those that it is rated against.
        select(RatingRow.capability_id),
    )
    behind_scopes = select(
        CapabilityRow.version_id, func.unnest(CapabilityRow.standard_uses).label("fingerprint")
    ).where(CapabilityRow.id.in_(capabilities))
    is_its_result = (SectionRow.calibration_id == Evaluation.calibration_id) & (
        func.coalesce(SectionRow.result_number, 1) == Evaluation.result_number
    )
    behind_certificates = select(Evaluation.version_id, func.unnest(Evaluation.standard_uses)).join(
        SectionRow, is_its_result
    )
    return union(behind_scopes, behind_certificates)


def _uses_by_key(method: StoredMethod) -> dict[str, FingerprintedStandard]:
    return {
        standard.id.casefold(): FingerprintedStandard(standard, fingerprint)
        for standard, fingerprint in zip(
            method.standards.values(), method.standard_uses, strict=True
        )
    }


def _same_places(model: Model, earlier: Model) -> dict[str, str]:
    """Pair each standard that a model names with the one that an earlier model named there.

    They are paired by their inputs' names. If one is left over on each side, its input was renamed.
    """
    places: dict[str, str] = {}
    for name, model_input in model.inputs.items():
        earlier_input = earlier.inputs.get(name)
        if model_input.standard and earlier_input and earlier_input.standard:
            places.setdefault(model_input.standard, earlier_input.standard)
    for place in model.standards:
        if place in earlier.standards:
            places.setdefault(place, place)
    new = [place for place in model.standards if place not in places]
    dropped = [place for place in earlier.standards if place not in places.values()]
    if len(new) == 1 and len(dropped) == 1:
        places[new[0]] = dropped[0]
    return places


def _before_first_issue(state: CalibrationState, starts: date) -> CalscopeError:
    return CalscopeError(
        f"the method is valid from {starts}, and has no earlier issue",
        f"If it serves that day too: calscope reevaluate {quote(state.method)} --reason …",
    )
