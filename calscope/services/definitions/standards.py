"""The standards in use, and each method's standards as they stand on a day."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import any_, func, select
from sqlalchemy.orm import Session

from calscope.analysis.standards.chain import Chain, order_methods
from calscope.analysis.standards.choice import StandardLabel, keys_named
from calscope.analysis.standards.history import InHouse, Standard
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError, quote, suggest
from calscope.models.calibrations import CalibrationRow
from calscope.models.definitions import ActiveStandard, StandardRow, StandardVersion, active_files
from calscope.models.fingerprints import standard_fingerprint
from calscope.models.mapping.standard_uses import store_use
from calscope.models.results import NEWEST_OF_CALIBRATION, Evaluation
from calscope.models.settlements import instrument_aliases
from calscope.models.standard_uses import StandardUse
from calscope.notices import NoticeKind, Severity
from calscope.readers.standards.bundle import read_bundle
from calscope.readers.standards.standard_file import parse_standard
from calscope.services.definitions.in_house_standards import own_certificates
from calscope.services.definitions.methods import StoredMethod, active_methods
from calscope.services.definitions.versions import DefinitionKind, LoadReport, load_folder
from calscope.services.workspace.laboratory import Laboratory

STANDARD_ID_SHARED = NoticeKind(
    "standard-id-shared",
    "{name} is also the id of {other}. Give each standard its own.",
    Severity.REFUSAL,
)

parse_stored_standard = lru_cache(maxsize=2048)(parse_standard)
"""`parse_standard` with a cache, as a run asks for the same few files many times."""


def load_standards(lab: Laboratory, run: int) -> LoadReport:
    """Bring the stored standards into step with the files in standards/."""
    if not lab.workspace.standards.exists():
        lab.workspace.standards.mkdir()  # Git keeps no empty folder.
    kind = DefinitionKind(
        noun="standard",
        identity_table=StandardRow,
        version_table=StandardVersion,
        active_table=ActiveStandard,
        read=read_bundle,
        checked_id=_checked_id,
        id_shared=STANDARD_ID_SHARED,
    )
    return load_folder(lab, run, lab.workspace.standards, kind)


def _checked_id(bundle: bytes, path: Path) -> str:
    return parse_stored_standard(bundle, path.stem).id


def methods_in_order(lab: Laboratory) -> list[list[str]]:
    """List the methods level by level, each after those that calibrate its standards."""
    with lab.transaction() as session:
        return Standards(session).levels()


class FingerprintedStandard(NamedTuple):
    """A standard as it stands on a day, and the hash under which that is stored."""

    standard: StandardInUse
    fingerprint: str


class Standards:
    """The standards in use, as one transaction sees them.

    An in-house standard is as its method's results stand by then. The `key` of a standard is its
    id in lower case.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        self.rows = {row.name.casefold(): row for row in active_files(session, ActiveStandard)}
        """Each standard's stored file."""
        self.files = {
            key: parse_stored_standard(row.content, row.name) for key, row in self.rows.items()
        }
        """Each standard as its file has it, without the laboratory's own calibrations."""
        # Caches, as a run asks for each calibration's standards.
        self._histories: dict[str, Standard] = {}
        self._by_day: dict[tuple[str, date], FingerprintedStandard] = {}
        self._by_period: dict[tuple[str, object], FingerprintedStandard] = {}
        self._methods_with_standards: dict[tuple[int, tuple[str, ...]], StoredMethod] = {}

    @cached_property
    def _methods(self) -> dict[str, StoredMethod]:
        return active_methods(self.session)

    @cached_property
    def _calibrated_by(self) -> dict[str, str]:
        """Each in-house standard's method."""
        return {
            key: self._method_of(standard.in_house)
            for key, standard in self.files.items()
            if standard.in_house
        }

    def _method_of(self, in_house: InHouse) -> str:
        """Spell an in-house standard's method as that method's own file has it."""
        method_ids = {name.casefold(): name for name in self._methods}
        return method_ids.get(in_house.method.casefold(), in_house.method)

    @cached_property
    def _named_by_methods(self) -> dict[str, tuple[str, ...]]:
        return {name: stored.method.model.standards for name, stored in self._methods.items()}

    @cached_property
    def chain(self) -> Chain:
        """The order in which the methods depend on each other through in-house standards."""
        return order_methods(self._named_by_methods, self._calibrated_by)

    def levels(self) -> list[list[str]]:
        """Order the methods by the standards that they name, and that their calibrations used.

        Over the years, two methods may each have served the other. Then today's order stands, and
        the next run catches up with any result that it has left behind.
        """
        if not self._calibrated_by:
            return self.chain.levels
        uses = {name: set(keys) for name, keys in self._named_by_methods.items()}
        in_files = select(CalibrationRow.method_id, func.unnest(CalibrationRow.standard_ids))
        is_used = StandardUse.fingerprint == any_(Evaluation.standard_uses)
        in_results = (
            select(CalibrationRow.method_id, StandardUse.standard_id)
            .select_from(CalibrationRow)
            .join(Evaluation, NEWEST_OF_CALIBRATION)
            .join(StandardUse, is_used)
        )
        for method, name in self.session.execute(in_files.union(in_results)):
            if method in uses:
                uses[method].update(keys_named(name, self.labels))
        with_the_past = order_methods(uses, self._calibrated_by)
        if with_the_past.circles.keys() == self.chain.circles.keys():
            return with_the_past.levels
        return self.chain.levels

    @cached_property
    def labels(self) -> dict[str, StandardLabel]:
        return {key: StandardLabel.of(standard) for key, standard in self.files.items()}

    def still_has(self, used: StandardInUse) -> bool:
        """Tell whether a standard that a result used still has its file."""
        key = used.id.casefold()
        if key not in self.files:
            return False
        return self.files[key].serial == used.serial or self.history(key).is_the_item_of(used)

    def last_known(self, used: StandardInUse) -> Standard:
        """Give a standard that a result used, with all its certificates that are on record.

        If its file has gone, or now describes another item, they are those of its last version.
        """
        if self.still_has(used):
            return self.history(used.id.casefold())
        query = select(StandardVersion).filter_by(standard_id=used.id)
        for version in self.session.scalars(query.order_by(StandardVersion.id.desc())).all():
            standard = parse_stored_standard(version.file.content, used.id)
            standard = self._with_own_calibrations(standard)
            if standard.is_the_item_of(used):
                return standard
        raise CalscopeError(f"no stored file describes the standard {quote(used.id)}")

    def accuracy_classes(self, used: Iterable[StandardInUse]) -> dict[str, float | None]:
        """Give the class that each of these standards has in its file, if it has both."""
        keys = [standard.id.casefold() for standard in used]
        return {key: self.files[key].accuracy_class for key in keys if key in self.files}

    def instrument_of(self, in_house: InHouse) -> str:
        """Give the name that an in-house standard's calibrations go by."""
        return self._aliases.get(in_house.instrument, in_house.instrument)

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return instrument_aliases(self.session)

    def is_calibrated_as(self, key: str, instrument: str, method: str) -> bool:
        """Tell whether a standard takes its certificates from that instrument's calibrations."""
        in_house = self.files[key].in_house if key in self.files else None
        if in_house is None:
            return False
        return self.instrument_of(in_house) == instrument and self._calibrated_by[key] == method

    def with_standards_on(self, stored: StoredMethod, day: date) -> StoredMethod:
        """Give a method its standards as they stand on that day, or else the reason why not."""
        try:
            on_day = {key: self.on(key, day) for key in stored.method.model.standards}
        except CalscopeError as error:
            return stored.failed(error)
        return self.with_uses(stored, on_day)

    def with_uses(
        self, stored: StoredMethod, on_day: Mapping[str, FingerprintedStandard]
    ) -> StoredMethod:
        """Give a method these standards, each in the place of one that it names."""
        fingerprints = tuple([use.fingerprint for use in on_day.values()])
        setting = (stored.version_id, fingerprints)
        if setting not in self._methods_with_standards:
            self._methods_with_standards[setting] = replace(
                stored,
                standards={key: use.standard for key, use in on_day.items()},
                standard_uses=fingerprints,
            )
        return self._methods_with_standards[setting]

    def on(self, key: str, day: date) -> FingerprintedStandard:
        """Give a standard as it stands on that day, or refuse if it has no certificate then."""
        if (key, day) not in self._by_day:
            history = self.history(key)
            period = (key, history.period_of(day))
            if period not in self._by_period:
                standard = history.on(day)
                fingerprint = standard_fingerprint(standard)
                self._by_period[period] = FingerprintedStandard(standard, fingerprint)
            self._by_day[key, day] = self._by_period[period]
        return self._by_day[key, day]

    def store_uses(self, methods: Iterable[StoredMethod]) -> None:
        """Store these methods' standards as the methods used them."""
        uses: dict[str, tuple[StandardInUse, int]] = {}
        for stored in methods:
            standards = stored.standards.values()
            for standard, fingerprint in zip(standards, stored.standard_uses, strict=True):
                # One whose file is gone has been taken from the store.
                if row := self.rows.get(standard.id.casefold()):
                    uses[fingerprint] = (standard, row.version_id)
        # In one order, so that two workers cannot wait for each other.
        for fingerprint in sorted(uses):
            standard, version_id = uses[fingerprint]
            store_use(self.session, standard, fingerprint, version_id)

    def history(self, key: str) -> Standard:
        """Give a standard with all its certificates, the laboratory's own calibrations included."""
        if key not in self.files:
            known = suggest(key, (standard.id for standard in self.files.values()))
            remedy = f"{known} Standards are the files in standards/.".strip()
            raise CalscopeError(f"there is no standard {quote(key)}", remedy)
        if key not in self._histories:
            self._require_its_method(key)
            self._histories[key] = self._with_own_calibrations(self.files[key])
        return self._histories[key]

    def _require_its_method(self, key: str) -> None:
        """Refuse an in-house standard that rests on itself, or whose method is not in use."""
        standard = self.files[key]
        if standard.in_house is None:
            return
        method = self._calibrated_by[key]
        if key in self.chain.circles:
            raise CalscopeError(
                f"the standard {quote(standard.id)} rests on itself: {self.chain.circles[key]}",
                "Give one standard of the circle an outside certificate in place of [in_house].",
            )
        if method not in self._methods:
            cause = f"the standard {quote(standard.id)} names the method {quote(method)}"
            raise CalscopeError(f"{cause}, which is not in use", suggest(method, self._methods))

    def _with_own_calibrations(self, standard: Standard) -> Standard:
        """Add an in-house standard's calibrations to the certificates in its file."""
        if standard.in_house is None:
            return standard
        method = self._method_of(standard.in_house)
        instrument = self.instrument_of(standard.in_house)
        certificates = own_certificates(self.session, standard, method, instrument)
        return replace(standard, certificates=(*certificates, *standard.certificates))
