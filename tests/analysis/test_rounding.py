import pytest

from calscope.analysis.rounding import plain, round_up, state_result


@pytest.mark.parametrize(
    ("uncertainty", "expected"),
    [
        (1.1, "1.1"),
        (0.1 + 0.2, "0.30"),
        (1.1000001, "1.2"),
        (9.91, "10"),
        (151, "160"),
        (2e-9, "0.0000000020"),
    ],
)
def test_rounding_up_ignores_binary_noise_and_nothing_else(uncertainty, expected):
    assert plain(round_up(uncertainty)) == expected


@pytest.mark.parametrize(
    ("value", "uncertainty", "expected"),
    [
        (0.99627, 0.0995, "1.00 ± 0.10"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (12345.6, 151, "12350 ± 160"),
        (10_000_000.0000123, 0.0000021, "10000000.0000123 ± 0.0000021"),
        (2.5, 0, "2.5 ± 0"),
    ],
)
def test_the_value_is_rounded_to_the_place_of_its_uncertainty(value, uncertainty, expected):
    assert state_result(value, uncertainty) == expected
