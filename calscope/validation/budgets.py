"""Published uncertainty budgets, run through the same code as a laboratory's method files."""

from collections.abc import Iterator, Sequence
from importlib.resources import files

from calscope.analysis.uncertainty.budget import Budget
from calscope.example.readings import GAUGE_BLOCKS, OPERATORS
from calscope.readers.methods.method_file import parse_method
from calscope.services.calculators.budget import evaluate_budget
from calscope.validation.figures import Example, Figure, figure

_SIMULATED = 'coverage = "monte-carlo"\ntrials = 4_000_000\n'
_SHORTEST = _SIMULATED + 'interval = "shortest"\n'


def _text(package: str, name: str, settings: str = "") -> str:
    """A packaged method, with `settings` in place of its own keys of the same names."""
    keys = {line.partition(" =")[0] for line in settings.splitlines()}
    path = files(f"calscope.{package}") / "methods" / f"{name}.toml"
    head, bracket, tables = path.read_text(encoding="utf-8").partition("\n[")
    kept = (line for line in head.splitlines() if line.partition(" =")[0] not in keys)
    return "\n".join([settings, *kept, bracket + tables])


def _budget(text: str, at: Sequence[float] = (), readings: Sequence[float] = ()) -> Budget:
    return evaluate_budget(parse_method(text.encode()), at, readings)


def _guide(name: str, settings: str = "") -> Budget:
    return _budget(_text("validation", name, settings))


def papers() -> Iterator[Example]:
    yield Example(
        "A digital ohmmeter at 1 mΩ",
        'Zakharov, Semenikhin, Zakharov and Shevchenko, "Features of measurement uncertainty '
        'evaluation during calibration of digital ohmmeters". The values are in mΩ.',
        [*_ohmmeter()],
    )
    yield Example(
        "A 50 mm gauge block, read by three operators",
        'Kuzmenko, "Evaluation of uncertainty of measurements of linear dimensions when measuring '
        'details of precision mechanics in testing laboratories", table 1. The values are in mm. '
        "The paper claims 95 % for k = 2; Student's U shows how far three readings fall short.",
        [*_operators()],
    )
    yield Example(
        "A caliper from 0.5 mm to 150 mm",
        'Zakharov, Novoselov and Botsiura, "Expression of calibration and measurement capabilities '
        'of accredited calibration laboratories in a measurement range". U is in µm. The exact U '
        "is that of the trapezoid which the two rectangular terms make.",
        [*_caliper()],
    )


def _ohmmeter() -> Iterator[Figure]:
    def budget(settings: str = "", exact_coil: bool = False) -> Budget:
        text = _text("example", "ohmmeter", settings)
        return _budget(text.replace('"1e-4 mΩ"', "0") if exact_coil else text, [0.9998], [0.999])

    own = budget()
    terms, higher = {term.name: term for term in own.terms}, own.second_order
    yield figure("Error Δ", "-0.0008", own.value, "-8.000e-4")
    remark = "The text gives the resolution as 0.0001, but computes with 0.001"
    yield figure("u of the resolution", "2.89e-4", terms["d_res"].u, remark=remark)
    yield figure("u of the coil", "5e-6", terms["R20"].u, "5.00e-5", remark="Its table 2 has 5e-5")
    yield figure("Sensitivity to t, per °C", "-4.6e-6", terms["t"].sensitivity)
    yield figure("u", "2.933e-4", own.u, "2.93249e-4")
    remark = "Its equation 16 wrongly gives the normal term a kurtosis"
    yield figure("Kurtosis", "-1.127", own.kurtosis, "-1.12687", remark=remark)
    yield figure("k", "1.716", own.k, "1.71560")
    yield figure("U", "5.03e-4", own.U, "5.03097e-4")
    yield figure("Second-order shift", "5.2e-7", higher.shift, "5.199e-7")
    alone = budget(exact_coil=True).second_order.variance
    yield figure("Second-order variance of t", "4.16e-13", alone, "2.162e-13", remark="A misprint")
    remark = "With the mixed terms of GUM 5.1.2"
    yield figure("Second-order variance in all", "", higher.variance, "2.136e-13", remark=remark)
    yield figure("Limit u/3", "0.98e-5", higher.shift_limit, "9.775e-5", remark="A misprint")
    yield figure("Limit u²/9", "0.953e-11", higher.variance_limit, "9.555e-9", remark="A misprint")
    for level, published, recomputed in (
        (0.99, "5.475e-4", ""),
        (0.9545, "4.97e-4", "4.958e-4"),
        (0.95, "4.915e-4", "4.916e-4"),
        (0.90, "4.555e-4", ""),
    ):
        remark = "The paper interpolates" * (level == 0.9545)
        probability = f"probability = {level}\n"
        found = budget(probability + _SIMULATED).U
        yield figure(f"U at {level}, Monte Carlo", published, found, recomputed, 8e-7, remark)
        found = budget(probability + 'coverage = "convolution"').U
        yield figure(f"U at {level}, convolution", published, found, recomputed, 1e-7)


def _operators() -> Iterator[Figure]:
    fixed = _text("example", "video-system")
    student = fixed.replace('coverage = "fixed"\nk = 2\n', "").replace('range = ["50 mm"]', "")
    expected = (
        ("50.0000", "", "0.00609", "0.00611", "0.01383", "The paper rounds u first"),
        (
            "49.9966",
            "49.99997",
            "0.00542",
            "0.00259",
            "0.00288",
            "It does not follow from the data",
        ),
        ("50.0027", "", "0.00544", "0.00545", "0.01232", "The paper rounds u first"),
    )
    for number, (texts, row) in enumerate(zip(OPERATORS, expected, strict=True), start=1):
        mean, right_mean, expanded, right, by_student, remark = row
        readings, name = [float(text) for text in texts], f"Operator {number}"
        own = _budget(fixed, [50], readings)
        yield figure(f"{name}: mean", mean, own.value + 50, right_mean, None, right_mean and remark)
        yield figure(f"{name}: U, k = 2", expanded, own.U, right, remark=remark)
        yield figure(f"{name}: U, Student", "", _budget(student, [50], readings).U, by_student)


