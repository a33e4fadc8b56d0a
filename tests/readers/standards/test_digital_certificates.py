import random
import shutil
from datetime import date

import pytest

from calscope.errors import CalscopeError
from calscope.readers.standards.dcc import read_dcc
from calscope.readers.standards.standard_file import load_standard
from support import calscope_json, made_up_dcc, reference_file

THERMOMETER = "dcc/examples/dcc_gp_temperature_typical_v12.xml"
RESISTANCE_THERMOMETER = "dcc/examples/dcc_gp_temperatur_resistance_v12.xml"


def certificate_of(folder, xml, head='unit = "°C"', more=""):
    (folder / "a.xml").write_text(xml, encoding="utf-8")
    text = f'{head}\n[[certificates]]\ndcc = "a.xml"\n{more}'
    (folder / "s.toml").write_text(text, encoding="utf-8")
    return load_standard(folder / "s.toml").certificates[0]


def test_ptbs_thermometer_gives_its_issuer_and_its_dates(tmp_path):
    certificate = certificate_of(tmp_path, reference_file(THERMOMETER).read_text("utf-8"))
    assert certificate.issuer == "Kalibrierfirma GmbH"
    assert certificate.date == date(1957, 8, 13)
    assert certificate.valid_until == date(1959, 10, 22)


def test_ptbs_thermometer_gives_its_corrections(tmp_path):
    table = certificate_of(tmp_path, reference_file(THERMOMETER).read_text("utf-8")).table
    assert table.x == (33.17, 100.06, 175.21, 250.16, 319.92)
    assert table.correction == (-0.072, -0.089, -0.107, 0.009, 0.084)
    assert table.u == (0.0305,) * 5


def test_a_sensors_uncertainty_is_taken_through_its_slope(tmp_path):
    table = certificate_of(
        tmp_path, reference_file(RESISTANCE_THERMOMETER).read_text("utf-8")
    ).table
    assert table.x == pytest.approx([0, 10, 20, 30, 40, 50, 60], abs=0.002)
    # U(R) / 2 over the slope R0 (A + 2Bt), from the certificate's own coefficients.
    for t, expanded, u in zip((0, 60), (0.0039, 0.0048), table.u[::6], strict=True):
        assert u == pytest.approx(expanded / 2 / 100.0225 / (0.0039155 - 2 * 6.469e-7 * t), 0.005)


def test_the_read_command_shows_a_certificate(tmp_path):
    path = shutil.copy(reference_file(RESISTANCE_THERMOMETER), tmp_path)
    assert calscope_json("read", path)["number"].endswith("resistance_1.2")


def test_an_error_becomes_a_correction_at_the_indication(tmp_path):
    table = certificate_of(tmp_path, made_up_dcc()).table
    assert (table.x, table.correction, table.u) == ((0.02, 99.95), (-0.02, 0.05), (0.005, 0.02))


def test_a_weight_is_corrected_by_its_deviation(tmp_path):
    xml = made_up_dcc(nominalValue=("1", "kilogram"), measuredValue=("1000.0002", "gram", "0.0001"))
    table = certificate_of(tmp_path, xml, 'unit = "g"').table
    assert [*table.x, *table.correction, *table.u] == pytest.approx([1000, 0.0002, 0.00005])


WRONG_SIGN = made_up_dcc(
    referenceValue=("300", "kelvin"),
    measuredValue=("300.5", "kelvin"),
    measurementError=("-0.5", "kelvin", "0.01"),
)
ENTITY = '?><!DOCTYPE a [<!ENTITY e SYSTEM "s.toml">]>'


@pytest.mark.parametrize(
    ("xml", "head", "said"),
    [
        (WRONG_SIGN, 'unit = "K"', "opposite sign"),
        (made_up_dcc(), 'unit = "K"\nserial = "Q-1"', "for 'P-17', not for 'Q-1'"),
        (made_up_dcc(), 'unit = "V"', "K cannot be converted to V"),
        (made_up_dcc().replace("3.2.1", "2.4.0"), 'unit = "K"', "version 3"),
        (made_up_dcc().replace("0.02 -", "NaN -"), 'unit = "K"', "not one number"),
        (made_up_dcc().replace("?>", ENTITY).replace("T-1", "&e;"), 'unit = "K"', "document type"),
    ],
    ids=range(6),
)
def test_refusals_name_the_file(xml, head, said, tmp_path):
    with pytest.raises(CalscopeError, match=rf"s.toml, certificates\[1\], a.xml.*{said}"):
        certificate_of(tmp_path, xml, head)


def test_a_file_outside_the_folder_is_not_read(tmp_path):
    with pytest.raises(CalscopeError, match="standard's folder"):
        certificate_of(tmp_path, "", more='[[certificates]]\ndcc = "../a.xml"')


def test_damaged_files_are_read_or_refused():
    chance = random.Random(3)
    whole = made_up_dcc().encode()
    outcomes = set()
    for _ in range(3000):
        at = chance.randrange(len(whole))
        piece = chance.choice([b"", b" 0", b"-", b"e999", b"0 ", b"<", b"\xff"])
        try:
            read_dcc(whole[:at] + piece + whole[at + chance.randrange(4) :])
            outcomes.add("read")
        except CalscopeError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
