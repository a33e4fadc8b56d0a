import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calscope.analysis.expression import FUNCTIONS
from calscope.analysis.uncertainty.coverage import METHODS
from calscope.errors import CalscopeError
from calscope.readers.methods.inputs import ONE_OBSERVATION, OUTLYING_OBSERVATION
from calscope.readers.methods.method_file import UNUSED_INPUT, parse_method
from calscope.services.calculators.budget import evaluate_budget
from calscope.services.calculators.cmc import state_cmc
from calscope.services.calculators.load_method import load_method
from support import CALIPER, OHMMETER, method_of


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("coverage =", "coverge =", "coverge", "Did you mean 'coverage'"),
        ("model =", "modle =", "modle", "Did you mean 'model'"),
        ('half_width = "q', 'halfwidth = "q', "inputs.d_res.halfwidth", "'half_width'"),
        (
            'q = "0.01 mm"',
            'q = "0.01 mm"\n[cmc]\nrepeats = 3',
            "cmc.repeats",
            "above the file's first",
        ),
        ("+ d_force", "+ d_forse", "model", "Did you mean 'd_force'"),
        (" + d_force", "", "inputs.d_force", "does not use this input"),
        ('"0.01 mm"', '"0,01 mm"', "constants.q", "with a point"),
        ('"0.01 mm"', '"0.01 mmm"', "constants.q", "not a known unit"),
        ('"0.01 mm"', '"0.01 V"', "model", "'d_res' is a quantity in V"),
        ('"0.01 mm"', "0.01 mm", "line 14", "straight quotes"),
        ('"0.01 mm"', "true", "constants.q", "should be a number"),
        ('"0.01 mm"', "nan", "constants.q", "not a usable number"),
        ('"0.01 mm"', '"2 * d_res"', "constants.q", "circle: q → d_res → q"),
        ('"q / 2"', '"0.01 mm / 2"', "inputs.d_res.half_width", "holds no units"),
        ('"q / 2"', '"-5 µm"', "inputs.d_res.half_width", "cannot be negative"),
        ('"q / 2"', '"2l"', "inputs.d_res.half_width", "Write * between"),
        ('"q / 2"', '"q / 2"\nu = "q"', "inputs.d_res", "both u and half_width"),
        ('half_width = "q / 2"', "", "inputs.d_res", "no uncertainty"),
        ('half_width = "q / 2"', 'U = "q"', "inputs.d_res", "U and k go together"),
        ('"rectangular"', '"normal"', "inputs.d_res", "has no half_width"),
        ('"rectangular"', '"square"', "inputs.d_res.distribution", "'rectangular'"),
        ("[inputs.d_res]", "[inputs.reading]", "inputs.reading", "comes from the readings"),
        ("[inputs.d_res]", "[inputs.q]", "inputs.q", "declared twice"),
        ("[inputs.d_res]", "[inputs.Δ]", "line 20", "in quotes"),
        ('"kurtosis"', '"fixed"', "k", "go together"),
        ("repeats = 3", "repeats = 0", "repeats", "greater than or equal to 1"),
        ("repeats = 3", "probability = 95", "probability", "fraction below 1"),
        ('"0.5 mm", "150 mm"', '"150 mm", "0.5 mm"', "range", "lower end first"),
        ('"150 mm"', '"150 V"', "range", "cannot be converted"),
        ('"µm"', '"µV"', "uncertainty_unit", "cannot be converted"),
        ('"µm"\nrange = ["0.5', '"%"\nrange = ["0', "uncertainty_unit", "no value at zero"),
        ('"caliper"', '"../caliper"', "id", "cannot be a method's id"),
        ("repeats = 3", 'columns.referense = "x"', "columns.referense", "'reference'"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_remedy(tmp_path, old, new, place, words):
    assert old in CALIPER
    path = tmp_path / "caliper.toml"
    path.write_text(CALIPER.replace(old, new), encoding="utf-8")
    with pytest.raises(CalscopeError) as refusal:
        load_method(path)
    assert str(refusal.value).startswith(f"{path}, {place}: ")
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("inputs", "notice"),
    [
        ("inputs.a.u = 1\ninputs.b.u = 1", UNUSED_INPUT(name="b")),
        ("inputs.a.observations = [1.5]", ONE_OBSERVATION(name="a")),
        ("inputs.a.observations = [1.01, 1.02, 9, 1.03]", OUTLYING_OBSERVATION(n=3, name="a")),
    ],
)
def test_a_method_carries_the_warnings_about_its_inputs(inputs, notice):
    assert method_of(f'model = "a"\n{inputs}').notes == (notice,)


