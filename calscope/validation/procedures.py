"""Published examples, evaluated from a bench sheet with the library's own files."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from calscope.analysis.arrays import Array
from calscope.analysis.uncertainty.propagation import evaluate
from calscope.reports.budgets.budget_text import BudgetSheet
from calscope.services.calculators.budget import budget_sheet
from calscope.services.calculators.load_method import load_method
from calscope.services.workspace.library import procedure_named
from calscope.validation.figures import ComparedFigure, Example, figure

_MG_PER_G = 1000

# EURAMET cg-18, version 4.0, H1, situation A.
_BALANCE_SHEET = """\
resolution: 0.1 mg

Repeatability
load (g),indication (g)
100,100.0006
100,100.0003
100,100.0005
100,100.0004
100,100.0005

Eccentricity
position,load (g),indication (g)
centre,100,100.0006
front left,100,100.0004
back left,100,100.0005
back right,100,100.0007
front right,100,100.0005

Errors of indication
weights,load (g),indication (g)
,0,0.0000
50,50,50.0004
100,100,100.0006
100+50,150,150.0009
200+20,220,220.0014
"""

# The cycles give the differences of EA-4/02, S2: 10 mg, 30 mg and 20 mg.
_WEIGHT_SHEET = """\
nominal (g),A1 (g),B1 (g),B2 (g),A2 (g)
10000,0.010,0.020,0.025,0.015
10000,0.025,0.050,0.055,0.020
10000,0.025,0.045,0.040,0.020
"""

# The two readings have the mean and the u of those in EA-4/02, S5: 36 248 µV and 1.6 µV.
_THERMOCOUPLE_SHEET = """\
nominal (°C),reference (°C),reading (µV)
1000,1000.5,36246.4
1000,1000.5,36249.6
"""
_TYPE_N_VOLTAGE = 36256
"""The reference table's voltage at 1000 °C, in µV."""
_TYPE_N_SLOPE = 0.026
"""At 1000 °C, in K/µV."""
_TERMS_OF_THE_THERMOCOUPLE = {"reading", "e_meter", "e_digit", "e_switch", "e_cable", "t_ice"}
"""The method's other terms make up the guide's first budget, that of the furnace."""

# Tanaka and others, table 1: the temperature in °C, and the density in kg/m³.
_WATER_DENSITIES = {
    0: "999.8428",
    20: "998.2067",
    25: "997.0470",
    30: "995.6488",
    40: "992.2152",
}
_DENSITY_AS_A_RESULT = """
[results.density]
value = "rho_w"
"""


def examples() -> Iterator[Example]:
    yield _balance()
    yield _weight()
    yield _thermocouple()
    yield _water_density()


def _evaluate_sheet(name: str, sheet: str, further_results: str = "") -> BudgetSheet:
    """Evaluate the text of a sheet by a procedure's files, as `calscope budget --file` does.

    `further_results` are tables of TOML, which are added to the method's file.
    """
    procedure = procedure_named(name)
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for file_name, content in procedure.files.items():
            (folder / file_name).parent.mkdir(exist_ok=True)
            (folder / file_name).write_bytes(content)
        method_path = folder / "methods" / f"{name}.toml"
        method_path.write_bytes(method_path.read_bytes() + further_results.encode())
        sheet_path = folder / "sheet.csv"
        sheet_path.write_text(sheet, encoding="utf-8")
        return budget_sheet(
            load_method(method_path),
            at=(),
            readings=(),
            resolution=None,
            file=sheet_path,
            compared_digits=None,
        )


def _declared_result(sheet: BudgetSheet, name: str) -> Array:
    """Give the values of the method's table [results.name] at each point, in its unit."""
    by_name = {declared.result.name: declared.values for declared in sheet.results[0]}
    return by_name[name]


def _balance() -> Example:
    sheet = _evaluate_sheet("balance", _BALANCE_SHEET)
    error = sheet.budget.value * _MG_PER_G
    u = sheet.budget.u * _MG_PER_G
    U = sheet.budget.U * _MG_PER_G
    return Example(
        title="A 220 g balance",
        description=(
            "EURAMET cg-18, version 4.0, H1, situation A, option 1, in mg, by the procedure "
            "`balance`. One sheet holds the three tests, and two of the loads are stacks of "
            "weights. Without a load, the guide truncates ν = 4.53 to 4. calscope does not "
            "truncate ν for a method with a range, where U would jump, so its U is smaller there."
        ),
        figures=[
            figure("Repeatability s", _declared_result(sheet, "s"), published="0.114"),
            figure("Eccentricity", _declared_result(sheet, "eccentricity"), published="0.2"),
            figure("0 g: error", error[0], published="0.0"),
            figure("0 g: u", u[0], published="0.118"),
            *_expansion_without_a_load(sheet),
            figure("50 g: error", error[1], published="0.4"),
            figure("50 g: u", u[1], published="0.465"),
            figure("50 g: U", U[1], published="0.93"),
            figure("100 g: error", error[2], published="0.7"),
            figure("100 g: u", u[2], published="0.900"),
            figure("100 g: U", U[2], published="1.80"),
            figure("150 g: error", error[3], published="1.0"),
            figure(
                "150 g: u",
                u[3],
                published="1.340",
                recomputed="1.347",
                remark="The guide takes 1.332 as the load's u, where its formulas give 1.338",
            ),
            figure(
                "150 g: U",
                U[3],
                published="2.68",
                recomputed="2.69",
                remark="The guide's rests on that u",
            ),
            figure("220 g: error", error[4], published="1.3"),
            figure("220 g: u", u[4], published="1.971"),
            figure("220 g: U", U[4], published="3.94"),
        ],
    )


