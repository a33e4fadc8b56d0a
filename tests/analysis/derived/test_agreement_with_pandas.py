"""Derived quantities and declared results on random sheets, against plain pandas."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from sheet_budgets import evaluated
from support import method_of

SEEDS = range(4)
POINT = ["nominal", "channel", "direction"]
AGGREGATES = {
    "mean": pd.Series.mean,
    "stdev": pd.Series.std,
    "span": lambda values: values.max() - values.min(),
    "sum": pd.Series.sum,
    "count": pd.Series.count,
    "first": lambda values: values.dropna().iloc[0],
    "last": lambda values: values.dropna().iloc[-1],
    "extreme": lambda values: values[values.abs().idxmax()],
    "min": pd.Series.min,
    "max": pd.Series.max,
}
HEAD = """
unit = "mm"
range = ["0 mm", "100 mm"]
model = "reading - reference + d"
coverage = "fixed"
k = 2

[points]
where = { test = "error" }
ignore = ["position"]

[inputs.d]
u = "1 µm"
"""


def random_rows(seed):
    """Shuffled rows of two tests, in mm. Each point has its own number of repeats."""
    random = np.random.default_rng(seed)
    rows = []
    for nominal in (10, 40, 90):
        for channel in ("A", "B"):
            for direction in ("up", "down"):
                for repeat in range(random.integers(4, 8)):
                    rows.append(("error", nominal, channel, direction, "PQ"[repeat % 2]))
    for position in "PQRS":
        rows += [("drive", 50, "A", "up", position)] * random.integers(2, 5)
    frame = pd.DataFrame(rows, columns=["test", *POINT, "position"])
    frame["reference"] = (frame.nominal + random.normal(0, 0.002, len(frame))).round(7)
    frame["gap"] = random.normal(0, 0.03, len(frame)).round(7)
    frame.loc[frame.groupby(["test", *POINT]).cumcount() == 2, "gap"] = np.nan
    for series in (1, 2, 3):
        frame[series] = (frame.reference + random.normal(0, 0.01, len(frame))).round(7)
    return frame.sample(frac=1, random_state=seed).reset_index(drop=True)


class RandomSheet:
    """The seed also chooses the number of columns of readings, and each column's unit."""

    def __init__(self, seed):
        self.rows = random_rows(seed)
        series = [1, 2, 3][: 1 + seed % 3]
        reading_unit, per_mm = [("mm", 1), ("µm", 1000)][seed % 2]
        table = self.rows[["test", "channel", "direction", "position"]].copy()
        table["nominal (mm)"] = self.rows.nominal
        table["reference (cm)"] = self.rows.reference / 10
        table["gap (µm)"] = self.rows.gap * 1000
        for number in series:
            table[f"reading {number} ({reading_unit})"] = self.rows[number] * per_mm
        self.text = table.to_csv(index=False, float_format="%.8f")

        others = ["test", *POINT, "position", "reference", "gap"]
        readings = self.rows.melt(others, series, "series", "reading", ignore_index=False)
        self.readings = readings.sort_index(kind="stable").reset_index(drop=True)
        self.readings["error"] = self.readings.reading - self.readings.reference
        self.errors = self.readings[self.readings.test == "error"]
        self.drive = self.readings[self.readings.test == "drive"]
        self.points = self.errors[POINT].drop_duplicates()

    def at_points(self, values):
        """Spread values that are indexed by some of a point's keys over the points."""
        keys = list(values.index.names)
        return self.points.join(values.rename("value"), on=keys).value.to_numpy(float)

    def result(self, table, unit="mm", more=""):
        method = method_of(f'{HEAD}{more}\n[results.r]\nunit = "{unit}"\n{table}')
        (result,) = evaluated(method, self.text).results
        return result.values


sheet_of = cache(RandomSheet)


@pytest.fixture(params=SEEDS)
def sheet(request):
    return sheet_of(request.param)


def close_to(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-11)


