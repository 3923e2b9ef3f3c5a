"""A plain function, or a formula, is a model."""

import functools
import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import prodemog
from prodemog_core import InputError
from prodemog_core.models.formulas import function_from
from support import estimates, line

pytestmark = pytest.mark.slow

RATES = prodemog.read("example:italy-1960")
BELL = "c*exp(-((age-m)/s)**2)"


def bell(age, c, m, s):
    return c * np.exp(-(((age - m) / s) ** 2))


def scipys(function, start):
    return optimize.curve_fit(function, RATES.ages.middle, RATES["asfr"][0], start)[0]


def test_a_function_needs_no_bounds_and_its_spread_comes_out_positive():
    np.testing.assert_allclose(list(estimates(prodemog.fit(RATES, bell)).values()), scipys(bell, [0.1, 28, 8]), 1e-4)


def test_for_mortality_it_is_the_force_and_negative_signs_are_found():
    def force(age, a, b, c, d, e):
        return np.exp(a + b * age) + c + np.exp(d + e * age)

    truth, age = {"a": -3, "b": -1.2, "c": 1e-3, "d": -10, "e": 0.1}, np.arange(95)
    fit = prodemog.fit({"age": age, "mx": force(age + 0.5, **truth)}, force, reading="middle")
    np.testing.assert_allclose(fit.rate([3, 40, 80])[0], force(np.array([3, 40, 80]), **truth), rtol=1e-4)


def test_a_subject_of_a_plugin_takes_functions_too():
    def married(age, top, middle, speed):
        return top / (1 + np.exp(speed * (age - middle)))

    age, truth = np.arange(15, 50), {"top": 0.9, "middle": 24, "speed": -0.4}
    assert estimates(prodemog.fit({"age": age, "ever_married": married(age + 0.5, **truth)}, married)) == pytest.approx(
        truth, rel=1e-4
    )


def test_defaults_are_starts_and_other_arguments_are_left_alone():
    def far(age, c=0.1, m=70_028.0, s=8, shift=True, label="x"):
        return bell(age, c, m - 70_000 * shift, s)

    assert estimates(prodemog.fit(RATES, far))["m"] == pytest.approx(70_000 + scipys(bell, [0.1, 28, 8])[1], abs=1e-3)


def test_there_are_no_births_where_a_formula_is_undefined():
    found = line(prodemog.fit(RATES, lambda age, c, d, b, s: c * (age - d) ** b * np.exp(-(age - d) / s)), "statistics")
    same = line(prodemog.fit(RATES, "shifted-gamma"), "statistics")
    assert (found["loss"], found["tfr"]) == pytest.approx((same["loss"], same["tfr"]), rel=1e-4)


def test_negative_rates_are_no_way_to_a_lower_loss():
    fit = prodemog.fit(RATES, lambda age, c, m, s, floor: bell(age, c, m, s) - floor * np.exp(-(((age - 15) / 2) ** 2)))
    assert fit.status[0] != "failed" and fit.table("fitted")["fitted"].min() > -1e-9


def test_functions_are_compared_saved_pickled_and_sent_to_workers(tmp_path):
    models = [
        bell,
        "gamma",
        lambda age, c: c / age,
        lambda age, c: c / age**2,
        function_from("wide=c*exp(-abs(x-m)/9)"),
    ]
    result = prodemog.compare("example:italy-fertility", models)
    assert list(result.fits) == ["gamma", "bell", "lambda", "lambda-2", "wide"]
    result.save(tmp_path / "all.json")
    assert prodemog.load(tmp_path / "all.json", models[:4]).table().equals(result.table())
    assert pickle.loads(pickle.dumps(result)).table().equals(result.table())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        elsewhere = prodemog.compare("example:italy-fertility", models[2:], executor=pool)
    np.testing.assert_allclose(elsewhere.fits["wide"].parameters["m"], result.fits["wide"].parameters["m"], rtol=1e-9)
    with pytest.raises(InputError, match="needs fertility.bell"):
        prodemog.load(tmp_path / "all.json").fits["bell"].rate(30)


def test_a_file_of_plain_functions_gives_those_that_are_no_helpers(cli):
    Path("mine.py").write_text(
        "from numpy import exp\ndef away(age, m, s): return (age - m) / s\n"
        "def rate(age, c, m, s): return c * exp(-away(age, m, s) ** 2)\n"
    )
    table = cli.table("compare example:italy-1960 --models normal,mine.py --save all.json")
    assert table["model"].tolist() == ["normal", "mine"] and table["same_as"].tolist() == ["mine", "normal"]
    assert cli.table("load all.json --model mine.py").equals(table)
    assert cli.run("plugin check mine.py").status == 0


