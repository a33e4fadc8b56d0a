"""A certificate as a Digital Calibration Certificate of schema 3.3.0, with the PDF's figures."""

from collections.abc import Iterator
from decimal import Decimal
from importlib.metadata import version

from lxml import etree

from calscope.analysis.conformity import reported, rules, specification
from calscope.analysis.conformity.certificate import Certificate, Conformity
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.rounding import exact, floor_percent
from calscope.analysis.units import PLAIN, parse_unit
from calscope.reports.certificates import certificate_text as words
from calscope.reports.certificates import conformity_text
from calscope.reports.certificates.dcc_elements import (
    DCC,
    Element,
    Expanded,
    Texts,
    group,
    optional,
    real_list,
)
from calscope.reports.toolkit.language import language_of

_CONFORMITY = dict(
    zip(rules.VERDICTS, ("pass", "conditionalPass", "conditionalFail", "fail"), strict=True)
)
_UNKNOWN_COUNTRY = "ZZ"


def certificate_xml(certificate: Certificate, language: str) -> bytes:
    writer = _Writer(certificate, language)
    root = DCC.digitalCalibrationCertificate(
        writer.administrative_data(), DCC.measurementResults(writer.result()), schemaVersion="3.3.0"
    )
    content: bytes = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return content


class _Writer:
    def __init__(self, certificate: Certificate, language: str) -> None:
        self.certificate = certificate
        self.language = language_of(language)
        self.texts = Texts(language)

    def administrative_data(self) -> Element:
        certificate, texts = self.certificate, self.texts
        order, issue, method = certificate.order, certificate.issue, certificate.measured.method
        lab = certificate.laboratory.in_language(self.language.code)
        item = texts.named(
            "item",
            order.item or method.object,
            texts.named("manufacturer", order.manufacturer) if order.manufacturer else None,
            optional("model", order.model),
            DCC.identifications(
                DCC.identification(DCC.issuer("other"), optional("value", order.instrument))
            ),
        )
        signer = DCC.respPerson(
            texts.named("person", issue.by if issue else "–"), DCC.mainSigner("true")
        )
        return DCC.administrativeData(
            DCC.dccSoftware(texts.named("software", "calscope", DCC.release(version("calscope")))),
            self._core_data(),
            DCC.items(item),
            group(
                "calibrationLaboratory",
                optional(
                    "calibrationLaboratoryCode",
                    certificate.is_accredited and lab.accreditation_number,
                ),
                texts.contact("contact", lab.name, lab.address),
            ),
            DCC.respPersons(signer),
            texts.contact("customer", order.customer, order.customer_address),
            DCC.statements(*self._statements()),
        )

    def _core_data(self) -> Element:
        order, issue, code = self.certificate.order, self.certificate.issue, self.language.code
        replaced = None
        if issue and issue.amends:
            replaced = DCC.reportAmendedSubstituted(
                DCC.typeOfChange("substituted"), optional("replacedUniqueIdentifier", issue.amends)
            )
        number = optional("value", order.number)
        return group(
            "coreData",
            DCC.countryCodeISO3166_1(self.certificate.country or _UNKNOWN_COUNTRY),
            *(DCC.usedLangCodeISO639_1(code), DCC.mandatoryLangCodeISO639_1(code)),
            optional("uniqueIdentifier", issue.number if issue else "DRAFT"),
            DCC.identifications(DCC.identification(DCC.issuer("customer"), number))
            if order.number
            else None,
            optional("receiptDate", order.received),
            optional("beginPerformanceDate", order.date),
            optional("endPerformanceDate", order.date),
            DCC.performanceLocation("other" if order.location else "laboratory"),
            optional("issueDate", issue and issue.day),
            replaced,
        )

    def _statements(self) -> Iterator[Element]:
        certificate, texts, _ = self.certificate, self.texts, self.language
        issue, conformity = certificate.issue, certificate.conformity
        for name, sentences in (
            (_("DRAFT"), [] if issue else [_("This is a preview. It has not been issued.")]),
            (_("Reason"), [issue.reason] if issue and issue.amends else []),
            (_("Scope of Accreditation"), [words.accreditation(certificate, _)]),
            (_("Place of calibration"), [certificate.order.location]),
            (_("Traceability"), [words.traceability(certificate, _)]),
            (_("Opinions and interpretations"), [*conformity_text.opinions(certificate, _)]),
            (_("Notes"), [words.reservations(_)]),
        ):
            if any(sentences):
                yield texts.named("statement", name, texts.of("declaration", *sentences))
        if conformity:
            yield texts.named(
                "statement",
                _("Statement of conformity") if conformity.rule else _("Probability of conformity"),
                optional("norm", conformity.specification.name),
                texts.of("declaration", *conformity_text.statement(conformity, certificate, _)),
                optional("conformity", conformity.verdict and _CONFORMITY[conformity.verdict]),
                kind="basic_conformity",
            )

    def result(self) -> Element:
        certificate, texts, _ = self.certificate, self.texts, self.language
        method, conformity = certificate.measured.method, certificate.conformity
        own = method.translations.get(_.code, {})
        standards = (
            texts.named(
                "measuringEquipment",
                words.standard_name(one),
                texts.of(
                    "description",
                    words.standard_source(one, _),
                    f"{_('Valid until')} {words.valid_until(one, _)}",
                ),
                kind="basic_normalUsed",
            )
            for one in certificate.standards
        )
        conditions = (
            texts.named("influenceCondition", name, DCC.data(texts.of("text", content)))
            for name, content in [
                *words.circumstances(certificate.order, _),
                (_("Remarks"), own.get("remarks", method.remarks)),
            ]
            if content
        )
        results = [self._points(), *self._function()]
        if conformity:
            results += [
                self._requirement(f, conformity) for f in conformity.findings if f.decisions
            ]
        return texts.named(
            "measurementResult",
            own.get("quantity", method.quantity),
            DCC.usedMethods(texts.named("usedMethod", own.get("document", method.document))),
            group("measuringEquipments", *standards),
            group("influenceConditions", *conditions),
            DCC.results(*results),
        )

    def _points(self) -> Element:
        certificate, texts, _ = self.certificate, self.texts, self.language
        measured = certificate.measured
        method, points = measured.method, measured.points
        rows = [words.printed(point, certificate) for point in points]

        def column(key: str) -> list[Decimal]:
            return [getattr(row, key) for row in rows]

        def flags(name: str, values: list[bool]) -> Element:
            listed = DCC.validXMLList(" ".join(str(value).lower() for value in values))
            return texts.named("metaData", name, listed)

        expanded = Expanded(column("U"), column("k"), [p.scaleb(-2) for p in column("percentage")])
        is_level = measured.kind == reported.OTHER
        quantities = [
            texts.named(
                "quantity",
                _("Reference value"),
                real_list(column("reference"), method.unit, is_level=True),
                kind="basic_referenceValue",
            ),
            texts.named(
                "quantity",
                _("Mean reading"),
                real_list(column("reading"), method.model.reading_unit, is_level=True),
                kind="basic_measuredValue",
            ),
            texts.named(
                "quantity",
                _(words.RESULTS[measured.kind]),
                real_list(column("value"), method.unit, expanded, is_level=is_level),
                DCC.measurementMetaData(
                    flags(_("Accredited"), [p.uncertainty.cmc is not None for p in points]),
                    flags(_("U raised to the CMC"), [p.uncertainty.is_raised for p in points]),
                ),
                kind={reported.ERROR: "basic_measurementError"}.get(
                    measured.kind, f"calscope_{measured.kind}"
                ),
            ),
        ]
        if method.bands:
            values = [exact(point.parameter or 0) for point in points]
            second = real_list(values, method.bands.unit, is_level=True)
            quantities.append(texts.named("quantity", method.bands.label, second))
        if any(point.direction for point in points):
            ways = DCC.charsXMLList(" ".join(point.direction or "-" for point in points))
            quantities.append(texts.named("quantity", _("Direction"), ways))
        notes = texts.of("description", *words.results_notes(certificate, _))
        return texts.named("result", _("Results"), notes, DCC.data(DCC.list(*quantities)))

    def _function(self) -> Iterator[Element]:
        certificate, texts, _ = self.certificate, self.texts, self.language
        if certificate.function:
            formula = texts.of("text", words.function_formula(certificate.function, certificate, _))
            yield texts.named("result", _("Correction function"), DCC.data(formula))

    def _requirement(self, finding: Finding, conformity: Conformity) -> Element:
        certificate, texts, _ = self.certificate, self.texts, self.language
        unit = parse_unit(conformity_text.unit_of(finding, certificate))
        is_level = finding.requirement.characteristic == specification.RESULT
        decisions = finding.decisions.values()
        values = [conformity_text.shown_value(finding, n, certificate) for n in finding.decisions]
        numbers = [Decimal(n + 1) for n in finding.decisions if n is not None]
        columns = [(_("No."), numbers, PLAIN, ""), (_("Result"), values, unit, "")]
        for name, key, kind in (
            (_("Limits"), "limits", "toleranceLimit"),
            *[(_("Acceptance limits"), "acceptance_limits", "acceptanceLimit")]
            * bool(conformity.rule),
        ):
            pairs = [
                conformity_text.shown_limits(limits, value)
                for one, value in zip(decisions, values, strict=True)
                if (limits := getattr(one, key))
            ]
            for side, end in enumerate(("Lower", "Upper")):
                ends = [own for pair in pairs if (own := pair[side]) is not None]
                columns += [(name, ends, unit, f"basic_{kind}{end}")] * (len(ends) == len(values))
        if finding.has_uncertainty:
            shares = [floor_percent(one.probability_of_conformity, 2) for one in decisions]
            columns.append((_("Probability of conformity"), shares, parse_unit("%"), ""))
        parts = [
            texts.named("quantity", name, real_list(own, of, is_level=is_level), kind=kind)
            for name, own, of, kind in columns
            if own
        ]
        if conformity.rule:
            verdicts = DCC.conformityXMLList(" ".join(_CONFORMITY[d.verdict] for d in decisions))
            parts.append(
                DCC.measurementMetaData(DCC.metaData(verdicts, refType="basic_conformity"))
            )
        name = conformity_text.requirement_name(finding, _)
        return texts.named("result", name, DCC.data(DCC.list(*parts)))
