"""The readings of a file's blocks and sheets put together, in one set of units."""

from collections import defaultdict
from dataclasses import replace

from calscope.analysis.calibrations.labels import RANGE, TEST
from calscope.analysis.method import FileHints, Method
from calscope.analysis.units import PLAIN, Unit
from calscope.errors import CalscopeError
from calscope.notices import Notice, NoticeKind
from calscope.readers.readings.column_units import prefix_shift
from calscope.readers.readings.headers import direction_of
from calscope.readers.readings.reading import TITLE, Reading, Readings
from calscope.readers.readings.same_points import ParsedBlock, refuse_same_points

MEANS_UNDER_ROW = NoticeKind("means-under-row", "The means under row {number} are not readings.")
MEANS_UNDER_COLUMN = NoticeKind(
    "means-under-column", "The means under column {number} are not readings."
)


def merge_blocks(
    all_blocks: list[ParsedBlock], hints: FileHints, method: Method | None
) -> Readings:
    """Put the blocks together, in the units of the first that has readings."""
    methods = [name for block in all_blocks for name in block.content.methods]
    blocks = [block for block in all_blocks if block.content.readings]
    if not blocks:
        blocks = all_blocks[:1]
    blocks, warnings = _without_means(blocks)
    units = blocks[0].content.units
    if len(blocks) > 1:
        _require_same_supplied_names(blocks)
        blocks = [
            _brought_into_line(block, units, direction)
            for block, direction in zip(blocks, _directions_in_titles(blocks), strict=True)
        ]
        refuse_same_points(blocks, hints, method.parameter if method else "")

    readings: list[Reading] = []
    notes: list[Notice] = []
    for block in blocks:
        table = block.block.table
        readings += block.content.readings
        notes += [table.on_sheet(note) for note in block.content.notes]
        warnings += [table.on_sheet(warning) for warning in block.content.warnings]
    if len(blocks) > 1:
        notes = list(dict.fromkeys(notes))
    return Readings(
        readings=_with_settled_labels(readings, method),
        units=units,
        notes=notes,
        warnings=warnings,
        methods=list(dict.fromkeys(methods)),
    )


def _with_settled_labels(readings: list[Reading], method: Method | None) -> list[Reading]:
    """Spell each label as it first comes, and make the titles tests where they tell rows apart."""
    if not any(reading.labels for reading in readings):
        return readings
    titles: dict[tuple[object, ...], set[str]] = defaultdict(set)
    for reading in readings:
        titles[_calibration_of(reading)].add(reading.labels.get(TITLE, "").casefold())
    uses_tests = method is not None and TEST in method.columns.labels
    spellings: dict[tuple[str, str], str] = {}
    settled = []
    for reading in readings:
        labels = dict(reading.labels)
        title = labels.pop(TITLE, "")
        if title and (uses_tests or len(titles[_calibration_of(reading)]) > 1):
            labels.setdefault(TEST, title)
        for name, text in labels.items():
            # In a unit, the case of a letter matters.
            plain = "".join((text if name == RANGE else text.casefold()).split())
            labels[name] = spellings.setdefault((name, plain), text)
        settled.append(reading._replace(labels=labels))
    return settled


def _calibration_of(reading: Reading) -> tuple[object, ...]:
    return reading.method, reading.instrument, reading.day, reading.state


def _without_means(blocks: list[ParsedBlock]) -> tuple[list[ParsedBlock], list[Notice]]:
    """Leave out, with a warning, the blocks that hold only means, unless all of them do."""
    kept = [block for block in blocks if not _holds_only_means(block)]
    if not kept:
        return blocks, []
    warnings = []
    for block in blocks:
        if _holds_only_means(block):
            table = block.block.table
            kind = table.row_or_column(MEANS_UNDER_ROW, MEANS_UNDER_COLUMN)
            warnings.append(table.on_sheet(kind(number=block.layout.header.number)))
    return kept, warnings


def _holds_only_means(block: ParsedBlock) -> bool:
    return all(column.header.is_mean for column in block.layout.columns["reading"])


def _directions_in_titles(blocks: list[ParsedBlock]) -> list[str]:
    """Give each block the direction that its title or sheet names, if the file has several."""
    directions = [direction_of(block.block.title) or direction_of(block.sheet) for block in blocks]
    if len(set(directions) - {""}) > 1:
        return directions
    return [""] * len(blocks)


def _require_same_supplied_names(blocks: list[ParsedBlock]) -> None:
    first_names = set(blocks[0].content.readings[0].supplied)
    for block in blocks[1:]:
        names = set(block.content.readings[0].supplied)
        if names != first_names:
            raise _given_in_some_blocks(min(names.symmetric_difference(first_names)), block)


def _brought_into_line(block: ParsedBlock, units: dict[str, Unit], direction: str) -> ParsedBlock:
    """Put a block's readings into the file's units, and give them their direction and sheet."""
    shifts = _prefix_shifts(block, units)
    readings = []
    for reading in block.content.readings:
        nominal = reading.nominal
        if nominal is not None:
            nominal = nominal.scaleb(shifts.get("nominal", 0))
        supplied = {
            name: value.scaleb(shifts.get(name, 0)) for name, value in reading.supplied.items()
        }
        converted = reading._replace(
            reference=reading.reference.scaleb(shifts["reference"]),
            reading=reading.reading.scaleb(shifts["reading"]),
            nominal=nominal,
            supplied=supplied,
            direction=reading.direction or direction,
            sheet=block.sheet,
        )
        readings.append(converted)
    return replace(block, content=replace(block.content, readings=readings, units=units))


def _prefix_shifts(block: ParsedBlock, file_units: dict[str, Unit]) -> dict[str, int]:
    """Find, for each role, the power of ten from the block's unit to the file's.

    Only a prefix may change from block to block, so that no digit changes.
    """
    block_units = block.content.units
    shifts = {}
    for role in sorted(block_units.keys() | file_units.keys()):
        if role not in block_units or role not in file_units:
            raise _given_in_some_blocks(role, block)
        here = block_units[role]
        elsewhere = file_units[role]
        shift = prefix_shift(here, elsewhere)
        if shift is None or (here == PLAIN) != (elsewhere == PLAIN):
            raise CalscopeError(
                f"the {role} has {here.symbol or 'no unit'} here, "
                f"and {elsewhere.symbol or 'no unit'} elsewhere",
                "Use one unit for it throughout the file.",
                _place_of_header(block),
            )
        shifts[role] = shift
    return shifts


def _given_in_some_blocks(role: str, block: ParsedBlock) -> CalscopeError:
    return CalscopeError(
        f"only some of the file's blocks or sheets give the {role}",
        "Give it in all of them, or split the file.",
        _place_of_header(block),
    )


def _place_of_header(block: ParsedBlock) -> str:
    return block.block.table.place_in_file(f"row {block.layout.header.number}")