def test_a_formula_is_fitted_and_loads_by_itself(cli):
    table = cli.table(f"fit example:italy-1960 --formula '{BELL}' --save fit.json")
    np.testing.assert_allclose(table["estimate"], scipys(bell, [0.1, 28, 8]), rtol=1e-4)
    assert table["parameter"].tolist() == ["c", "m", "s"] and cli.table("load fit.json").equals(table)
    both = cli.table(
        f"compare example:italy-1960 --models beta --formula '{BELL}' --formula 'c*x^2*exp(-x/s)' --save all.json"
    )
    assert both["model"].tolist() == ["beta", "formula", "formula-2"] and cli.table("load all.json").equals(both)
    assert "Give one curve" in cli.refusal("fit example:italy-1960")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-a^2*age", -18),
        ("a^age^3", 3**8),
        ("(age>1)+(age>0)-a*(age>=3)", 2),
        ("gamma(a)*pi/age", np.pi),
        ("np.sqrt(a*x+3)", 3),
        ("ifelse(age<a, max(a, 7), 0)", 7),
    ],
)
def test_a_formula_is_ordinary_arithmetic(text, value):
    assert function_from(text)(2.0, a=3.0) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "open('made','w')*age",
        "age.real*a",
        "[a for a in age]",
        "(lambda: 1)()*age",
        "exp(age, a)",
        "exp(x=age)",
        "'a'*age",
        "a*(age",
        "a*b",
        "2*age",
        "a[0]*age",
        "(b:=a)*age",
        "a*age" + "+1" * 900,
        "lambda*age",
        "",
    ],
)
def test_nothing_else_can_run(cli, text):
    assert (
        "ormula" in (refusal := cli.refusal(f'fit example:italy-1960 --formula "{text}"'))
        or "Unknown function" in refusal
    )
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda age: age, "no parameters"), (lambda age, a: a / unknown, "NameError")],  # noqa: F821
)
def test_a_mistake_is_named(function, message):
    with pytest.raises(InputError, match=message):
        prodemog.fit(RATES, function)


def test_the_thorough_search_finds_a_narrow_hump_that_the_specimens_never_have():
    def humps(age, c, m, s, c2, m2, s2):
        return bell(age, c, m, s) + bell(age, c2, m2, s2)

    age = np.arange(15.5, 50)
    data = {"age": age, "asfr": humps(age, 0.12, 26, 6, 0.01, 44, 1.2)}
    assert line(prodemog.fit(data, humps, search="thorough"), "statistics")["loss"] < 1e-15


def peaked(age, c, m, s, k=2.0):
    return c * np.exp(-(np.abs((age - m) / s) ** k))


@pytest.mark.parametrize("whole", [np.max, np.sum])
def test_a_function_that_looks_at_the_other_ages_fails(whole):
    def scaled(age, top, m, s):
        return top * peaked(age, 1, m, s) / whole(peaked(age, 1, m, s))

    found = prodemog.fit("example:italy-1960", scaled).table("statistics").iloc[0]
    assert found["status"] == "failed" and "depending on the other ages" in found["reason"]


def test_what_a_partial_gives_is_held():
    held = prodemog.fit("example:italy-1960", peaked, set={"k": 4}).parameters
    found = prodemog.fit("example:italy-1960", functools.partial(peaked, k=4)).parameters
    assert found.keys() == {"c", "m", "s"} and found["s"] == pytest.approx(held["s"], rel=1e-5)


@pytest.mark.parametrize("spelling", ["f(x) = c*e^(-((x-m)/s)^2)", "c*exp(-((age-m)/s)**2)"])
def test_a_formula_as_a_paper_writes_it(cli, spelling):
    expected = prodemog.fit("example:italy-1960", "normal").table("statistics")["loss"][0]
    found = cli.table(f"fit example:italy-1960 --formula '{spelling}' --table statistics").iloc[0]
    assert (found["k"], found["loss"]) == pytest.approx((3, expected))


def test_a_curve_that_is_negative_before_the_data_has_no_tfr(cli):
    command = "fit example:italy-1960 --formula 'c*(age-d)^b*exp(-(age-d)/s)' --table statistics --set b=5"
    found = cli.table(command).iloc[0]
    assert np.isnan(found["tfr"]) and "below zero outside the data's ages" in found["caution"]


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda age, c: c * (age - 15) * (50 - age) ** 2, "negative near age 14"),
        (lambda age, c, m, w: c * (1 - ((age - m) / w) ** 2), "negative near age"),
        (lambda age, c: None, "returns nothing"),
    ],
)
def test_the_reason_names_the_real_fault(function, reason):
    try:
        told = prodemog.fit("example:italy-1960", function).table("statistics")["reason"][0]
    except prodemog.InputError as refusal:
        told = str(refusal)
    assert reason in told


def test_a_power_that_overflows_far_from_any_age_leaves_the_tfr_finite():
    age = np.arange(15.5, 50)
    rates = 2 * stats.gamma.pdf(age, 119, loc=-35, scale=0.53)
    found = prodemog.fit(
        {"age": age, "asfr": rates},
        lambda age, c, b, d, s: c * (age - d) ** b * np.exp(-(age - d) / s),
        set={"b": 118, "d": -35, "s": 0.53},
        start={"c": 1e-160},
    )
    assert found.table("statistics")["tfr"][0] == pytest.approx(2, rel=1e-4)


def test_a_script_offers_only_its_functions_of_age(tmp_path):
    script = "import numpy as np\ndef mine(age, c, m, s):\n    return c * np.exp(-((age - m) / s) ** 2)\n"
    script += "def plot_it(data, title):\n    raise SystemExit\ndef main():\n    mine(20, 1, 2, 3)\n"
    (tmp_path / "script.py").write_text(script)
    assert prodemog.fit("example:italy-1960", str(tmp_path / "script.py")).model.name == "mine"


def test_a_vectorised_function_has_its_own_parameters():
    function = np.vectorize(lambda age, c, m=29, s=8: c * math.exp(-(((age - m) / s) ** 2)))
    found = prodemog.fit("example:italy-fertility-groups", function, set={"m": 29, "s": 8}, reading="middle")
    assert list(found.parameters) == ["c", "m", "s"] and (found.status == "converged").all()
