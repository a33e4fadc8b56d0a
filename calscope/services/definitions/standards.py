"""The standards in use, and each method's standards as they stand on a day."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.standards.chain import Chain, order_methods
from calscope.analysis.standards.history import Standard, months_after
from calscope.analysis.standards.in_house import of_instrument, of_measure
from calscope.analysis.standards.in_use import Certificate, StandardInUse
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError, quote, suggest
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.definitions import ActiveStandard, StandardRow, StandardVersion, active_files
from calscope.models.fingerprints import standard_fingerprint
from calscope.models.mapping.functions import as_function
from calscope.models.mapping.standard_uses import chain_of, store_use
from calscope.models.results import Correction, Evaluation, PointResult
from calscope.readers.standards.bundle import bundled
from calscope.readers.standards.standard_file import parse_standard
from calscope.services.definitions.methods import StoredMethod, active_methods
from calscope.services.definitions.versions import Kind, LoadReport, load_folder
from calscope.services.workspace.laboratory import Laboratory

parse_stored_standard = lru_cache(maxsize=2048)(parse_standard)


def load_standards(lab: Laboratory, run: int) -> LoadReport:
    def checked_id(content: bytes, path: Path) -> str:
        return parse_stored_standard(content, path.stem).id

    if not lab.workspace.standards.exists():
        lab.workspace.standards.mkdir()  # Git keeps no empty folder.
    kind = Kind("standard", StandardRow, StandardVersion, ActiveStandard, checked_id, bundled)
    return load_folder(lab, run, lab.workspace.standards, kind)


class Standards:
    """Within one transaction. An in-house standard is as its method's results stand by then."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.rows = {row.name.casefold(): row for row in active_files(session, ActiveStandard)}
        self.files = {
            key: parse_stored_standard(row.content, row.name) for key, row in self.rows.items()
        }
        self._histories: dict[str, Standard] = {}
        self._on_day: dict[tuple[str, date], tuple[StandardInUse, str]] = {}
        self._in_period: dict[tuple[str, object], tuple[StandardInUse, str]] = {}
        self._settings: dict[tuple[int, tuple[str, ...]], StoredMethod] = {}

    @cached_property
    def _methods(self) -> dict[str, StoredMethod]:
        return active_methods(self.session)

    @cached_property
    def _calibrated_by(self) -> dict[str, str]:
        ids = {name.casefold(): name for name in self._methods}
        own = {key: item.in_house.method for key, item in self.files.items() if item.in_house}
        return {key: ids.get(method.casefold(), method) for key, method in own.items()}

    @cached_property
    def chain(self) -> Chain:
        uses = {name: item.method.model.standards for name, item in self._methods.items()}
        return order_methods(uses, self._calibrated_by)

    def set_for(self, stored: StoredMethod, day: date) -> StoredMethod:
        try:
            found = {key: self.on(key, day) for key in stored.method.model.standards}
        except CalscopeError as error:
            return stored.failed(error)
        marks = tuple([mark for _, mark in found.values()])
        if (setting := (stored.version_id, marks)) not in self._settings:
            uses = {key: use for key, (use, _) in found.items()}
            self._settings[setting] = replace(stored, standards=uses, standard_uses=marks)
        return self._settings[setting]

    def on(self, key: str, day: date) -> tuple[StandardInUse, str]:
        """The standard, and its fingerprint."""
        if (key, day) not in self._on_day:
            history = self.history(key)
            if (period := (key, history.period_of(day))) not in self._in_period:
                use = history.on(day)
                self._in_period[period] = use, standard_fingerprint(use)
            self._on_day[key, day] = self._in_period[period]
        return self._on_day[key, day]

    def keep(self, methods: Iterable[StoredMethod]) -> None:
        """Store their standards as they used them."""
        uses = {
            mark: (use, self.rows[key].version_id)
            for stored in methods
            for (key, use), mark in zip(stored.standards.items(), stored.standard_uses, strict=True)
        }
        # In one order, so that two workers cannot wait for each other.
        for mark, (use, version_id) in sorted(uses.items()):
            store_use(self.session, use, mark, version_id)

    def history(self, key: str) -> Standard:
        if key not in self.files:
            known = suggest(key, (item.id for item in self.files.values()))
            remedy = f"{known} Standards are the files in standards/.".strip()
            raise CalscopeError(f"there is no standard {quote(key)}", remedy)
        if key not in self._histories:
            standard = self.files[key]
            own = self._own_certificates(key) if standard.in_house else ()
            self._histories[key] = replace(standard, certificates=(*own, *standard.certificates))
        return self._histories[key]

    def _own_certificates(self, key: str) -> list[Certificate]:
        standard, method = self.files[key], self._calibrated_by[key]
        assert standard.in_house is not None
        if key in self.chain.circles:
            raise CalscopeError(
                f"the standard {quote(standard.id)} rests on itself: {self.chain.circles[key]}",
                "Give one standard of the circle an outside certificate in place of [in_house].",
            )
        if method not in self._methods:
            cause = f"the standard {quote(standard.id)} names the method {quote(method)}"
            raise CalscopeError(f"{cause}, which is not in use", suggest(method, self._methods))
        row = CalibrationRow
        query = (
            select(row, Evaluation, Correction)
            .join(Evaluation, Evaluation.calibration_id == row.id)
            .join(Correction, Correction.calibration_id == row.id)
            .where(row.state == CURRENT, row.method_id == method, Evaluation.failure.is_(None))
            .where(row.instrument == standard.in_house.instrument)
            .order_by(row.date, row.id)
        )
        return [
            self._certificate(standard, calibration, budget, fit)
            for calibration, budget, fit in self.session.execute(query).all()
            if standard.in_house.is_measure or not fit.failure
        ]

    def _certificate(
        self, standard: Standard, row: CalibrationRow, budget: Evaluation, fit: Correction
    ) -> Certificate:
        unit, response = parse_unit(budget.unit), tuple[float, ...]()
        if standard.in_house and standard.in_house.is_measure:
            if fit.is_sensor:
                cause = f"the measure {quote(standard.id)} is calibrated by a sensor's method"
                raise CalscopeError(cause, "Its readings must be in the method's own unit.")
            point = PointResult
            columns = (
                point.reference,
                point.true_value,
                point.reading,
                point.value,
                point.u,
                point.dof,
            )
            found = self.session.execute(select(*columns).filter_by(calibration_id=row.id))
            table = of_measure(floats([tuple(one) for one in found]), unit, standard.unit)
        else:
            table, response = of_instrument(as_function(fit, budget), unit, standard.unit)
        above = chain_of(self.session, budget.standard_uses)
        return Certificate(
            f"calibration {row.id}",
            "",
            row.date,
            months_after(row.date, standard.interval_months),
            table,
            calibration=row.id,
            above=tuple(budget.standard_uses),
            ancestors=tuple(sorted({use.id.casefold() for use in above})),
            flaws=tuple(budget.flaws),
            response=response,
        )


def methods_in_order(lab: Laboratory) -> list[list[str]]:
    with lab.transaction() as session:
        return Standards(session).chain.levels
