"""A plain function is fitted as its author meant it: with its signs, its humps in order, and no negative rates."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit

import prodemog
from prodemog_core import Subject
from prodemog_core.models.formulas import function_from
from prodemog_core.search.anatomy import Anatomy, Formula
from support import ROOT, estimates, line, shared

CASES = ROOT / "tests" / "cases" / "functions"
AGE = np.arange(15.5, 50)
BELLS = "exp(-((age-m1)/s1)^2)", "exp(-((age-m2)/s2)^2)"
PLACES = {"m1": 22, "s1": 4, "m2": 31, "s2": 7}


def rates(values):
    return {"age": AGE, "asfr": values}


def codes(fit):
    return set(fit.table("cautions")["code"])


def anatomy(text, **values):
    function = function_from(text)
    formula = Formula(lambda given: function(AGE[:, None], **given), AGE)
    return Anatomy(formula, {name: np.array([value], float) for name, value in values.items()})


@pytest.mark.parametrize(
    ("text", "values", "smooth"),
    [
        ("c*expit((age-m)/s)", {"c": 1, "m": 25, "s": 6}, {"m"}),
        ("c*expit((age-m)*v)", {"c": 1, "m": 25, "v": 0.2}, {"m"}),
        ("c*exp(-((age-28)/s)^2)*ndtr(skew*(age-28)/s)", {"c": 1, "s": 8, "skew": 2}, {"skew"}),
        ("c*exp(-(1+tail*(age-25)/s)^(-1/tail))", {"c": 1, "s": 6, "tail": 0.1}, {"tail"}),
        ("exp(a+b*age+c*age^2)", {"a": -12, "b": 0.7, "c": -0.012}, {"a", "b", "c"}),
        ("a*exp(b*age)+c", {"a": 1e-4, "b": 0.1, "c": 1e-3}, {"b", "c"}),
    ],
)
def test_only_a_scale_breaks_at_zero(text, values, smooth):
    assert values.keys() - anatomy(text, **values).scales == smooth


@pytest.mark.parametrize(
    ("text", "weights", "shares"),
    [
        ("c1*{}+c2*{}", {"c1": 0.05, "c2": 0.1}, []),
        ("c*(w*{}+(1-w)*{})", {"c": 0.1, "w": 0.3}, ["w"]),
        ("c*(expit(z)*{}+expit(-z)*{})", {"c": 0.1, "z": 0.4}, []),
        ("c*({}+k*{})/(1+k)", {"c": 0.1, "k": 2}, []),
        ("exp(a)*{}+exp(b)*{}", {"a": -3, "b": -2}, []),
    ],
)
def test_humps_are_found_and_relabelled_however_they_are_weighted(text, weights, shares):
    found = anatomy(text.format(*BELLS), **weights, m1=31, s1=7, m2=22, s2=4)
    assert [hump.own for hump in found.humps] == [("m1", "s1"), ("m2", "s2")] and found.shares == shares
    ordered = found.formula.relabelled(found.humps, found.fits)
    assert {name: ordered[name][0] for name in PLACES} == PLACES
    np.testing.assert_allclose(found.formula.rate(ordered), found.formula.rate(found.fits))


def gumbel(age, tfr, mode, scale=5.0):
    return tfr / scale * np.exp(-(age - mode) / scale - np.exp(-(age - mode) / scale))


def test_a_scale_keeps_its_sign_though_the_mirror_image_fits_better():
    observed = 2 * stats.skewnorm.pdf(AGE, -1.5, 35, 7)
    meant, mirrored = (optimize.curve_fit(gumbel, AGE, observed, [2 * n, 30, 5 * n])[0] for n in (1, -1))
    assert ((gumbel(AGE, *mirrored) - observed) ** 2).sum() < ((gumbel(AGE, *meant) - observed) ** 2).sum()
    fit = prodemog.fit(rates(observed), gumbel)
    assert list(estimates(fit).values()) == pytest.approx(meant, rel=1e-3) and "other-form" not in codes(fit)
    fit = prodemog.fit(rates(observed), gumbel, start={"tfr": -2, "scale": -5})
    assert list(estimates(fit).values()) == pytest.approx(mirrored, rel=1e-3) and "misnamed" in codes(fit)


@pytest.mark.parametrize("start", [{}, {"skew": 1}, {"skew": 0}, {"tfr": 2, "place": 30, "scale": 6, "skew": 1}])
def test_a_skew_takes_either_sign(start):
    def skewed(age, tfr, place, scale, skew):
        return 2 * tfr * stats.norm.pdf(age, place, scale) * stats.norm.cdf(skew * (age - place) / scale)

    fit = prodemog.fit(rates(2 * stats.skewnorm.pdf(AGE, -2, 36, 7)), skewed, start=start)
    assert estimates(fit) == pytest.approx({"tfr": 2, "place": 36, "scale": 7, "skew": -2}, 1e-3) and not codes(fit)


@pytest.mark.parametrize("start", [{}, {"fall": 1}])
def test_a_sign_that_allows_no_decent_fit_gives_way_and_a_start_is_then_cautioned(start):
    def gates(age, top, onset, rise, end, fall):
        return top * expit((age - onset) / abs(rise)) * expit((age - end) / fall)

    fit = prodemog.fit(rates(gates(AGE, 0.15, 21, 2, 35, -3)), gates, start=start)
    assert estimates(fit)["fall"] == pytest.approx(-3, 1e-3) and ("other-form" in codes(fit)) == bool(start)


def test_so_it_does_for_a_subject_with_no_specimens():
    def leaving(age, top=1, middle=30, scale=1):
        return top * expit((age - middle) / scale)

    Subject("schooling", measure="at_school")
    fit = prodemog.fit({"age": AGE, "at_school": leaving(AGE, 0.9, 24, -2)}, leaving)
    assert estimates(fit) == pytest.approx({"top": 0.9, "middle": 24, "scale": -2}, 1e-4)
    assert "scale is negative" in line(fit, "statistics")["caution"]


@pytest.mark.slow
def test_humps_keep_the_order_written_or_that_of_their_starts_and_may_plainly_be_dips():
    humps = function_from("c1*{}+c2*{}".format(*BELLS))
    observed = [humps(AGE, c1=early, c2=0.1, **PLACES) for early in (0.02, 0.05, 0.1, 0.2)]
    data = {"year": np.repeat(range(4), len(AGE)), "age": np.tile(AGE, 4), "asfr": np.ravel(observed)}
    assert prodemog.fit(data, humps).parameters["m1"] == pytest.approx([22] * 4, 1e-4)
    assert prodemog.fit(data, humps, start={"m1": 33, "m2": 20}).parameters["m1"] == pytest.approx([31] * 4, 1e-4)
    dip = prodemog.fit(rates(humps(AGE, c1=-0.04, m1=28, s1=2, c2=0.12, m2=30, s2=8)), humps)
    assert line(dip, "statistics")["loss"] < 1e-12 and "other-form" in codes(dip)


def test_terms_that_could_trade_signs_do_not():
    def force(age, a, b, c, d):
        return a * np.exp(b * age) + c * np.exp(-d * age)

    age, truth = np.arange(95), {"a": 1e-4, "b": 0.09, "c": 0.05, "d": 0.8}
    fit = prodemog.fit({"age": age, "mx": force(age + 0.5, **truth)}, force, reading="middle")
    assert estimates(fit) == pytest.approx(truth, 1e-4)


@pytest.mark.slow
def test_a_mixture_has_one_labelling_in_all_years():
    fit = prodemog.fit(shared("data/small/usa.csv"), CASES / "mix.py")
    found = fit.parameters
    assert all((each > 0).all() for each in found.values()) and (found["m1"] < found["m2"]).all()
    in_1940 = estimates(fit.select(year=1940))
    assert [in_1940[name] for name in ("tfr", "w", "s2")] == pytest.approx([2.129, 0.61, 6.20], abs=0.005)


@pytest.mark.slow
def test_scales_keep_the_signs_of_their_starts_and_a_runaway_is_cautioned():
    fit = prodemog.fit(shared("data/small/counts-46.csv"), CASES / "gates.py")
    assert (fit.parameters["rise"] > 0).all() and (fit.parameters["fall"] > 0).all()
    assert fit.table("statistics")["caution"].str.contains("top has run off").tolist() == list(
        fit.parameters["top"] > 1000
    )


def test_a_parameter_that_runs_to_a_limit_is_cautioned():
    student = function_from("c*(1+((age-m)/s)^2/v)^(-v/2)")
    assert "runaway" in codes(prodemog.fit(rates(0.1 * np.exp(-(np.abs((AGE - 30) / 8) ** 3))), student))


@pytest.mark.parametrize(("factor", "is_cautioned"), [("/sqrt(pi)", False), ("", True)])
def test_a_tfr_that_is_not_the_tfr_is_cautioned(factor, is_cautioned):
    fit = prodemog.fit("example:italy-1960", function_from(f"TFR/s*exp(-((age-m)/s)^2){factor}"))
    assert ("misnamed" in codes(fit)) == is_cautioned


@pytest.mark.parametrize("bounds", [(0, 1e-10), (0, None), (1e-30, 1)])
def test_bounds_that_hold_the_optimum_do_not_hide_it(bounds):
    age = np.arange(50, 95)
    data = {"age": age, "mx": 9e-17 * (age + 0.5) ** 7.7}
    fit = prodemog.fit(data, function_from("c*age^k"), reading="middle", bounds={"c": bounds})
    assert estimates(fit) == pytest.approx({"c": 9e-17, "k": 7.7}, rel=1e-4, abs=0)


@pytest.mark.parametrize("text", ["a+b*age+c*age^2", "a+b*age+c*age^2+d*age^3", "a+b*age+c*age^2+d*age^3+f*age^4"])
def test_a_polynomial_is_the_best_that_is_not_negative(text):
    observed, powers = 2 * stats.gamma.pdf(AGE, 7, 14, 2), np.vander((AGE - 32) / 17, text.count("+") + 1)
    best = optimize.minimize(
        lambda p: ((powers @ p - observed) ** 2).sum(),
        np.zeros(powers.shape[1]),
        constraints={"type": "ineq", "fun": lambda p: powers @ p},
        tol=1e-14,
    )
    fit = prodemog.fit(rates(observed), function_from(text))
    found, fitted = line(fit, "statistics"), fit.table("fitted")
    assert (found["status"], found["loss"]) == ("at-bound", pytest.approx(best.fun, 1e-3))
    assert fitted["fitted"].min() >= 0


SURVIVORS = {"age": np.arange(96), "lx": stats.weibull_min.sf(np.arange(96), 8, scale=85)}


def test_a_survival_curve_that_is_taken_for_a_force_is_cautioned(caplog):
    fit = prodemog.fit(SURVIVORS, function_from("exp(-(age/scale)^shape)"))
    assert "misread" in codes(fit) and "as the force of mortality" in caplog.text
    assert "misread" not in codes(prodemog.fit(SURVIVORS, function_from("a*exp(b*age)")))


def weibull_survival(age, scale, shape):
    return np.exp(-((age / scale) ** shape))


@pytest.mark.parametrize("model", [weibull_survival, function_from("survival=exp(-(age/scale)^shape)")])
def test_one_that_is_called_survival_is_taken_for_that(model, tmp_path):
    fit = prodemog.fit(SURVIVORS, model)
    assert estimates(fit) == pytest.approx({"scale": 85, "shape": 8}, 1e-5)
    fit.save(tmp_path / "fit.json")
    assert prodemog.load(tmp_path / "fit.json", model).table("statistics").equals(fit.table("statistics"))


def test_the_quadratic_spline_may_start_at_its_peak():
    steep = {"age": range(15, 50, 5), "asfr": [0.004, 0.09, 0.19, 0.065, 0.014, 0.002, 0.0001]}
    found = line(prodemog.fit(steep, "quadratic-spline"), "statistics")
    assert found["status"] == "at-bound" and found["r2"] > 0.999


@pytest.mark.slow
def test_the_quadratic_spline_fits_every_schedule_of_the_un():
    fit = prodemog.fit(prodemog.read(shared("data/wpp_asfr5.csv.gz"), select={"year": 1975}), "quadratic-spline")
    assert set(fit.status) <= {"converged", "at-bound"}
    assert line(fit.select(country="Japan"), "statistics")["loss"] <= 4.5e-5
