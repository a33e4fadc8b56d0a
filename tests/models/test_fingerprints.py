"""Stored hashes never change. The expected ones are what release 0.1.0 computes."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from calscope.analysis.standards.in_use import Certificate, CorrectionTable, Drift, StandardInUse
from calscope.models import fingerprints
from support import GAUGE, method_of

STANDARD = StandardInUse(
    id="blocks",
    name="O'Neil's \"E2\" Ω",
    serial="№ 7",
    unit="mm",
    certificate=Certificate(
        number="N-1",
        issuer="N",
        date=date(2025, 12, 1),
        valid_until=date(2026, 12, 1),
        table=CorrectionTable(
            x=(0.0, 100.0),
            correction=(-0.0, 1e-05),
            u=(0.0005, 0.1 + 0.2),
            dof=(math.inf, 12.0),
            kinks=(),
        ),
        calibration=4,
        above=("abc",),
        ancestors=("laser", "lamp"),
    ),
    drift=Drift(half_width=(0.0001,), source="stated"),
    is_expired=False,
)
HINTED = GAUGE + '[columns]\nreading = ["A", "B"]\nreference = "Ref"\n[format]\ndecimal = ","\n'


def test_a_standard():
    assert fingerprints.standard_fingerprint(STANDARD) == (
        "2c32ce124aabab3c7f484526de4698fe4d6d1b1b995c1a50eb940fe7da743395"
    )


def test_a_standard_is_the_same_with_numpys_numbers():
    drift = replace(STANDARD.drift, half_width=(np.float64(0.0001),), relative=0)
    same = replace(STANDARD, drift=drift, is_expired=np.False_)
    assert fingerprints.standard_fingerprint(same) == fingerprints.standard_fingerprint(STANDARD)


def test_a_result():
    assert fingerprints.result_fingerprint(3, 17, ["abc"], "") == (
        "fc11454cf8b67dcdd40e810ff08e32eafe8ddcbb3a98349da673cb0ba8530c1a"
    )


def test_a_result_whose_standard_is_missing():
    assert fingerprints.result_fingerprint(3, 17, [], "it's gone\nAdd it.") == (
        "5da8172878e9d7a034251ac16b4a9c148a011ce782893365a3882337bd1eb960"
    )


def test_a_capability():
    assert fingerprints.capability_fingerprint("abc", [4, 9]) == (
        "275eb8c7bdca5a8ee2c99c1cf3d0bd840ea1b8b40bc5e888c40d8aaac44bdf56"
    )


def test_how_a_method_reads_its_files():
    assert fingerprints.reader_fingerprint(method_of(HINTED)) == (
        "3eb9b37f035fd6c71d55e7ae2ab7ac0a73d651350bad0e59398f14a84b785302"
    )


def test_a_workspace():
    assert fingerprints.workspace_fingerprint("(0, None)", [("lab.toml", 11, 1700)]) == (
        "21e7aa5173fb2b95ee5ac2ec6347858343858e404714aa16364b1905a1354d29"
    )
