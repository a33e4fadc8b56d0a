"""A calibrator's data sheet: its forms, the row that holds, and the library's CMCs that follow."""

import math
import tomllib
from datetime import date

import numpy as np
import pytest

from calscope import CalscopeError, evaluate_budget, load_method, state_cmc
from calscope.readers.standards.data_sheet_file import read_data_sheet
from sheet_budgets import evaluated
from support import ROOT
from workbooks import xlsx

DAY = date(2026, 6, 1)
HEADER = "function,from,to,band from,band to,limit\n"
LIMITS = f"""{HEADER}DCV,0 V,330 mV,,,25 ppm + 2 µV
DCV,0.33 V,33 V,,,15 ppm + 20 µV
ACV,33 mV,33 V,45 Hz,10 kHz,160 ppm + 0.1 mV
ACV,33 mV,33 V,10 kHz,50 kHz,350 ppm + 0.2 mV
ACV,33 V,1000 V,45 Hz,1 kHz,280 ppm + 8 mV
ACV,33 V,1000 V,1 kHz,10 kHz,0.032 % + 9 mV
"""
METER = """
unit = "V"
range = ["-1000 V", "1000 V"]
model = "reading - (reference + d)"
repeatability = "none"
inputs.d = { standard = "calibrator", function = "DCV" }
"""
AC_METER = METER.replace("DCV", "ACV").replace("-1000 V", "0.033 V")
AC_METER += 'constants.f = "1 kHz"\ncmc.parameter = "f"\n[[bands]]\nrange = ["45 Hz", "50 kHz"]'


def method_with(folder, content=LIMITS, text=METER, keys=""):
    name = "limits.csv" if isinstance(content, str) else "limits.xlsx"
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    certificate = '[[certificates]]\nnumber = "1"\nissuer = "N"\ndate = 2026-01-01'
    standards = f'[data_sheet]\nfile = "{name}"\n{keys}\n{certificate}'
    (folder / "calibrator.toml").write_text(standards, encoding="utf-8")
    (folder / "methods").mkdir()
    (folder / "methods" / "meter.toml").write_text(text, encoding="utf-8")
    return load_method(folder / "methods" / "meter.toml", folder, DAY)


