"""A CMC statement, to and from its rows in `statement` and `subrange`."""

from calscope.analysis.statements.rows import Formula, Parameter, Span, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.models.capabilities import StatementRow, SubrangeRow


def statement_row(statement: Statement, capability_id: int | None) -> StatementRow:
    """`capability_id` names the curves that it covers; an imported statement has none."""
    parameter = statement.parameter
    return StatementRow(
        capability_id=capability_id,
        form=statement.form,
        unit=statement.unit,
        uncertainty_unit=statement.uncertainty_unit,
        is_relative=statement.is_relative,
        digits=statement.digits,
        max_excess=statement.max_excess,
        symbol=statement.symbol,
        parameter_label=parameter.label if parameter else None,
        parameter_unit=parameter.unit if parameter else None,
        wording=list(statement.wording),
        subranges=[
            _subrange_row(number, subrange)
            for number, subrange in enumerate(statement.subranges, start=1)
        ],
    )


def statement_of(row: StatementRow) -> Statement:
    parameter = None
    if row.parameter_unit is not None:
        parameter = Parameter(label=row.parameter_label or "", unit=row.parameter_unit)
    return Statement(
        form=row.form,
        unit=row.unit,
        uncertainty_unit=row.uncertainty_unit,
        is_relative=row.is_relative,
        digits=row.digits,
        max_excess=row.max_excess,
        symbol=row.symbol,
        parameter=parameter,
        wording=tuple(row.wording),
        subranges=tuple(_subrange_of(subrange) for subrange in row.subranges),
    )


def _subrange_row(number: int, subrange: Subrange) -> SubrangeRow:
    row = SubrangeRow(
        number=number,
        low=subrange.low,
        high=subrange.high,
        u_low=subrange.u_low,
        u_high=subrange.u_high,
        excludes_low=subrange.excludes_low,
    )
    if formula := subrange.formula:
        row.family = formula.family
        row.coefficients = list(formula.coefficients)
        row.of_magnitude = formula.of_magnitude
        row.as_q = formula.as_q
        row.expression = formula.expression
    if band := subrange.band:
        row.band_low = band.low
        row.band_high = band.high
        row.band_excludes_low = band.excludes_low
    return row


def _subrange_of(row: SubrangeRow) -> Subrange:
    formula = None
    if row.family and row.coefficients:
        formula = Formula(
            family=row.family,
            coefficients=tuple(row.coefficients),
            of_magnitude=bool(row.of_magnitude),
            as_q=bool(row.as_q),
        )
    band = None
    if row.band_low is not None and row.band_high is not None:
        band = Span(low=row.band_low, high=row.band_high, excludes_low=bool(row.band_excludes_low))
    return Subrange(
        low=row.low,
        high=row.high,
        u_low=row.u_low,
        u_high=row.u_high,
        excludes_low=row.excludes_low,
        formula=formula,
        band=band,
    )
