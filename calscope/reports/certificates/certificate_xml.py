"""A certificate as a Digital Calibration Certificate of schema 3.3.0, with the PDF's figures."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from importlib.metadata import version

from lxml import etree

from calscope.analysis.conformity import reported, rules, specification
from calscope.analysis.conformity.certificate import Certificate, Conformity, FunctionTable
from calscope.analysis.conformity.decision import Interval
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.printed_figures import (
    PrintedPoint,
    printed,
    printed_limits,
    printed_percentage,
    printed_value,
)
from calscope.analysis.rounding import exact
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.units import PLAIN, Unit, parse_unit
from calscope.reports.certificates import certificate_text, conformity_text
from calscope.reports.certificates.dcc_elements import (
    DCC,
    Element,
    ExpandedUncertainties,
    Texts,
    group,
    optional,
    real_list,
)
from calscope.reports.toolkit.language import language_of

_DCC_VERDICTS = {
    rules.PASS: "pass",
    rules.CONDITIONAL_PASS: "conditionalPass",
    rules.CONDITIONAL_FAIL: "conditionalFail",
    rules.FAIL: "fail",
}
_RESULT_REF_TYPES = {
    reported.ERROR: "basic_measurementError",
    reported.CORRECTION: "calscope_correction",
    reported.OTHER: "calscope_result",
}
_UNKNOWN_COUNTRY = "ZZ"


def certificate_xml(certificate: Certificate, language: str) -> bytes:
    writer = _Writer(certificate, language)
    root = DCC.digitalCalibrationCertificate(
        writer.administrative_data(),
        DCC.measurementResults(writer.measurement_result()),
        schemaVersion="3.3.0",
    )
    content: bytes = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return content


class _Writer:
    """A maker of one certificate's elements, in one language. The schema fixes their order."""

    def __init__(self, certificate: Certificate, language: str) -> None:
        self.certificate = certificate
        self.results = certificate.results
        self.language = language_of(language)
        self.texts = Texts(language)

    def administrative_data(self) -> Element:
        order = self.certificate.order
        issue = self.certificate.issue
        software = self.texts.named("software", "calscope", DCC.release(version("calscope")))
        signer = self.texts.named("person", issue.by if issue else "–")
        return DCC.administrativeData(
            DCC.dccSoftware(software),
            self._core_data(),
            DCC.items(self._item()),
            self._laboratory(),
            DCC.respPersons(DCC.respPerson(signer, DCC.mainSigner("true"))),
            self.texts.contact("customer", order.customer, order.customer_address),
            DCC.statements(*self._statements()),
        )

    def _core_data(self) -> Element:
        order = self.certificate.order
        issue = self.certificate.issue
        order_number = None
        if order.number:
            order_number = _identifications(issuer="customer", value=order.number)
        replaced = None
        if issue and issue.amends:
            replaced = DCC.reportAmendedSubstituted(
                DCC.typeOfChange("substituted"), optional("replacedUniqueIdentifier", issue.amends)
            )
        return group(
            "coreData",
            DCC.countryCodeISO3166_1(self.certificate.country or _UNKNOWN_COUNTRY),
            DCC.usedLangCodeISO639_1(self.language.code),
            DCC.mandatoryLangCodeISO639_1(self.language.code),
            optional("uniqueIdentifier", issue.number if issue else "DRAFT"),
            order_number,
            optional("receiptDate", order.received),
            optional("beginPerformanceDate", order.date),
            optional("endPerformanceDate", order.date),
            DCC.performanceLocation("other" if order.location else "laboratory"),
            optional("issueDate", issue.day if issue else None),
            replaced,
        )

    def _item(self) -> Element:
        order = self.certificate.order
        return self.texts.named(
            "item",
            order.item or self.results.method.object,
            self.texts.named("manufacturer", order.manufacturer) if order.manufacturer else None,
            optional("model", order.model),
            _identifications(issuer="other", value=order.instrument),
        )

    def _laboratory(self) -> Element:
        lab = self.certificate.laboratory.in_language(self.language.code)
        accreditation_number = lab.accreditation_number if self.certificate.is_accredited else ""
        return group(
            "calibrationLaboratory",
            optional("calibrationLaboratoryCode", accreditation_number),
            self.texts.contact("contact", lab.name, lab.address),
        )

    def _statements(self) -> Iterator[Element]:
        """Give the statements, but for any that has nothing to say."""
        _ = self.language
        certificate = self.certificate
        issue = certificate.issue
        statements = []
        if issue is None:
            statements.append((_("DRAFT"), [_("This is a preview. It has not been issued.")]))
        elif issue.amends:
            statements.append((_("Reason"), [issue.reason]))
        statements += [
            (_("Scope of Accreditation"), [certificate_text.accreditation(certificate, _)]),
            (_("Place of calibration"), [certificate.order.location]),
            (_("Traceability"), [certificate_text.traceability(certificate, _)]),
            (_("Opinions and interpretations"), list(conformity_text.opinions(certificate, _))),
            (
                _("Notes"),
                [certificate_text.reservations(_), certificate_text.records(certificate, _)],
            ),
        ]
        for name, sentences in statements:
            if any(sentences):
                yield self.texts.named("statement", name, self.texts.of("declaration", *sentences))
        if certificate.conformity:
            yield self._statement_of_conformity(certificate.conformity)

    def _statement_of_conformity(self, conformity: Conformity) -> Element:
        sentences = conformity_text.statement(conformity, self.certificate, self.language)
        verdict = _DCC_VERDICTS[conformity.verdict] if conformity.verdict else None
        return self.texts.named(
            "statement",
            conformity_text.statement_title(conformity, self.language),
            optional("norm", conformity.specification.name),
            self.texts.of("declaration", *sentences),
            optional("conformity", verdict),
            ref_type="basic_conformity",
        )

    def measurement_result(self) -> Element:
        _ = self.language
        certificate = self.certificate
        method = certificate_text.method_words(self.results.method, _)
        standards = [self._standard(standard) for standard in certificate.standards]

        circumstances = certificate_text.circumstances(certificate.order, _)
        circumstances.append((_("Remarks"), method.remarks))
        conditions = [
            self.texts.named("influenceCondition", name, DCC.data(self.texts.of("text", content)))
            for name, content in circumstances
            if content
        ]

        results = [self._table_of_results()]
        if certificate.function:
            results.append(self._function(certificate.function))
        if certificate.conformity:
            for finding in certificate.conformity.findings:
                if finding.decisions:
                    results.append(self._requirement(finding, certificate.conformity))
        return self.texts.named(
            "measurementResult",
            method.quantity,
            DCC.usedMethods(self.texts.named("usedMethod", method.document)),
            group("measuringEquipments", *standards),
            group("influenceConditions", *conditions),
            DCC.results(*results),
        )

    def _standard(self, standard: StandardInUse) -> Element:
        _ = self.language
        source = certificate_text.standard_source(standard, _)
        validity = _("Valid until") + " " + certificate_text.valid_until(standard, _)
        return self.texts.named(
            "measuringEquipment",
            certificate_text.standard_name(standard),
            self.texts.of("description", source, validity),
            ref_type="basic_normalUsed",
        )

    def _table_of_results(self) -> Element:
        _ = self.language
        method = self.results.method
        points = self.results.points
        rows = [printed(point, self.results) for point in points]
        references = [row.reference for row in rows]
        readings = [row.reading for row in rows]
        columns = [
            self.texts.named(
                "quantity",
                _("Reference value"),
                real_list(references, method.unit, is_level=True),
                ref_type="basic_referenceValue",
            ),
            self.texts.named(
                "quantity",
                _("Mean reading"),
                real_list(readings, method.model.reading_unit, is_level=True),
                ref_type="basic_measuredValue",
            ),
            self._column_of_results(rows),
        ]
        if method.bands:
            parameters = [exact(point.parameter or 0) for point in points]
            parameter_list = real_list(parameters, method.bands.unit, is_level=True)
            columns.append(self.texts.named("quantity", method.bands.label, parameter_list))
        if any(point.direction for point in points):
            directions = DCC.charsXMLList(" ".join(point.direction or "-" for point in points))
            columns.append(self.texts.named("quantity", _("Direction"), directions))
        counts = DCC.charsXMLList(" ".join(str(point.readings) for point in points))
        columns.append(self.texts.named("quantity", _("Number of readings"), counts))
        notes = self.texts.of("description", *certificate_text.results_notes(self.certificate, _))
        return self.texts.named("result", _("Results"), notes, DCC.data(DCC.list(*columns)))

    def _column_of_results(self, rows: Sequence[PrintedPoint]) -> Element:
        """Give the results with their uncertainties, and how each stands to the scope."""
        _ = self.language
        results = self.results
        values = [row.value for row in rows]
        uncertainties = ExpandedUncertainties(
            U=[row.U for row in rows],
            k=[row.k for row in rows],
            probability=[row.probability for row in rows],
        )
        is_level = results.kind == reported.OTHER
        are_in_scope = [point.uncertainty.is_in_scope for point in results.points]
        are_raised = [point.uncertainty.is_raised for point in results.points]
        return self.texts.named(
            "quantity",
            _(certificate_text.RESULTS[results.kind]),
            real_list(values, results.method.unit, uncertainties, is_level=is_level),
            DCC.measurementMetaData(
                self._flags(_("Accredited"), are_in_scope),
                self._flags(_("U raised to the CMC"), are_raised),
            ),
            ref_type=_RESULT_REF_TYPES[results.kind],
        )

    def _flags(self, name: str, flags: Sequence[bool]) -> Element:
        listed = " ".join("true" if flag else "false" for flag in flags)
        return self.texts.named("metaData", name, DCC.validXMLList(listed))

    def _function(self, table: FunctionTable) -> Element:
        _ = self.language
        formula = certificate_text.function_formula(table, self.certificate, _)
        content = DCC.data(self.texts.of("text", formula))
        return self.texts.named("result", _("Correction function"), content)

    def _requirement(self, finding: Finding, conformity: Conformity) -> Element:
        """Give the table of one requirement's decisions."""
        _ = self.language
        unit = parse_unit(conformity_text.unit_of(finding, self.certificate))
        is_level = finding.requirement.characteristic == specification.RESULT
        decisions = list(finding.decisions.values())
        values = [printed_value(finding, index, self.results) for index in finding.decisions]
        columns = []

        def add_column(name: str, figures: list[Decimal], unit: Unit, ref_type: str = "") -> None:
            listed = real_list(figures, unit, is_level=is_level)
            columns.append(self.texts.named("quantity", name, listed, ref_type=ref_type))

        def add_limits(name: str, intervals: Sequence[Interval | None], ref_type: str) -> None:
            """Add a column for each side on which every point has a limit."""
            pairs = [
                printed_limits(interval, value)
                for interval, value in zip(intervals, values, strict=True)
                if interval is not None
            ]
            lower = [pair.lower for pair in pairs if pair.lower is not None]
            upper = [pair.upper for pair in pairs if pair.upper is not None]
            if len(lower) == len(values):
                add_column(name, lower, unit, ref_type=f"{ref_type}Lower")
            if len(upper) == len(values):
                add_column(name, upper, unit, ref_type=f"{ref_type}Upper")

        if finding.point_indices:
            numbers = [Decimal(index + 1) for index in finding.point_indices]
            add_column(_("No."), numbers, PLAIN)
        add_column(_("Result"), values, unit)
        limits = [decision.limits for decision in decisions]
        add_limits(_("Limits"), limits, "basic_toleranceLimit")
        if conformity.rule:
            acceptance_limits = [decision.acceptance_limits for decision in decisions]
            add_limits(_("Acceptance limits"), acceptance_limits, "basic_acceptanceLimit")
        if finding.has_uncertainty:
            percentages = [
                printed_percentage(decision.probability_of_conformity) for decision in decisions
            ]
            add_column(_("Probability of conformity"), percentages, parse_unit("%"))
        if conformity.rule:
            verdicts = " ".join(_DCC_VERDICTS[decision.verdict] for decision in decisions)
            metadata = DCC.metaData(DCC.conformityXMLList(verdicts), refType="basic_conformity")
            columns.append(DCC.measurementMetaData(metadata))
        name = conformity_text.requirement_name(finding, _)
        return self.texts.named("result", name, DCC.data(DCC.list(*columns)))


def _identifications(*, issuer: str, value: str) -> Element:
    return DCC.identifications(DCC.identification(DCC.issuer(issuer), optional("value", value)))
