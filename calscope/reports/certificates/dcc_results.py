"""One section of a certificate as a measurement result of a Digital Calibration Certificate."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from importlib.metadata import version

from calscope.analysis.calibrations.labels import AS_FOUND, AS_LEFT, STATE, in_order
from calscope.analysis.conformity import reported, rules, specification
from calscope.analysis.conformity.certificate import Certificate, Conformity, FunctionTable, Section
from calscope.analysis.conformity.decision import Interval
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.printed_figures import (
    PrintedPoint,
    printed,
    printed_limits,
    printed_percentage,
    printed_result,
    printed_value,
)
from calscope.analysis.conformity.visit import side_by_side
from calscope.analysis.derived.definition import RESULT
from calscope.analysis.derived.results import ResultValues
from calscope.analysis.rounding import exact
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.model import READING, REFERENCE
from calscope.analysis.units import PLAIN, Unit, parse_unit
from calscope.reports.certificates import (
    certificate_text,
    finding_text,
    function_text,
)
from calscope.reports.certificates.dcc_elements import (
    DCC,
    Element,
    ExpandedUncertainties,
    Texts,
    group,
    real_list,
    word_list,
)
from calscope.reports.certificates.results_text import ResultsText
from calscope.reports.toolkit.language import language_of

DCC_VERDICTS = {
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
# The status of the schema, and the refType, for each state.
_STATES = {
    AS_FOUND: ("beforeAdjustment", "basic_initialMeasurement"),
    AS_LEFT: ("afterAdjustment", "basic_repeatedMeasurement"),
}

IN_CMC = "in_cmc"
"""The id of the statement on accreditation, which each point's flag refers to."""


def software(texts: Texts) -> Element:
    return texts.named("software", "calscope", DCC.release(f"v{version('calscope')}"))


