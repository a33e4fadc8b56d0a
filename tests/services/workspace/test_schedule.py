"""When a night is due."""

from datetime import UTC, datetime

import pytest

from calscope.errors import CalscopeError
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.services.workspace.schedule import next_run


def test_the_default_is_two_at_night_in_the_laboratorys_zone():
    settings = LabFile(name="L", timezone="Europe/Berlin")
    for month, hour in ((1, 1), (7, 0)):
        due = next_run(settings, datetime(2026, month, 5, 12, tzinfo=UTC))
        assert due == datetime(2026, month, 6, hour, tzinfo=UTC)


def test_a_night_whose_hour_the_clocks_skip_is_not_left_out():
    settings = LabFile(name="L", timezone="Europe/Berlin")
    # On 29 March 2026 Berlin has no 02:00.
    assert next_run(settings, datetime(2026, 3, 28, 12, tzinfo=UTC)).day == 29


@pytest.mark.parametrize(
    "line",
    ['schedule = "02:00"', 'schedule = "0 0 31 2 *"', 'timezone = "Mars"', 'timezone = "../x"'],
)
def test_a_wrong_schedule_is_refused_with_its_key(tmp_path, line):
    (tmp_path / "lab.toml").write_text(f'name = "L"\n{line}')
    with pytest.raises(CalscopeError, match=f"{line.split()[0]}.*such as"):
        load_lab(tmp_path / "lab.toml")