def _caliper() -> Iterator[Figure]:
    published = ("4.83", "5.65", "7.72", "9.25", "11.65", "13.71", "15.63")
    exact = ("4.7725", "5.6576", "7.7676", "9.2955", "11.6724", "13.7149", "15.6247")
    own = _budget(_text("example", "caliper"), GAUGE_BLOCKS)
    for x, text, found in zip(GAUGE_BLOCKS, published, own.U, strict=True):
        yield figure(f"U at {x:g} mm, kurtosis", text, 1000 * found)
    own = _budget(_text("example", "caliper", 'coverage = "convolution"'), GAUGE_BLOCKS)
    for x, text, found in zip(GAUGE_BLOCKS, exact, own.U, strict=True):
        yield figure(f"U at {x:g} mm, convolution", "", 1000 * found, text)


def _figures(label: str, budget: Budget, **published: str | tuple[str, float]) -> Iterator[Figure]:
    """Each keyword is one of the budget's figures, with its tolerance if that is wider."""
    names = {"dof": "ν", "low": "interval from", "high": "interval to"}
    for key, given in published.items():
        text, within = (given, None) if isinstance(given, str) else given
        name = names.get(key, key)
        yield figure(f"{label}: {name}" if label else name, text, getattr(budget, key), "", within)


def guides() -> Iterator[Example]:
    first, second = _guide("gum-h1"), _guide("gum-h1", "order = 2")
    yield Example(
        "An end gauge",
        "JCGM 100:2008, H.1, in nm, at 99 %.",
        [
            *_figures(
                "", first, value="50000838", u="32", dof=("16.7", 0.1), k="2.92", U=("93", 1)
            ),
            *_figures("Second order", second, u="34"),
        ],
    )
    unpaired = _text("validation", "gum-h2").partition("[[correlations]]")[0]
    yield Example(
        "A resistance from paired observations",
        "JCGM 100:2008, H.2, in Ω. The correlations are estimated from the five observations.",
        [
            *_figures("", _guide("gum-h2"), value="127.732", u="0.071"),
            *_figures("Without the correlations", _budget(unpaired), u="0.195"),
        ],
    )
    first, simulated = _guide("jcgm101-sum"), _guide("jcgm101-sum", _SIMULATED)
    yield Example(
        "A sum of four rectangular inputs",
        "JCGM 101:2008, 9.2.3, at 95 %.",
        [
            *_figures("First order", first, u="2.00", low="-3.92", high="3.92"),
            *_figures("Monte Carlo", simulated, u=("2.00", 0.01), high=("3.88", 0.02)),
            *_figures("Convolution", _guide("jcgm101-sum", 'coverage = "convolution"'), U="3.88"),
        ],
    )
    yield Example("A mass", "JCGM 101:2008, 9.3, in mg, at 95 %.", [*_mass()])
    yield Example(
        "Comparison loss",
        "JCGM 101:2008, 9.4, at x₁ = 0, with the shortest interval at 95 %.",
        [*_loss()],
    )
    yield Example(
        "A 10 kg weight",
        "EA-4/02 M:2022, S2, in mg.",
        [*_figures("", _guide("ea-s2"), value="25", u="29.3", U="59")],
    )
    yield Example(
        "A 50 mm gauge block",
        "EA-4/02 M:2022, S4, in nm, with its second-order term.",
        [*_figures("", _guide("ea-s4"), value="49999926", u="34.3", U="69")],
    )
    yield Example(
        "A vernier caliper",
        "EA-4/02 M:2022, S10, in mm, at 95 %. The guide takes a trapezoid; calscope convolves.",
        [*_figures("", _guide("ea-s10"), value="0.10", u="0.032", k="1.83", U="0.06")],
    )


def _mass() -> Iterator[Figure]:
    first, second, simulated = (_guide("jcgm101-mass", s) for s in ("", "order = 2", _SHORTEST))
    yield from _figures(
        "First order", first, value="1.2340", u="0.0539", low="1.1285", high="1.3395"
    )
    yield from _figures(
        "Second order", second, u="0.0750", low=("1.0870", 1e-4), high=("1.3810", 1e-4)
    )
    yield from _figures("Monte Carlo", simulated, value=("1.2341", 3e-4), u=("0.0754", 3e-4))
    yield from _figures("Shortest", simulated, low=("1.0834", 5e-3), high=("1.3825", 5e-3))


def _loss() -> Iterator[Figure]:
    yield from _figures("First order", _guide("jcgm101-loss"), u="0.000000")
    yield from _figures("Second order", _guide("jcgm101-loss", "order = 2"), u="0.000050")
    for r, u, high in ((0, "0.000050", "0.000150"), (0.9, "0.000067", "0.000185")):
        pair = f'correlations = [{{ between = ["X1", "X2"], r = {r} }}]'
        budget, label = _guide("jcgm101-loss", _SHORTEST + pair), f"Monte Carlo, r = {r}"
        yield from _figures(label, budget, value=("0.000050", 1e-6), u=(u, 1e-6))
        yield from _figures(label, budget, low=("0.000000", 2e-6), high=(high, 2e-6))