class SectionWriter:
    """A maker of one section's elements, in one language. The schema fixes their order."""

    def __init__(self, certificate: Certificate, section: Section, language: str) -> None:
        self.certificate = certificate
        self.section = section
        self.results = section.results
        self.language = language_of(language)
        self.texts = Texts(language)

    def measurement_result(self) -> Element:
        _ = self.language
        section = self.section
        method = certificate_text.method_words(section.method, _)
        results = [self._table_of_results()]
        results += [self._declared(each) for each in self.results.declared]
        for with_function, table in function_text.functions_to_print(self.certificate.sections):
            if with_function is section:
                results.append(self._function(table))
        if section.conformity:
            for finding in section.conformity.findings:
                if finding.decisions:
                    results.append(self._requirement(finding, section.conformity))
        state = _(certificate_text.STATES[section.state]) if section.state else ""
        return self.texts.named(
            "measurementResult",
            certificate_text.comma_separated(method.quantity, state.lower()),
            DCC.usedMethods(self.texts.named("usedMethod", method.document)),
            DCC.usedSoftware(software(self.texts)),
            group("measuringEquipments", *[self._standard(each) for each in section.standards]),
            DCC.influenceConditions(*self._conditions(method.remarks)),
            group("results", *results),
            ref_type=_STATES[section.state][1] if section.state else "",
        )

    def _conditions(self, remarks: str) -> Iterator[Element]:
        """There must be one at least, so the ambient conditions stand even if they are missing."""
        _ = self.language
        (ambient, conditions), *others = certificate_text.circumstances(self.section.order, _)
        for name, content in [(ambient, conditions or "–"), *others, (_("Remarks"), remarks)]:
            if content:
                data = DCC.data(self.texts.of("text", content))
                yield self.texts.named("influenceCondition", name, data)
        if self.section.state:
            state = _(certificate_text.STATES[self.section.state])
            status = DCC.status(_STATES[self.section.state][0])
            data = DCC.data(self.texts.of("text", state))
            yield self.texts.named("influenceCondition", state, status, data)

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
        rows = [printed(index, self.results) for index in range(len(points))]
        references = [row.reference for row in rows]
        readings = [row.reading for row in rows]
        columns = [
            self.texts.named(
                "quantity",
                certificate_text.column_name(REFERENCE, self.section, _),
                real_list(references, method.unit, is_level=True),
                ref_type="basic_referenceValue",
            ),
            self.texts.named(
                "quantity",
                certificate_text.column_name(READING, self.section, _) or _("Mean reading"),
                real_list(readings, method.model.reading_unit, is_level=True),
                ref_type="basic_measuredValue",
            ),
            self._column_of_results(rows),
        ]
        if method.bands:
            parameters = [exact(point.parameter or 0) for point in points]
            parameter_list = real_list(parameters, method.bands.unit, is_level=True)
            label = certificate_text.method_words(method, _).parameter
            columns.append(self.texts.named("quantity", label, parameter_list))
        if any(point.direction for point in points):
            directions = word_list(point.direction for point in points)
            columns.append(self.texts.named("quantity", _("Direction"), directions))
        for name in in_order({name: "" for point in points for name in point.labels}):
            if name != STATE:
                texts = word_list(point.labels.get(name, "") for point in points)
                heading = certificate_text.label_name(name, _)
                columns.append(self.texts.named("quantity", heading, texts))
        counts = word_list(str(point.readings) for point in points)
        columns.append(self.texts.named("quantity", _("Number of readings"), counts))
        (alone,) = side_by_side([self.section])
        sentences = ResultsText(alone, _).own_notes()
        sentences += certificate_text.general_notes(self.certificate, _)
        notes = self.texts.of("description", *sentences)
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
        in_cmc = self._flags(_("Accredited"), are_in_scope)
        in_cmc.set("refId", IN_CMC)
        in_cmc.set("refType", "basic_isInCMC")
        are_raised = [point.uncertainty.is_raised for point in results.points]
        return self.texts.named(
            "quantity",
            certificate_text.column_name(RESULT, self.section, _),
            real_list(values, results.method.unit, uncertainties, is_level=is_level),
            DCC.measurementMetaData(
                in_cmc,
                self._flags(_("U raised to the CMC"), are_raised),
            ),
            ref_type=_RESULT_REF_TYPES[results.kind],
        )

    def _flags(self, name: str, flags: Sequence[bool]) -> Element:
        listed = " ".join("true" if flag else "false" for flag in flags)
        return self.texts.named("metaData", name, DCC.validXMLList(listed))

    def _declared(self, declared: ResultValues) -> Element:
        """Give one of the method's own results, with the numbers of the points that have it."""
        _ = self.language
        indices = range(1 if declared.is_one_value else len(self.results.points))
        figures = {index: printed_result(declared, index, self.results) for index in indices}
        values = {index: figure for index, figure in figures.items() if figure is not None}
        if not values:
            return None
        name = declared.result.wording.label_in(_.code)
        listed = real_list(list(values.values()), declared.result.unit, is_level=declared.is_level)
        columns = [self.texts.named("quantity", name, listed)]
        if not declared.is_one_value:
            numbers = real_list([Decimal(index + 1) for index in values], PLAIN, is_level=False)
            columns.insert(0, self.texts.named("quantity", _("No."), numbers))
        return self.texts.named("result", name, DCC.data(DCC.list(*columns)))

    def _function(self, table: FunctionTable) -> Element:
        _ = self.language
        sentences = [function_text.function_formula(table, self.section.method, _)]
        if coefficients := function_text.coefficient_table(table, _):
            sentences += [
                f"{name} = {value} (u = {u})." for name, value, u, *_r in coefficients.rows
            ]
        content = DCC.data(self.texts.of("text", *sentences))
        return self.texts.named("result", _("Correction function"), content)

    def _requirement(self, finding: Finding, conformity: Conformity) -> Element:
        """Give the table of one requirement's decisions."""
        _ = self.language
        unit = parse_unit(finding_text.unit_of(finding, self.section))
        is_level = finding.requirement.characteristic == specification.RESULT
        if finding.declared:
            is_level = finding.declared.is_level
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
            verdicts = " ".join(DCC_VERDICTS[decision.verdict] for decision in decisions)
            metadata = DCC.metaData(DCC.conformityXMLList(verdicts), refType="basic_conformity")
            columns.append(DCC.measurementMetaData(metadata))
        name = finding_text.requirement_name(finding, self.section, _)
        return self.texts.named("result", name, DCC.data(DCC.list(*columns)))
