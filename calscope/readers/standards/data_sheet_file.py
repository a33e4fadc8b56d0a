"""A standard's data sheet, from a table with a row for each function, range and band."""

import re
from collections.abc import Sequence

from calscope.analysis.rounding import exact
from calscope.analysis.standards.data_sheet import DataSheet, DataSheetRow
from calscope.analysis.units import PLAIN, Quantity, Unit, parse_unit
from calscope.errors import CalscopeError, located, quote
from calscope.readers.readings.headers import Header, read_header
from calscope.readers.tables.numbers import decimal_mark, parse_number
from calscope.readers.tables.table import Row, Table
from calscope.readers.tables.table_file import read_tables

_HEADERS = {
    "function": "function",
    "from": "from|range from|low",
    "to": "to|range to|high|up to",
    "band from": "(?:band|frequency|f) from",
    "band to": "(?:band|frequency|f) to",
    "limit": "limit|tolerance|accuracy|specification",
    "share": "share|gain|of (?:the )?(?:value|output|reading|setting)",
    "floor": "floor|offset",
}
_LAYOUT = "Head its columns function, from, to, band from, band to and limit."
_PLUS = re.compile(r"(?<![eE])\+")


def read_data_sheet(content: bytes, sheet: str, k: float | None) -> DataSheet:
    """Read a CSV file, or a workbook: the named `sheet`, or else all that have such a table."""
    rows: list[DataSheetRow] = []
    sheets = [sheet] if sheet else []
    for table in read_tables(content, sheets=sheets, is_header=lambda row: bool(_columns_in(row))):
        with table.locating():
            rows += _rows_of(table, rows)
    if not rows:
        raise CalscopeError("there is no table of limits in it", _LAYOUT)
    return DataSheet(rows=tuple(rows), k=k)


def _columns_in(row: Row) -> dict[str, tuple[int, Header]]:
    """Find the columns in a header. Any other row gives none."""
    columns: dict[str, tuple[int, Header]] = {}
    for position, cell in enumerate(row.cells):
        header = read_header(cell)
        for key, words in _HEADERS.items():
            if re.fullmatch(words, header.label.replace("_", " "), re.IGNORECASE):
                if key in columns and "to" in columns:
                    cause = f"two columns are headed {quote(header.label)}"
                    raise CalscopeError(cause, _LAYOUT, f"row {row.number}")
                columns[key] = position, header
    has_limit = columns.keys() & {"limit", "share", "floor"}
    return columns if has_limit and {"from", "to"} <= columns.keys() else {}


def _rows_of(table: Table, earlier: Sequence[DataSheetRow]) -> list[DataSheetRow]:
    start = next((index for index, row in enumerate(table.rows) if _columns_in(row)), None)
    if start is None:
        return []
    columns = _columns_in(table.rows[start])
    body = [row for row in table.rows[start + 1 :] if not row.cells[0].startswith("#")]
    terms = [
        (row.number, term)
        for row in body
        for key, (position, _header) in columns.items()
        if key != "function"
        for term in _terms_in(row.cell(position))
    ]
    mark = decimal_mark(terms, table.delimiter)
    rows = list(earlier)
    function = ""
    for row in body:
        with located(place=f"row {row.number}"):
            if len(row.cells) > len(table.rows[start].cells) and row.cells[-1]:
                raise CalscopeError("it has more cells than the header", "Correct it.")
            if "function" in columns:
                function = row.cell(columns["function"][0]) or function
            cells = _Cells(row, columns, mark)
            rows.append(_data_sheet_row(cells, function, rows))
            _refuse_overlap(rows)
    return rows[len(earlier) :]


def _terms_in(cell: str) -> list[str]:
    """Split "±(11 ppm + 2 µV)" into its terms. A workbook's number stays one."""
    if not re.search(r"[±(+]", cell):
        return [cell]
    terms = _PLUS.split(cell.lstrip("± ").removeprefix("(").removesuffix(")"))
    return [term.strip() for term in terms]