def each_aggregate(sheet, table):
    """Work out a result for each aggregate, which stands in the table as AGG."""
    text = HEAD
    for name in AGGREGATES:
        text += f"[results.of_{name}]\n{table.replace('AGG', name)}\n"
    results = evaluated(method_of(text), sheet.text).results
    return zip(results, AGGREGATES.values(), strict=True)


def test_each_aggregate_works_over_the_readings_of_a_point(sheet):
    for result, function in each_aggregate(sheet, 'value = "AGG(reading - reference)"'):
        expected = sheet.errors.groupby(POINT).error.agg(function)
        assert result.values == close_to(sheet.at_points(expected)), result.result.name


def test_a_column_counts_once_a_row_and_its_empty_cells_do_not(sheet):
    rows = sheet.rows[sheet.rows.test == "error"]
    for result, function in each_aggregate(sheet, 'value = "AGG(gap)"'):
        expected = rows.groupby(POINT).gap.agg(function)
        assert result.values == close_to(sheet.at_points(expected)), result.result.name


def test_where_gives_one_value_from_its_rows(sheet):
    table = 'value = "AGG(reading - reference)"\nwhere = { test = "drive" }'
    for result, function in each_aggregate(sheet, table):
        assert result.is_one_value
        assert result.values == close_to(function(sheet.drive.error)), result.result.name


def test_all_the_conditions_of_where_must_hold(sheet):
    table = 'value = "AGG(reading - reference)"\n'
    table += 'where = { reference = "4 cm", channel = "b", direction = "down" }'
    rows = sheet.errors.query("nominal == 40 and channel == 'B' and direction == 'down'")
    for result, function in each_aggregate(sheet, table):
        assert result.values == close_to(function(rows.error)), result.result.name


def test_an_empty_where_takes_all_the_rows_in_the_order_of_the_file(sheet):
    for result, function in each_aggregate(sheet, 'value = "AGG(reading)"\nwhere = {}'):
        assert result.values == close_to(function(sheet.readings.reading)), result.result.name


def test_the_outer_aggregate_of_by_counts_each_group_once(sheet):
    table = 'value = "AGG(mean(reading - reference))"\nwhere = { test = "drive" }\nby = "position"'
    means = sheet.drive.groupby("position", sort=False).error.mean()
    for result, function in each_aggregate(sheet, table):
        assert result.values == close_to(function(means)), result.result.name


def test_the_inner_aggregate_of_by_works_within_each_point(sheet):
    table = 'value = "mean(AGG(reading - reference))"\nby = "position"'
    for result, function in each_aggregate(sheet, table):
        expected = sheet.errors.groupby([*POINT, "position"]).error.agg(function)
        expected = expected.groupby(POINT).mean()
        assert result.values == close_to(sheet.at_points(expected)), result.result.name


def test_by_series_groups_the_columns_of_readings(sheet):
    table = 'value = "AGG(mean(reading - reference))"\nby = "series"'
    means = sheet.errors.groupby([*POINT, "series"]).error.mean()
    for result, function in each_aggregate(sheet, table):
        expected = sheet.at_points(means.groupby(POINT).agg(function))
        assert result.values == pytest.approx(expected, abs=1e-11, nan_ok=True), result.result.name


@pytest.mark.parametrize(
    ("label", "keys"),
    [("direction", ["nominal", "channel"]), ("channel", ["nominal", "direction"])],
)
def test_across_joins_the_points_that_differ_only_in_that(sheet, label, keys):
    table = f'value = "AGG(reading - reference)"\nacross = "{label}"'
    for result, function in each_aggregate(sheet, table):
        expected = sheet.errors.groupby(keys).error.agg(function)
        assert result.values == close_to(sheet.at_points(expected)), result.result.name


def test_across_counts_the_result_of_each_point_once(sheet):
    means = sheet.errors.groupby(POINT, sort=False).error.mean()
    for result, function in each_aggregate(sheet, 'value = "AGG(result)"\nacross = "channel"'):
        expected = means.groupby(["nominal", "direction"]).agg(function)
        assert result.values == close_to(sheet.at_points(expected)), result.result.name


