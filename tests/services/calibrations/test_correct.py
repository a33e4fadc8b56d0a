"""Correcting a later reading by a stored calibration."""

from support import GAUGE, calscope_json

# The errors go up and down by 5 µm, which no cubic follows. The repeats agree to 0.1 µm.
ZIGZAG = "reference,reading\n" + "".join(
    f"{x},{x + 0.005 * (-1) ** (x // 10) + repeat:.4f}\n"
    for x in range(0, 101, 10)
    for repeat in (-0.0001, 0, 0.0001)
)


def test_a_lack_of_fit_is_a_component_of_the_json(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", ZIGZAG)
    lab.run()
    components = calscope_json("correct", "A", 50)["contributions"]
    (lack_of_fit,) = [component for component in components if component["name"] == "lack of fit"]
    assert 0.004 < lack_of_fit["u"] < 0.007
    assert 7 <= lack_of_fit["dof"] <= 10
