"""Each procedure of the library, from its blank bench sheet to a CMC and a certificate.

The readings are simulated. The published examples are on the validation page.
"""

import io
import random
import re
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from dcclib.validation import SchematronValidator
from lxml import etree

from calscope.services.workspace.library import procedures
from laboratories import prepared_once
from support import calscope, calscope_json, pdf_pages, reference_file

NAMES = [procedure.name for procedure in procedures()]
LAB = 'name = "L"\naddress = "Street 1"\ncountry = "DE"\naccreditation_number = "K-1"\n'
ORDER = """
instrument = "{name} 1"
date = 2026-03-02
customer = "A customer"
customer_address = "Road 2"
item = "Simulated"
conditions = "20 °C"

[conformity]
request = "statement"
specification = "{name}"
rule = {{ name = "simple", set_by = "customer" }}
"""
LINES = {"date:": date(2026, 3, 2), "operator:": "A. N."}
LINES |= {"t_w (°C):": 20.0, "t_a (°C):": 20.0, "p (hPa):": 1013, "h:": 50}
RESOLUTIONS = {
    "balance": 0.1,
    "caliper": 0.01,
    "chamber": 0.1,
    "micrometer": 0.001,
    "pressure-gauge": 0.001,
    "torque-wrench": 0.01,
}


def platinum(t):
    """The resistance of a Pt100 by IEC 60751."""
    return 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t**2 - 4.183e-12 * (t - 100) * min(t, 0) ** 3)


def cell_of(name, header, row, noise):
    """Simulate one empty cell of a sheet, from the cells that its row has."""

    def near(value, deviation, decimals):
        return round(value + noise.gauss(0, deviation), decimals)

    match name:
        case "balance":
            load = row["load (g)"]
            return None if header == "weights" else near(load * 1.000005, 1e-4 * (load > 0), 4)
        case "caliper":
            return near(row["reference (mm)"] + 0.01, 0.004, 2)
        case "micrometer":
            return near(row["reference (mm)"] + 0.002, 0.0005, 3)
        case "chamber":
            is_display = header.startswith("display")
            return (
                row["set point (°C)"] if is_display else near(row["set point (°C)"] + 0.3, 0.05, 2)
            )
        case "gauge-blocks":
            return f"B{row['nominal (mm)']}" if header == "piece" else near(80, 8, 0)
        case "multimeter":
            digits = {"as found": 3, "as left": 0}.get(header)
            return None if digits is None else round(row["applied"] + digits * row["resolution"], 3)
        case "pipette":
            # At 20 °C and 1013 hPa, a milligram of water is 1.0029 µL (ISO 8655-6, table A.1).
            return near((row["nominal (µL)"] + 0.2) / 1.0029, 0.02, 3)
        case "pressure-gauge":
            pressure = row["reference (bar)"]
            return near(pressure + (0.02 + 0.01 * ("down" in header)) * (pressure > 0), 0.001, 3)
        case "prt" if header.startswith("reference"):
            return near(row["set point (°C)"], 0.003, 4)
        case "prt":
            return near(platinum(row["reference (°C)"] + 0.1), 0.0004, 4)
        case "thermocouple":
            return 1000.0 if header.startswith("reference") else near(36256 + 39, 1.5, 0)
        case "torque-wrench":
            return near(row["indication (N·m)"] + 0.1, 0.01, 3)
        case "weights":
            return near(0.05 if header.startswith("B") else 0, 0.002, 3)


def filled_in(blank, name):
    noise = random.Random(name)
    workbook = openpyxl.load_workbook(blank)
    headers = None
    for cells in workbook.active.iter_rows():
        values = [cell.value for cell in cells]
        first = str(values[0])
        if first.endswith(":"):
            usual = {**LINES, "instrument:": f"{name} 1"}.get(first, RESOLUTIONS.get(name))
            cells[1].value = values[1] or usual
        elif not any(value is not None for value in values):
            headers = None
        elif headers is None:
            headers = [value for value in values if value] if values[1] else None
        else:
            row = dict(zip(headers, values, strict=False))
            for header, cell in zip(headers, cells, strict=False):
                if cell.value is None:
                    cell.value = row[header] = cell_of(name, header, row, noise)
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


@pytest.fixture
@prepared_once
def library(lab):
    lab.write("lab.toml", LAB)
    for name in NAMES:
        calscope("library", "add", name)
        lab.write(f"inbox/{name}.xlsx", filled_in(lab.root / f"sheets/{name}.xlsx", name))
        lab.write(f"orders/{name}.toml", ORDER.format(name=name))
    for path in (lab.root / "standards").glob("*.toml"):
        entered = path.read_text(encoding="utf-8").replace('"EXAMPLE"', '"SIM-1"')
        lab.write(f"standards/{path.name}", entered)
    lab.run()
    calscope("scope", "approve", "--by", "Ann", "--reason", "Some have no best device yet")
    return lab


