"""A certificate as a Digital Calibration Certificate of schema 3.3.0, with the PDF's figures."""

from collections.abc import Iterator

from lxml import etree

from calscope.analysis.conformity.certificate import Certificate
from calscope.analysis.conformity.visit import final_verdict
from calscope.reports.certificates import certificate_text, conformity_text
from calscope.reports.certificates.dcc_elements import (
    DCC,
    Element,
    Texts,
    group,
    optional,
)
from calscope.reports.certificates.dcc_results import DCC_VERDICTS, IN_CMC, SectionWriter, software
from calscope.reports.toolkit.language import language_of

_UNKNOWN_COUNTRY = "ZZ"


def certificate_xml(certificate: Certificate, language: str) -> bytes:
    writer = _Writer(certificate, language)
    sections = [SectionWriter(certificate, section, language) for section in certificate.sections]
    root = DCC.digitalCalibrationCertificate(
        writer.administrative_data(),
        DCC.measurementResults(*[section.measurement_result() for section in sections]),
        schemaVersion="3.3.0",
    )
    content: bytes = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return content


class _Writer:
    """A maker of the administrative data, in one language. The schema fixes their order."""

    def __init__(self, certificate: Certificate, language: str) -> None:
        self.certificate = certificate
        self.language = language_of(language)
        self.texts = Texts(language)

    def administrative_data(self) -> Element:
        order = self.certificate.order
        issue = self.certificate.issue
        signer = self.texts.named("person", issue.by if issue else "–")
        return DCC.administrativeData(
            DCC.dccSoftware(software(self.texts)),
            self._core_data(),
            DCC.items(self._item()),
            self._laboratory(),
            DCC.respPersons(DCC.respPerson(signer, DCC.mainSigner("true"))),
            self.texts.contact("customer", order.customer, order.customer_address),
            DCC.statements(*self._statements()),
        )

    def _core_data(self) -> Element:
        _ = self.language
        order = self.certificate.order
        issue = self.certificate.issue
        order_number = None
        if order.number:
            order_number = self._identifications(
                _("Order"), issuer="customer", value=order.number, ref_type="basic_orderNo"
            )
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
        _ = self.language
        order = self.certificate.order
        return self.texts.named(
            "item",
            certificate_text.item_name(self.certificate, _),
            self.texts.named("manufacturer", order.manufacturer) if order.manufacturer else None,
            optional("model", order.model),
            self._identifications(
                _("Identification"),
                issuer="other",
                value=order.instrument,
                ref_type="basic_serialNo",
            ),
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
            (_("Place of calibration"), [certificate.order.location]),
            (_("Traceability"), [certificate_text.traceability(certificate, _)]),
            (_("Opinions and interpretations"), list(conformity_text.opinions(certificate, _))),
            (
                _("Notes"),
                [certificate_text.reservations(_), certificate_text.records(certificate, _)],
            ),
        ]
        yield self._on_accreditation()
        for name, sentences in statements:
            if any(sentences):
                yield self.texts.named("statement", name, self.texts.of("declaration", *sentences))
        if certificate.order.due:
            yield self.texts.named(
                "statement",
                _("Next calibration"),
                self.texts.of("declaration", certificate_text.due(certificate.order, _)),
                optional("date", certificate.order.due),
                ref_type="basic_recalibration",
            )
        if certificate.judged:
            yield self._statement_of_conformity()

    def _on_accreditation(self) -> Element:
        _ = self.language
        declaration = self.texts.of(
            "declaration", certificate_text.accreditation(self.certificate, _)
        )
        statement = self.texts.named(
            "statement", _("Scope of Accreditation"), declaration, ref_type="basic_isInCMC"
        )
        statement.set("id", IN_CMC)
        return statement

    def _statement_of_conformity(self) -> Element:
        _ = self.language
        certificate = self.certificate
        sentences = [
            *conformity_text.verdicts(certificate, _),
            *conformity_text.explanation(certificate, _),
        ]
        norms = dict.fromkeys(each.specification.name for _section, each in certificate.judged)
        verdict = final_verdict(certificate.sections)
        return self.texts.named(
            "statement",
            conformity_text.statement_title(certificate, _),
            *[optional("norm", norm) for norm in norms],
            self.texts.of("declaration", *sentences),
            optional("conformity", DCC_VERDICTS[verdict] if verdict else None),
            ref_type="basic_conformity",
        )

    def _identifications(self, name: str, *, issuer: str, value: str, ref_type: str) -> Element:
        identification = DCC.identification(
            DCC.issuer(issuer),
            optional("value", value),
            self.texts.of("name", name),
            refType=ref_type,
        )
        return DCC.identifications(identification)
