"""Rows are repeats only if their labels agree, and an unknown column that matters is a question."""

import numpy as np
import pandas as pd
import pytest

from calscope import CalscopeError
from sheet_budgets import evaluated, records_of
from support import GAUGE, method_of, read
from workbooks import xlsx

METHOD = method_of(GAUGE)
BY_PROBE = method_of(GAUGE + '[points]\nby = ["probe"]\n')
LABELS = {
    "state": ("as-found", "as-left"),
    "channel": ("1", "2"),
    "range": ("low", "high"),
    "piece": ("20", "20*"),
    "test": ("Outside jaws", "Depth rod"),
    "probe": ("ball", "flat"),
}


def readings_by_point(method, sheet, labels=("state",)):
    return {
        (float(point.references[0]), *[point.labels.get(name) for name in labels]): [
            float(reading) for reading in point.readings
        ]
        for record in records_of(method, sheet).values()
        for point in record.points
    }


@pytest.mark.parametrize("label", LABELS)
def test_each_label_alone_parts_the_repeats(label):
    one, other = LABELS[label]
    sheet = f"{label},reference,reading\n{one},10,10.1\n{other},10,10.2\n{one},10,10.3\n"
    assert readings_by_point(BY_PROBE if label == "probe" else METHOD, sheet, [label]) == {
        (10, one): [10.1, 10.3],
        (10, other): [10.2],
    }


@pytest.mark.parametrize("seed", range(3))
def test_points_are_the_groups_that_pandas_finds(seed):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({name: random.choice(texts, 300) for name, texts in LABELS.items()})
    rows["reference"] = random.choice([10.0, 50.0], 300)
    rows["reading"] = (rows.reference + random.normal(0, 0.01, 300)).round(4)
    expected = rows.groupby(["reference", *LABELS]).reading.agg(list).to_dict()
    assert readings_by_point(BY_PROBE, rows.to_csv(index=False), LABELS) == expected


FOUND = [["reference", "reading"], [10, 10.3], [10, 10.4], [20, 20.5]]
LEFT = [["reference", "reading"], [10, 10.0], [10, 10.1], [20, 20.1]]
LAYOUTS = {
    "columns": "reference,as found,as left\n10,10.3,10.0\n10,10.4,10.1\n20,20.5,20.1\n",
    "left first": "reference,As Left,As Found\n10,10.0,10.3\n10,10.1,10.4\n20,20.1,20.5\n",
    "series": "reference,as found 1,as found 2,as left 1,as left 2\n"
    "10,10.3,10.4,10.0,10.1\n20,20.5,,20.1,\n",
    "state column": "state,reference,reading\nas left,10,10.0\nas found,10,10.3\n"
    "As Found,10,10.4\nafter adjustment,10,10.1\nbefore,20,20.5\nas-left,20,20.1\n",
    "blocks": "As found\nreference,reading\n10,10.3\n10,10.4\n20,20.5\n\n"
    "As left\nreference,reading\n10,10.0\n10,10.1\n20,20.1\n",
    "lines": "state: as found\nreference,reading\n10,10.3\n10,10.4\n20,20.5\n\n"
    "state: as left\nreference,reading\n10,10.0\n10,10.1\n20,20.1\n",
    "sheets": xlsx({"As found": FOUND, "As left": LEFT}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_found_and_left_are_two_calibrations_in_any_layout(layout):
    assert list(records_of(METHOD, LAYOUTS[layout])) == ["as-found", "as-left"]
    assert readings_by_point(METHOD, LAYOUTS[layout]) == {
        (10, "as-found"): [10.3, 10.4],
        (20, "as-found"): [20.5],
        (10, "as-left"): [10.0, 10.1],
        (20, "as-left"): [20.1],
    }


def test_blocks_with_other_titles_are_tests():
    sheet = "Outside jaws\nreference,reading\n10,10.3\n\nDepth rod\nreference,reading\n10,10.0\n"
    assert readings_by_point(METHOD, sheet, ["test"]) == {
        (10, "Outside jaws"): [10.3],
        (10, "Depth rod"): [10.0],
    }


def sheet_with(header, cells, shift):
    """Three points with six readings of s = 1 µm. Every second reading is shifted, in mm."""
    random = np.random.default_rng(1)
    lines = [f"reference,reading,{header}"]
    for reference in (10, 50, 90):
        for repeat in range(6):
            reading = reference + random.normal(0, 0.001) + shift * (repeat % 2)
            lines.append(f"{reference},{reading:.4f},{cells[repeat % len(cells)]}")
    return "\n".join(lines)


TWO_PROBES = sheet_with("Probe", ["ball", "flat"], shift=0.02)


def test_an_unknown_column_whose_groups_differ_is_a_question():
    with pytest.raises(CalscopeError, match=r"'Probe' splits .* \('ball', 'flat'\)") as question:
        read(TWO_PROBES, METHOD)
    assert question.value.place == "row 1"


@pytest.mark.parametrize(("key", "counts"), [("by", [3] * 6), ("ignore", [6] * 3)])
def test_each_line_that_the_question_offers_answers_it(key, counts):
    line = f'{key} = ["Probe"]'
    with pytest.raises(CalscopeError) as question:
        read(TWO_PROBES, METHOD)
    assert line in question.value.remedy
    answered = evaluated(method_of(f"{GAUGE}[points]\n{line}"), TWO_PROBES)
    assert answered.calibration.counts.tolist() == counts


@pytest.mark.parametrize(
    "header", ["Probe type", "Speed (mm/s)", "PROBE No.", 'Tip "A"', "Щуп", "probe/tip"]
)
def test_the_offered_line_works_whatever_the_header(header):
    sheet = sheet_with('"' + header.replace('"', '""') + '"', ["1", "2"], shift=0.02)
    with pytest.raises(CalscopeError) as question:
        read(sheet, METHOD)
    line = question.value.remedy.split("add ")[1].split(" under")[0]
    answered = evaluated(method_of(f"{GAUGE}[points]\n{line}"), sheet)
    assert answered.calibration.counts.tolist() == [3] * 6


def test_without_a_method_the_question_is_a_warning():
    (warning,) = read(TWO_PROBES).warnings
    assert "'Probe' splits" in repr(warning)


def test_an_unknown_column_whose_groups_agree_is_harmless():
    sheet = sheet_with("Probe", ["ball", "flat"], shift=0)
    assert evaluated(METHOD, sheet).calibration.counts.tolist() == [6] * 3


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Comment", ["", "wiped"]), ("Run", "123456"), ("No.", "123456"), ("Trial", "123456")],
)
def test_a_comment_or_a_run_number_is_harmless_even_beside_a_difference(header, cells):
    sheet = sheet_with(header, cells, shift=0.02)
    assert evaluated(METHOD, sheet).calibration.counts.tolist() == [6] * 3


def test_two_readings_far_apart_at_two_values_of_a_setting_are_a_question():
    with pytest.raises(CalscopeError, match="'Force"):
        read("reference,reading,Force (N)\n10,10.001,1\n10,10.050,5\n", METHOD)
