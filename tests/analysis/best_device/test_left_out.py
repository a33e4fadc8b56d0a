"""How a point that is left out is put into words."""

import pytest

from calscope.analysis.best_device.left_out import DAY, SCATTER, SLIP, LeftOut
from simulated_laboratory import METHOD


def left_out(reason, rows=(), readings=()):
    return LeftOut(
        calibration=1,
        reason=reason,
        x=10.0,
        rows=rows,
        readings=readings,
        size=0.5,
        usual_deviation=0.002,
    )


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ((), ""),
        ((4,), " in row 4"),
        ((4, 5), " in rows 4 and 5"),
        ((4, 5, 6), " in rows 4 to 6"),
        ((4, 6, 8), " in rows 4, 6 and 8"),
    ],
)
def test_a_finding_names_the_rows_that_its_file_has(rows, place):
    assert left_out(SCATTER, rows).finding(METHOD).text == (
        f"the readings at 10 mm{place} scatter by 0.5 mm, where the other instruments' scatter by "
        "0.002 mm"
    )


def test_a_slip_between_two_readings_gives_both():
    assert left_out(SLIP, (4, 5), (10.0, 10.5)).warning(METHOD).text == (
        "This calibration is left out of the CMC: the readings 10 mm and 10.5 mm in rows 4 and 5 "
        "lie 0.5 mm apart at 10 mm, where the usual standard deviation is 0.002 mm. If a reading "
        "or reference has slipped, correct it."
    )


def test_a_far_day_is_left_out_of_the_term_between_days_only():
    assert (
        left_out(DAY)
        .warning(METHOD)
        .text.startswith(
            "This point is left out of the CMC's term between days: the result at 10 mm lies 0.5 mm"
        )
    )
