"""What tests of several layers share."""

import ast
import io
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from pypdf import PdfReader
from scipy import stats
from typer.testing import CliRunner

from calscope.analysis.method import FileHints
from calscope.cli import app
from calscope.notices import NoticeKind
from calscope.readers.methods.method_file import parse_method
from calscope.readers.readings.readings_file import read_file
from calscope.readers.tables.table_file import read_tables
from calscope.runtime import postgres_programs
from calscope.services.calculators.budget import evaluate_budget

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "calscope" / "example" / "methods"
CALIPER = (EXAMPLES / "caliper.toml").read_text(encoding="utf-8")
OHMMETER = (EXAMPLES / "ohmmeter.toml").read_text(encoding="utf-8")
CALIPER_POINTS = (0.5, 21.2, 51.4, 71.5, 101.6, 126.8, 150.0)

# One Type B term of u = 1 µm, so that the readings' scatter shows plainly in the CMC.
GAUGE = """
id = "gauge"
quantity = "Length"
object = "Dial gauges"
document = "P-1"
unit = "mm"
uncertainty_unit = "µm"
range = ["0 mm", "100 mm"]
model = "reading - reference + d"
coverage = "fixed"
k = 2

[inputs.d]
u = "1 µm"
"""
TRACED_GAUGE = GAUGE.replace("reference + d", "(reference + d)").replace(
    'u = "1 µm"', 'standard = "blocks"'
)
BLOCKS = 'unit = "mm"\n'


def certificate(day, points):
    """A made-up one, from rows of x in mm and of the correction and U in µm."""
    rows = ", ".join(f'{{at = {x}, correction = "{c} µm", U = "{u} µm"}}' for x, c, u in points)
    head = f'[[certificates]]\nnumber = "{day}"\nissuer = "N"\ndate = {day}\nk = 2\n'
    return f"{head}points = [{rows}]\n"


def made_up_dcc(**columns):
    """By refType: the values, their D-SI unit and any expanded uncertainties at k = 2."""
    columns = columns or {
        "referenceValue": ("273.15 373.15", "kelvin"),
        "measurementError": ("0.02 -0.05", "kelvin", "0.01 0.04"),
    }

    def quantity(kind, values, unit, expanded=""):
        expanded = expanded and (
            f"<si:expandedUncXMLList><si:uncertaintyXMLList>{expanded}</si:uncertaintyXMLList>"
            "<si:coverageFactorXMLList>2</si:coverageFactorXMLList></si:expandedUncXMLList>"
        )
        return (
            f'<quantity refType="basic_{kind}"><si:realListXMLList>'
            f"<si:valueXMLList>{values}</si:valueXMLList><si:unitXMLList>\\{unit}</si:unitXMLList>"
            f"{expanded}</si:realListXMLList></quantity>\n"
        )

    return f"""<?xml version="1.0"?>
<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si"
 schemaVersion="3.2.1"><administrativeData><coreData><uniqueIdentifier>T-1</uniqueIdentifier>
<endPerformanceDate>2026-04-12</endPerformanceDate></coreData>
<items><item><identifications><identification><value>P-17</value></identification>
</identifications></item></items>
<calibrationLaboratory><contact><name><content>Supplier</content></name></contact>
</calibrationLaboratory></administrativeData>
<measurementResults><measurementResult><results><result><data><list>
{"".join(quantity(kind, *column) for kind, column in columns.items())}
</list></data></result></results></measurementResult></measurementResults>
</digitalCalibrationCertificate>"""


def method_of(text):
    return parse_method(text.encode())


def budget_of(text, at=(), readings=()):
    return evaluate_budget(method_of(text), at, readings)


def read(content, method=None, **hints):
    content = content.encode() if isinstance(content, str) else content
    tables = read_tables(content, hints.get("encoding", ""), hints.get("sheets", ()))
    return read_file(tables, FileHints(**hints), method)


def pairs(content, **hints):
    readings = read(content, **hints).readings
    return [(float(item.reference), float(item.reading)) for item in readings]


def reference_file(name):
    """A file of outside reference data, which is not part of the project."""
    path = ROOT.parent / "shared" / "reference" / name
    if not path.exists():
        pytest.skip("the outside reference data are absent")
    return path


def gauge_readings(deviation, points=(0, 50, 100), pairs=5):
    """Simulated readings whose standard deviation at each point is exactly `deviation`."""
    offset = deviation * ((2 * pairs - 1) / (2 * pairs)) ** 0.5
    rows = [f"{x},{x + sign * offset:.9f}" for x in points for sign in (1, -1) * pairs]
    return "\n".join(["reference (mm),reading (mm)", *rows, ""])


def gauge_cmc(deviation):
    """In µm, from one such file: the budget with s at its 84 % bound for ν = 27, rounded up."""
    upper = deviation * math.sqrt(27 / stats.chi2.ppf(0.16, 27))
    return math.ceil(10 * 2 * math.hypot(1, upper)) / 10


def pdf_pages(content):
    pages = PdfReader(io.BytesIO(content)).pages
    return [" ".join(page.extract_text().split()) for page in pages]


def calscope(*arguments, status=0):
    """Run a command in this process."""
    result = CliRunner().invoke(app, [str(item) for item in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def calscope_json(*arguments, status=0):
    return json.loads(calscope(*arguments, "--json", status=status).stdout)


def bare_environment():
    """Without a workspace or a server. Which build of PostgreSQL is under test stays."""
    return {
        key: value
        for key, value in os.environ.items()
        if key == postgres_programs.VARIABLE or not key.startswith(("CALSCOPE_", "PREFECT_"))
    }


def start_calscope(*arguments, inherit=False):
    """Start a command as a user would: in its own process, by default with no server given."""
    environment = dict(os.environ) if inherit else bare_environment()
    return subprocess.Popen(
        [sys.executable, "-m", "calscope", *map(str, arguments)],
        env=environment | {"PYTHONUTF8": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def processes_in(folder):
    """The names of the live processes that work inside the folder, as both servers do."""
    processes = psutil.process_iter(["cwd", "name"])
    inside = (p for p in processes if p.info["cwd"] and Path(p.info["cwd"]).is_relative_to(folder))
    return [process.info["name"] for process in inside]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def declared_notices():
    """Each kind of notice that a module of the package declares, read from the source."""
    kinds = []
    for path in (ROOT / "calscope").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "NoticeKind(" not in source:
            continue
        for statement in ast.parse(source).body:
            call = statement.value if isinstance(statement, ast.Assign) else None
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "NoticeKind":
                code, template = (ast.literal_eval(argument) for argument in call.args[:2])
                kinds.append(NoticeKind(code, template))
    return kinds
