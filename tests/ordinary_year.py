"""A laboratory with two sets of gauge blocks, for the tests of what happens to it over a year.

All readings are simulated. Set A needs no correction, and set B is 10 µm long.
"""

from support import TRACED_GAUGE, calscope_json, gauge_readings

LAB = 'name = "L"\naddress = "Street 1"\ncountry = "de"\naccreditation_number = "K-1"\n'
SPECIFICATION = 'name = "Class 1"\n[[requirements]]\ntolerance = "6 µm"\n'
STATEMENT = """
[conformity]
request = "statement"
specification = "class-1"
[conformity.rule]
name = "simple"
set_by = "customer"
"""


def method(standard="set-a", before="", after=""):
    return before + TRACED_GAUGE.replace('"blocks"', f'"{standard}"') + after


def blocks_certificate(number, day, correction, extra=""):
    """The correction is in µm, and U is 1 µm."""
    points = ", ".join(f'{{at = {x}, correction = "{correction} µm"}}' for x in (0, 100))
    return (
        f'[[certificates]]\nnumber = "{number}"\nissuer = "N"\ndate = {day}\n{extra}\n'
        f'valid_until = 2030-01-01\nk = 2\nU = "1 µm"\npoints = [{points}]\n'
    )


def blocks(serial, *certificates):
    return f'serial = "{serial}"\nunit = "mm"\ndrift = 0\n' + "".join(certificates)


SET_A = blocks("SN-A", blocks_certificate("A-1", "2026-01-01", 0))
SET_B = blocks("SN-B", blocks_certificate("B-1", "2026-04-01", 10))


def readings(error, scatter=0.001):
    """Ten at each of 0, 50 and 100 mm, whose mean is `error` µm above the reference."""
    header, *rows = gauge_readings(scatter).splitlines()
    pairs = [row.split(",") for row in rows]
    return "\n".join([header, *(f"{x},{float(y) + error / 1000:.9f}" for x, y in pairs), ""])


def calibrate(lab, instrument, day, content, method_id="gauge", customer="Smith", asks=STATEMENT):
    """Put a calibration into the inbox, with its order."""
    lab.write(f"inbox/{method_id}/{instrument}/{day}.csv", content)
    lab.write(
        f"orders/{instrument}-{day}.toml",
        f'instrument = "{instrument}"\ndate = {day}\ncustomer = "{customer}"\n'
        f'customer_address = "Road 2"\nitem = "Gauge"\nconditions = "20 °C"\n'
        f'traceability = "By gauge blocks."\n{asks}',
    )


def begin(lab):
    """Write the files of a laboratory that has calibrated G-1 in March, and found +4 µm."""
    lab.write("lab.toml", LAB)
    lab.write("specifications/class-1.toml", SPECIFICATION)
    lab.write("standards/set-a.toml", SET_A)
    lab.write("standards/set-b.toml", SET_B)
    lab.write("methods/gauge.toml", method())
    calibrate(lab, "G-1", "2026-03-02", readings(4))


def approve(*options, status=0):
    return calscope_json("scope", "approve", "--by", "Ann", *options, status=status)


def issue(instrument, *options, status=0):
    return calscope_json(
        "certificate", instrument, "--issue", "--by", "Ann", *options, status=status
    )


def result_of(instrument, *options):
    """Give the error at the first point in µm, and the ids of the standards."""
    (calibration,) = calscope_json("results", instrument, *options)["calibrations"]
    error = round(1000 * calibration["points"][0]["value"], 6)
    return error, [standard["id"] for standard in calibration["standards"]]


def warnings_of(run):
    return " ".join(warning["reason"] for warning in run["warnings"])


def to_settle():
    return [item["reason"] for item in calscope_json("status")["unsettled"]]