FORMS = {
    "csv": LIMITS,
    "decimal commas": LIMITS.replace(",", ";").replace(".", ","),
    "as printed": f"{HEADER}DCV,0,0.33 V,,,±(25 µV/V + 2 µV)\n,0.33 V,33 V,,,±(0.0015 % + 2e-5 V)",
    "workbook": xlsx({"Limits": [line.split(",") for line in LIMITS.splitlines()]}),
    "workbook of numbers": xlsx(
        {
            "Cover": [["Specifications for one year"]],
            "DC": [
                ["Function", "From (mV)", "To (V)", "Share (ppm)", "Floor (µV)"],
                ["DCV", 0, 0.33, 25, 2],
                ["DCV", 330, 33, 15, 20],
            ],
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_the_table_gives_the_same_limits(tmp_path, form):
    budget = evaluate_budget(method_with(tmp_path, FORMS[form]), [0, 0.1, 10])
    assert budget.u * math.sqrt(3) == pytest.approx([2e-6, 4.5e-6, 170e-6])


def test_limits_with_a_coverage_factor_are_divided_by_it(tmp_path):
    budget = evaluate_budget(method_with(tmp_path, keys="k = 2.58"), [10])
    assert budget.u == pytest.approx([170e-6 / 2.58])


@pytest.mark.parametrize("sign", [1, -1])
def test_an_end_that_two_ranges_share_belongs_to_the_smaller_in_either_sign(tmp_path, sign):
    budget = evaluate_budget(method_with(tmp_path), [sign * 0.33, sign * 0.3301])
    assert budget.u * math.sqrt(3) == pytest.approx([10.25e-6, 24.9515e-6])


def test_at_the_end_of_a_methods_range_the_row_inside_it_holds(tmp_path):
    method = method_with(tmp_path, text=METER.replace("-1000 V", "0.33 V"))
    assert evaluate_budget(method, [0.33]).u * math.sqrt(3) == pytest.approx([24.95e-6])


def ac_budget(folder, volts, hertz):
    sheet = f"reference (V),reading (V),f (Hz)\n{volts},{volts},{hertz}\n"
    return evaluated(method_with(folder, text=AC_METER), sheet).budget


@pytest.mark.parametrize(
    ("volts", "hertz", "millivolts"),
    [
        (10, 45, 1.7),
        (10, 5000, 1.7),
        (10, 10000, 1.7),
        (10, 10001, 3.7),
        (10, 50000, 3.7),
        (33, 5000, 5.38),
        (100, 1000, 36),
        (100, 5000, 41),
    ],
)
def test_each_range_has_its_own_bands_and_a_shared_end_is_the_lower_ones(
    tmp_path, volts, hertz, millivolts
):
    budget = ac_budget(tmp_path, volts, hertz)
    assert 1000 * budget.u * math.sqrt(3) == pytest.approx([millivolts])
    assert not [text for text in budget.warnings(0) if "data sheet" in text]


@pytest.mark.parametrize(("volts", "hertz"), [(100, 20000), (1100, 1000)])
def test_a_point_beyond_the_data_sheet_is_warned_of(tmp_path, volts, hertz):
    warnings = ac_budget(tmp_path, volts, hertz).warnings(0)
    assert [text for text in warnings if "its data sheet gives no limit" in text]


def test_the_column_of_shares_holds_shares_also_for_a_quantity_in_percent():
    (row,) = read_data_sheet(b"from,to,share,floor\n0 %,100 %,2 %,0.1 %\n", "", None).rows
    assert (row.share, row.floor) == pytest.approx((0.02, 0.1))


FIRST_ROW = HEADER + "DCV,0 V,1 V,,,10 ppm + 1 µV\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FIRST_ROW + "DCV,0.5 V,10 V,,,10 ppm", "an earlier row has a limit"),
        (FIRST_ROW + "DCV,10 V,1 V,,,10 ppm", "runs downwards"),
        (FIRST_ROW + "DCV,-10 V,-1 V,,,10 ppm", "is negative"),
        (FIRST_ROW + "DCV,1,10,,,10 ppm", "has no unit"),
        (FIRST_ROW + "DCV,1 V,,,,10 ppm", "needs one value"),
        (FIRST_ROW + "DCV,1 A,10 A,,,10 ppm", "cannot be converted"),
        (FIRST_ROW + "DCV,1 V,10 V,,,10 ppm + 1 mA", "cannot be converted"),
        (FIRST_ROW + "DCV,1 V,10 V,,,10 + 1 µV", "has no unit"),
        (FIRST_ROW + "DCV,1 V,10 V,,,", "has no limit"),
        (FIRST_ROW + "DCV,1 V,10 V,,,see note", "see note"),
        (FIRST_ROW + "DCV,1 V,10 V,,,10 ppm + 2 digits", "digits"),
        (FIRST_ROW + "DCV,1 V,10 V,45 Hz,1 kHz,10 ppm", "only some rows"),
        (FIRST_ROW + "DCV,1 V,10 V,,,10 ppm,1 µV", "more cells than the header"),
        (FIRST_ROW + "DCV,1 V,10 V,,,10 ppm + 3 ppm", "share of the range"),
        ("from,to,share,floor\n0 V,1 V,9 ppm,1 µV\n1 V,10 V,,3 ppm", "share of the range"),
    ],
)
def test_a_bad_row_is_refused_with_its_file_row_cause_and_remedy(tmp_path, content, cause):
    with pytest.raises(CalscopeError, match=cause) as refusal:
        method_with(tmp_path, content)
    assert "limits.csv" in str(refusal.value)
    assert "row 3" in str(refusal.value)
    assert refusal.value.remedy


@pytest.mark.parametrize("content", [HEADER, "a,b\n1,2\n"])
def test_a_file_without_limits_is_refused_with_the_headers_that_it_needs(tmp_path, content):
    with pytest.raises(CalscopeError, match=r"limits\.csv.*no table of limits.*Head its columns"):
        method_with(tmp_path, content)


MULTIMETER = ROOT / "calscope" / "services" / "workspace" / "procedures" / "multimeter"
FACTORS = {"p": 1e-6, "%": 1e-2, "µ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}


def number_in(text):
    """Read such as "25 ppm" or "2 µV" without the package's own units."""
    digits, symbol = text.split()
    return float(digits) * FACTORS.get(symbol[0], 1)


def library_limit(function, x, hertz):
    for line in (MULTIMETER / "standards" / "multifunction.csv").read_text("utf-8").splitlines():
        name, low, high, band_low, band_high, limit = line.split(",")
        if name != function or not number_in(low) <= abs(x) <= number_in(high):
            continue
        if hertz is None or number_in(band_low) < hertz < number_in(band_high):
            share, floor = map(number_in, limit.split("+"))
            return share * abs(x) + floor
    raise AssertionError(f"no limit at {x}")


@pytest.mark.parametrize("name", ["dcv", "acv", "dci", "aci", "res"])
def test_a_multimeters_cmc_lies_just_above_its_limit_and_its_resolution(name):
    path = MULTIMETER / "methods" / f"{name}.toml"
    file = tomllib.loads(path.read_text("utf-8"))
    statement = state_cmc(load_method(path, as_of=DAY)).statement
    unit_factor = number_in(f"1 {statement.uncertainty_unit}")
    shares = np.concatenate([np.geomspace(1e-6, 0.1, 20), np.linspace(0.1, 1 - 1e-6, 20)])
    for span in file["ranges"]:
        low, high = map(number_in, span["range"])
        resolution = number_in(span["constants"]["resolution"])
        middles = [sum(map(number_in, band)) / 2 for band in span.get("bands", [])]
        for hertz in middles or [None]:
            parameter = hertz and hertz / number_in(f"1 {statement.parameter.unit}")
            for x in (low + shares * (high - low)).tolist():
                limit = library_limit(file["inputs"]["d_calibrator"]["function"], x, hertz)
                expanded = 2 * math.hypot(limit, resolution / 2) / math.sqrt(3)
                stated = float(statement.at(x, parameter)) * unit_factor
                assert 1 - 1e-9 <= stated / expanded <= 1.25, (x, hertz)