class _Cells:
    """The quantities in the cells of one row. A bare number has its header's unit."""

    def __init__(self, row: Row, columns: dict[str, tuple[int, Header]], mark: str) -> None:
        self.row = row
        self.columns = columns
        self.mark = mark

    def terms(self, key: str) -> list[Quantity]:
        if key not in self.columns:
            return []
        position, header = self.columns[key]
        quantities = []
        for term in _terms_in(self.row.cell(position)):
            parsed = parse_number(term, self.mark)
            if parsed is None:
                continue
            number, unit = parsed
            if number < 0:
                raise CalscopeError(
                    f"{quote(term)} is negative", "Give magnitudes. They serve for both signs."
                )
            quantities.append(
                Quantity(float(number), parse_unit(header.unit) if unit == PLAIN else unit)
            )
        return quantities

    def one(self, key: str) -> Quantity:
        terms = self.terms(key)
        if len(terms) != 1:
            raise CalscopeError(f"{quote(key)} needs one value", "Fill it in, with its unit.")
        if terms[0].unit == PLAIN and terms[0].magnitude:
            raise CalscopeError(f"{quote(key)} has no unit", "Give it in the cell or the header.")
        return terms[0]


def _data_sheet_row(cells: _Cells, function: str, earlier: Sequence[DataSheetRow]) -> DataSheetRow:
    first = next((row for row in earlier if row.function.casefold() == function.casefold()), None)
    unit = parse_unit(first.unit) if first else cells.one("to").unit
    low, high = _ends(cells.one("from"), cells.one("to"), unit)
    band = None
    band_unit = PLAIN
    if cells.terms("band from") or cells.terms("band to"):
        band_unit = (
            parse_unit(first.band_unit) if first and first.band else cells.one("band to").unit
        )
        band = _ends(cells.one("band from"), cells.one("band to"), band_unit)
    if first and bool(first.band) != bool(band):
        raise CalscopeError(
            f"only some rows of {quote(function)} have a band",
            "Give each its band, or make them two functions.",
        )

    terms = cells.terms("limit") + cells.terms("share") + cells.terms("floor")
    if any(term.unit == PLAIN and term.magnitude for term in terms):
        raise CalscopeError("a term of the limit has no unit", 'Write it like "11 ppm + 2 µV".')
    if not any(term.magnitude for term in terms):
        raise CalscopeError("it has no limit", 'Write it like "11 ppm + 2 µV".')
    shares, floors = _shares_and_floors(cells, unit)
    return DataSheetRow(
        function=first.function if first else function,
        unit=unit.symbol,
        low=low,
        high=high,
        band=band,
        band_unit=band_unit.symbol,
        share=sum(term.magnitude * term.unit.scale for term in shares),
        floor=sum(term.to(unit, difference=True) for term in floors),
    )


def _shares_and_floors(cells: _Cells, unit: Unit) -> tuple[list[Quantity], list[Quantity]]:
    """Part the terms of a limit. For a quantity in %, only the column `share` holds shares."""
    shares: list[Quantity] = []
    floors = []
    for key in ("limit", "share", "floor"):
        for term in cells.terms(key):
            is_share = term.unit.is_ratio and (key == "share" or not unit.is_ratio)
            if not is_share:
                floors.append(term)
            elif term.magnitude and (shares or key == "floor"):
                # Makers print "10 ppm + 3 ppm" for 10 ppm of the value and 3 ppm of the range.
                raise CalscopeError(
                    "the floor is a share, and may be a share of the range",
                    f"Work it out in {unit.symbol}. If both are shares of the value, add them up.",
                )
            elif term.magnitude:
                shares.append(term)
    return shares, floors


def _ends(low: Quantity, high: Quantity, unit: Unit) -> tuple[float, float]:
    ends = float(exact(low.to(unit))), float(exact(high.to(unit)))
    if ends[0] > ends[1]:
        raise CalscopeError("it runs downwards", "Put the lower end first.")
    return ends


def _refuse_overlap(rows: Sequence[DataSheetRow]) -> None:
    """Refuse the last row if an earlier one gives a limit for some of the same values."""
    last = rows[-1]
    for row in rows[:-1]:
        is_same_range = _overlap((row.low, row.high), (last.low, last.high))
        is_same_band = not row.band or not last.band or _overlap(row.band, last.band)
        if row.function == last.function and is_same_range and is_same_band:
            raise CalscopeError(
                "an earlier row has a limit for some of the same values",
                "Start each range where the one below it ends, and each band likewise.",
            )


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return first == second or max(first[0], second[0]) < min(first[1], second[1])