def test_overlapping_ranges_are_refused():
    with pytest.raises(CalscopeError, match="0 to 2 overlaps 0 to 20"):
        method_of('model = "reading"\n[[ranges]]\nrange = [0, 2]\n[[ranges]]\nrange = [0, 20]')


def test_an_end_that_does_not_convert_evenly_is_rounded_inwards():
    (span,) = method_of('model = "reading"\nunit = "°C"\nrange = ["0 °F", "100 °F"]').ranges
    assert (str(span.low), str(span.high)) == ("-17.7777", "37.7777")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1251"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_from_windows_editors_open(encoding, line_end):
    method = parse_method(CALIPER.replace("\n", line_end).encode(encoding))
    assert method.object == "Digital calipers, type ШЦЦ-I-150-0,01"
    assert pytest.approx(0.0156291, abs=5e-8) == evaluate_budget(method, [150]).U


ODD_VALUES = ['""', "0", "-1", "1e308", "1e-320", "inf", "[]", "[1, 2]", "{}", "true", "2026-01-01"]
ODD_VALUES += [
    '"0 mm"',
    '"1e99 km"',
    '"5 %"',
    '"20 °C"',
    '"reference"',
    '"t"',
    '"1/0"',
    '"K"',
    "9" * 400,
]


@settings(max_examples=400)
@given(st.sampled_from([CALIPER, OHMMETER]), st.data())
def test_a_damaged_method_gives_a_result_or_a_refusal(text, data):
    lines = text.splitlines()
    for _ in range(2):
        index = data.draw(st.integers(0, len(lines) - 1))
        value = data.draw(st.sampled_from([None, *ODD_VALUES]))
        lines[index] = f"{lines[index].partition('=')[0]}= {value}" if value else ""
    with suppress(CalscopeError):
        assert state_cmc(method_of("\n".join(lines))).statement.subranges


SHAPES = ["normal", "rectangular", "triangular", "arcsine", "t", "trapezoidal"]
NUMBERS = st.sampled_from([0, 1, -1, 0.5, 3, 1e-200, 1e-9, 1e9, 1e99])
INPUTS = st.one_of(
    st.fixed_dictionaries({"observations": st.lists(NUMBERS, max_size=4)}),
    st.fixed_dictionaries(
        {"u": NUMBERS.map(abs), "value": NUMBERS},
        optional={
            "distribution": st.sampled_from(SHAPES),
            "dof": st.sampled_from([1, 2, 4.5, 1e9]),
        },
    ),
)
MODELS = st.recursive(
    st.sampled_from(["a", "b", "reading", "2"]),
    lambda parts: (
        st.tuples(parts, st.sampled_from(list("+-*/^")), parts).map(lambda p: f"({' '.join(p)})")
        | st.tuples(st.sampled_from(FUNCTIONS[:8]), parts).map(lambda p: f"{p[0]}({p[1]})")
    ),
    max_leaves=5,
)
SETTINGS = ["order = 2", 'interval = "shortest"', 'repeatability = "pooled"', "probability = 0.5"]
SETTINGS += [f'correlations = [{{between = ["a", "b"]{r}}}]' for r in ("", ", r = -1", ", r = 0.3")]


@settings(max_examples=400)
@given(
    MODELS, INPUTS, INPUTS, st.sampled_from(METHODS), st.sampled_from(["", *SETTINGS]), st.data()
)
def test_a_random_method_gives_a_finite_result_or_a_refusal(model, a, b, coverage, setting, data):
    lines = [f'model = "{model}"', f'coverage = "{coverage}"', "trials = 1e4", setting]
    if coverage == "fixed":
        lines.append("k = 2")
    lines += [f"inputs.a.{key} = {value!r}" for key, value in a.items()]
    lines += [f"inputs.b.{key} = {value!r}" for key, value in b.items()]
    readings = data.draw(st.lists(NUMBERS, max_size=4))
    with suppress(CalscopeError):
        budget = evaluate_budget(method_of("\n".join(lines)), [1], readings)
        assert all(map(math.isfinite, (budget.value[0], budget.u[0], budget.k[0], budget.U[0])))
        assert budget.low <= budget.high
        assert budget.statement(0)


def test_a_unit_garbled_by_a_code_page_is_traced_to_the_encoding():
    greek = 'unit = "mΩ"\nmodel = "x"\ninputs.x.u = 1'.encode("cp1253")
    with pytest.raises(CalscopeError, match="read as cp1252; if that is wrong, save it as UTF-8"):
        parse_method(greek)
