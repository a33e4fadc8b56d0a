from support import calscope


def test_a_formula_at_one_value_is_read_back_in_the_unit_of_its_uncertainty(tmp_path):
    path = tmp_path / "scope.csv"
    rows = "Quantity,Object,Range,Uncertainty\nVoltage,Meters,10 V,2 µV/V + 5 µV\n"
    path.write_text(rows, encoding="utf-8")
    (line,) = [
        line for line in calscope("scope", "check", path).stdout.splitlines() if "10 V" in line
    ]
    assert line.rstrip().endswith("  25 µV")