def _expansion_without_a_load(sheet: BudgetSheet) -> list[ComparedFigure]:
    """Compare k and U as the procedure gives them, and again with ν truncated as in the guide."""
    budget = sheet.budget
    truncating = replace(sheet.method.coverage, truncate_dof=True)
    truncated = evaluate(replace(sheet.method, coverage=truncating), sheet.points)
    remark = "The guide truncates ν"
    return [
        figure("0 g: ν", budget.dof, published="4", recomputed="4.53", remark=remark),
        figure("0 g: k", budget.k, published="2.87", recomputed="2.74", remark=remark),
        figure("0 g: U", budget.U * _MG_PER_G, published="0.34", recomputed="0.32", remark=remark),
        figure("0 g, ν truncated: k", truncated.k, published="2.87"),
        figure("0 g, ν truncated: U", truncated.U * _MG_PER_G, published="0.34"),
    ]


def _weight() -> Example:
    budget = _evaluate_sheet("weights", _WEIGHT_SHEET).budget
    u = budget.u * _MG_PER_G
    U = budget.U * _MG_PER_G
    remark = "The guide rounds the contributions first"
    return Example(
        title="A 10 kg weight, from its ABBA cycles",
        description=(
            "EA-4/02 M:2022, S2, by the procedure `weights`. The comparator's s of 25 mg is known "
            "from earlier work, and takes the place of that of the three cycles."
        ),
        figures=[
            figure("Conventional mass, g", budget.value, published="10000.025"),
            figure("u, mg", u, published="29.2", recomputed="29.26", remark=remark),
            figure("U, mg", U, published="58", recomputed="58.5", remark=remark),
        ],
    )


def _thermocouple() -> Example:
    budget = _evaluate_sheet("thermocouple", _THERMOCOUPLE_SHEET).budget
    furnace_terms = [term for term in budget.terms if term.name not in _TERMS_OF_THE_THERMOCOUPLE]
    u_furnace = math.hypot(*[term.contribution[0] for term in furnace_terms])
    voltage = _TYPE_N_VOLTAGE + budget.value / _TYPE_N_SLOPE
    return Example(
        title="A type N thermocouple at 1000 °C",
        description=(
            "EA-4/02 M:2022, S5, by the procedure `thermocouple`. The guide has one budget for the "
            "furnace and one for the voltage. The procedure joins them, and gives the deviation "
            "from the table's 36256 µV in kelvins, which is converted here at 0.026 K/µV. Two "
            "readings stand for the guide's, with the same mean of 36248 µV and u of 1.6 µV."
        ),
        figures=[
            figure("Furnace: u, K", u_furnace, published="0.641"),
            figure("Voltage at 1000 °C, µV", voltage, published="36229"),
            figure("u, µV", budget.u / _TYPE_N_SLOPE, published="25.0"),
            figure("U, µV", budget.U / _TYPE_N_SLOPE, published="50"),
        ],
    )


def _water_density() -> Example:
    figures = []
    for temperature, published in _WATER_DENSITIES.items():
        # The density depends on t_w alone. The procedure needs the other columns too.
        weighing = (
            "nominal (µL),reading (mg),t_w (°C),t_a (°C),p (hPa),h\n"
            f"100,99.7,{temperature},20,1013,50\n"
        )
        sheet = _evaluate_sheet("pipette", weighing, _DENSITY_AS_A_RESULT)
        density = _declared_result(sheet, "density")
        figures.append(figure(f"At {temperature} °C", density, published=published))
    return Example(
        title="The density of water",
        description=(
            "Tanaka, Girard, Davis, Peuto and Bignell, Metrologia 38 (2001) 301, table 1, in "
            "kg/m³, by the formula in the procedure `pipette`. The rest of that procedure has not "
            "been compared with a published example."
        ),
        figures=figures,
    )