def hysteresis_of(sheet):
    means = sheet.errors.groupby(POINT).error.mean().unstack("direction")
    return sheet.at_points(means["down"] - means["up"])


def test_rising_and_falling_are_one_on_each_reading_of_their_direction(sheet):
    value = "sum(e * falling) / sum(falling) - sum(e * rising) / sum(rising)"
    values = sheet.result(
        f'value = "{value}"\nacross = "direction"', more='[derived]\ne = "reading - reference"'
    )
    assert values == close_to(hysteresis_of(sheet))


def test_rising_and_falling_pick_the_result_of_a_point(sheet):
    value = "sum(result * falling) / sum(falling) - sum(result * rising) / sum(rising)"
    values = sheet.result(f'value = "{value}"\nacross = "direction"')
    assert values == close_to(hysteresis_of(sheet))


def test_a_result_is_given_in_its_own_unit(sheet):
    readings = sheet.errors.groupby(POINT).reading
    share = sheet.result('value = "stdev(reading) / mean(reading)"', unit="%")
    assert share == close_to(sheet.at_points(100 * readings.std() / readings.mean()))
    span = sheet.result('value = "span(reading)"', unit="µm")
    assert span == close_to(sheet.at_points(1000 * (readings.max() - readings.min())))


def test_a_result_without_an_aggregate_is_the_mean_of_the_rows_that_have_a_value(sheet):
    expected = sheet.errors.groupby(POINT).gap.mean()
    assert sheet.result('value = "gap"') == close_to(sheet.at_points(expected))


def test_a_result_sees_the_budget_of_its_point(sheet):
    errors = sheet.errors.groupby(POINT).error
    expected = errors.mean().abs() + 2 * np.hypot(errors.sem(), 0.001)
    assert sheet.result('value = "abs(result) + U"') == close_to(sheet.at_points(expected))


def test_derived_terms_enter_the_budget(sheet):
    text = HEAD.replace("reference + d", "reference - offset + d")
    text = text.replace('u = "1 µm"', 'distribution = "rectangular"\nhalf_width = "(b + h) / 2"')
    text += """
        [derived]
        offset = "mean(gap)"
        h = { value = "span(reading - reference)", across = "direction" }
        b = { value = "span(mean(reading))", where = { test = "drive" }, by = "position" }
    """
    budget = evaluated(method_of(text), sheet.text).budget

    at_points = sheet.errors.groupby(POINT)
    h = sheet.at_points(sheet.errors.groupby(["nominal", "channel"]).error.agg(np.ptp))
    b = np.ptp(sheet.drive.groupby("position").reading.mean())
    u = np.hypot(sheet.at_points(at_points.error.sem()), (b + h) / 2 / np.sqrt(3))
    assert budget.value == close_to(sheet.at_points(at_points.error.mean() - at_points.gap.mean()))
    assert budget.u == close_to(u)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_derived_reading_takes_the_place_of_the_column(seed):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"reference": random.permutation([10] * 3 + [20] * 5 + [50] * 2)})
    for name in ("A1", "B1", "B2", "A2"):
        rows[name] = random.normal(0, 0.05, len(rows)).round(4)
    table = rows.assign(B2=rows.B2 * 1000)
    table.columns = ["reference (g)", "A1 (mg)", "B1 (mg)", "B2 (µg)", "A2 (mg)"]
    method = method_of("""
        unit = "g"
        range = ["1 g", "100 g"]
        model = "reading + d"
        inputs.d.u = "0.01 mg"
        derived.reading = "(B1 + B2 - A1 - A2) / 2"
    """)
    budget = evaluated(method, table.to_csv(index=False, float_format="%.4f")).budget

    differences = rows.eval("(B1 + B2 - A1 - A2) / 2").groupby(rows.reference, sort=False)
    assert 1000 * budget.value == close_to(differences.mean().to_numpy())
    assert 1000 * budget.u == close_to(np.hypot(differences.sem(), 0.01).to_numpy())