def issue(name):
    return calscope_json("certificate", f"{name} 1", "--issue", "--by", "Ann")


# The error that was simulated at the last point, and how far noise and corrections may move it.
ERRORS = {
    "balance": (0.0011 - 0.0001, 0.0003),
    "caliper": (0.01, 0.007),
    "chamber": (-0.3, 0.02),
    "gauge-blocks": (80e-6, 12e-6),
    "micrometer": (0.002, 0.001),
    "multimeter": (0, 1e-9),
    "pipette": (0.2, 0.03),
    "pressure-gauge": (0.025, 0.003),
    "prt": (0.1, 0.005),
    "thermocouple": (1.0, 0.2),
    "torque-wrench": (-0.1, 0.02),
    "weights": (10000.055, 0.005),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_filled_sheet_gives_an_accredited_certificate(library, name):
    answer = issue(name)
    assert (answer["accredited"], answer["verdict"], answer["missing"]) == (True, "pass", [])
    points = [point for section in answer["sections"] for point in section["points"]]
    assert all(point["in_scope"] and point["U"] >= point["cmc"] * (1 - 1e-9) for point in points)
    expected, tolerance = ERRORS[name]
    assert points[-1]["value"] == pytest.approx(expected, abs=tolerance)

    text = " ".join(pdf_pages(Path(answer["files"][0]).read_bytes()))
    assert not re.search(r"\w_\w|\de[-+−]\d", text)
    schematron = SchematronValidator.for_dcc().validate_file(answer["files"][1])
    assert schematron.is_valid, schematron.failed_assertions
    assert calscope_json("verify")["ok"]


@pytest.mark.slow
def test_one_sheet_gives_most_methods_their_best_device(library):
    """A handheld meter does not span the calibrator, and a thermocouple is read only four times."""
    entries = calscope_json("scope", "show")["entries"]
    provisional = {entry["method"] for entry in entries if entry["provisional"]}
    assert provisional == {"aci", "acv", "dci", "dcv", "res", "thermocouple"}


@pytest.mark.slow
def test_the_xml_of_each_fits_the_schema(library):
    schema = etree.XMLSchema(etree.parse(reference_file("dcc/xsd/v3.3.0/dcc.xsd")))
    for name in NAMES:
        schema.assertValid(etree.parse(calscope_json("certificate", f"{name} 1")["files"][1]))


def test_adding_overwrites_nothing(lab):
    mine = lab.write("standards/e2-weights.toml", "# mine")
    added = calscope_json("library", "add", "balance")
    assert added["kept"] == [str(mine)]
    assert mine.read_text() == "# mine"
    assert str(lab.root / "sheets/balance.xlsx") in added["files"]


def test_an_unknown_name_gets_a_suggestion(lab):
    assert "'pipette'" in calscope("library", "add", "pipete", status=1).stderr


def test_no_certificate_is_issued_on_the_examples_standard(lab):
    lab.write("lab.toml", LAB)
    calscope("library", "add", "weights")
    lab.write("inbox/a.xlsx", filled_in(lab.root / "sheets/weights.xlsx", "weights"))
    lab.write("orders/a.toml", ORDER.format(name="weights"))
    lab.run()
    refusal = calscope("certificate", "weights 1", "--issue", "--by", "Ann", status=1).stderr
    assert "the example's values of the standard" in refusal


def test_side_tests_without_a_state_serve_found_and_left(lab):
    calscope("library", "add", "balance")
    corners = "".join(f"{name},100,100.0005\n" for name in ("centre", "A", "B", "C", "D"))
    lab.write(
        "inbox/balance/B/2026-03-02.csv",
        "resolution: 0.1 mg\n\nRepeatability\nload (g),indication (g)\n"
        "100,100.0004\n100,100.0005\n100,100.0006\n\n"
        f"Eccentricity\nposition,load (g),indication (g)\n{corners}\n"
        "Errors of indication\nweights,load (g),as found (g),as left (g)\n50,50,50.0009,50.0001\n",
    )
    lab.run()
    sections = calscope_json("certificate", "B")["sections"]
    errors = {section["state"]: section["points"][0]["value"] for section in sections}
    assert errors == pytest.approx({"as-found": 0.0009, "as-left": 0.0001})
