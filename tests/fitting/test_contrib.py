"""The later models, against values worked out from their definitions."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import prodemog
from prodemog_core import InputError
from prodemog_core.fertility.curves import own_moments
from support import estimates, line, model, shared


def held(name, **values):
    return prodemog.fit("example:italy-1960", name, set=values)


def test_peristera_kostaki_1():
    fit = held("peristera-kostaki-1", c=0.12, mu=29, s1=8, s2=6)
    assert fit.rate([20, 35])[0] == pytest.approx([0.03384755, 0.04414553], abs=1e-8)
    assert fit.table("derived")["estimate"][:2].tolist() == pytest.approx([1.48886123, 27.87162083])


def test_peristera_kostaki_2():
    fit = held("peristera-kostaki-2", c1=0.05, mu1=20, s11=2, s12=4, c2=0.1, gap=10, s2=5)
    assert fit.rate([18, 24])[0] == pytest.approx(0.05 / np.e + 0.1 * np.exp(-(np.array([2.4, 1.2]) ** 2)))


def test_the_quadratic_spline():
    fit = held("quadratic-spline", R=0.2, alpha=15, P=28, H=34)
    assert fit.rate([14, 20, 25, 28, 34, 40, 45, 51])[0] == pytest.approx(
        [0, 0.051454, 0.174939, 0.2, 0.1, 0.023485, 0.005129, 0], abs=1e-6
    )
    assert line(fit, "statistics")["tfr"] == pytest.approx(2.59703704)


def test_the_hadwiger_mixture_has_the_moments_of_its_humps():
    found = line(held("hadwiger-mixture", tfr=2, w=0.25, b1=5, c1=20, b2=4, gap=12), "statistics")
    variance = 0.25 * (400 / 50 + 81) + 0.75 * (1024 / 32 + 9)
    assert [found[name] for name in ("tfr", "mean_age", "variance")] == pytest.approx([2, 29, variance])


def test_the_skew_normals():
    expected = 2 * stats.skewnorm(1, 28, 6).pdf([20, 35])
    assert held("skew-normal", tfr=2, xi=28, omega=6, alpha=1).rate([20, 35])[0] == pytest.approx(expected)
    flexible = held("flexible-skew-normal", tfr=2, xi=28, omega=6, alpha=1, beta=-0.5)
    assert flexible.rate(40)[0] == pytest.approx(4 / 6 * stats.norm.pdf(2) * stats.norm.cdf(-2))
    assert line(flexible, "statistics")["tfr"] == pytest.approx(2)


def test_brass_polynomial():
    found = line(held("brass-polynomial", c=2e-5, s=15, w=33), "statistics")
    assert [found[name] for name in ("tfr", "mean_age", "variance")] == pytest.approx(
        [98826.75 * 2e-5, 28.2, 33**2 / 25]
    )


def test_coale_trussell():
    married = special.gammaincc(0.604, np.exp(-1.896 * ((np.array([17.5, 30.5]) - 22) / 4 + 0.805)))
    expected = 0.9 * married * [0.421, 0.420] * np.exp(-1.2 * np.array([0, 0.52]))
    assert held("coale-trussell", M=0.9, m=1.2, mean=22, sd=4).rate([17.5, 30.5])[0] == pytest.approx(
        expected, rel=1e-8
    )


def test_booths_standard_is_a_base_for_the_gompertz_link(cli):
    shares = np.array([0.00277, 0.13584, 0.37731, 0.60861, 0.79618, 0.93019, 0.99188])
    standard = prodemog.apply_link("booth", "gompertz").table()["asfr"].cumsum()
    assert standard[4::5].tolist() == pytest.approx([*shares, 1], abs=1e-5)
    cumulated = 6 * np.r_[0, np.exp(-np.exp(0.2 + 1.1 * np.log(-np.log(shares)))), 1]
    found = line(prodemog.link({"age": range(10, 50, 5), "asfr": np.diff(cumulated) / 5}, "gompertz", base="booth"))
    assert (found["a"], found["b"]) == pytest.approx((0.2, 1.1), abs=1e-3)
    assert cli.table("link example:italy-1960 --link gompertz --base booth")["r2"][0] > 0.95


def test_a_link_to_booths_standard_takes_ages_that_are_shifted_by_half_a_year(cli):
    # Zaba's gompits at ages 14.5, 19.5, … 49.5, halfway between those printed for whole ages.
    standard = np.array([-1.89645, -0.7753, -0.0411, 0.6305, 1.3925, 2.48295, 4.53235, 11.8242])
    cumulated = 6 * np.exp(-np.exp(-(0.1 + 1.1 * standard)))
    rates = {"age": np.arange(9.5, 49, 5), "asfr": np.diff(cumulated, prepend=0) / 5}
    pd.DataFrame(rates).to_csv("census.csv", index=False)
    linked = cli.table("link census.csv --link gompertz --base booth --age-convention completed --estimator fit")
    # The link is written on ln(−ln), so its intercept has the other sign.
    assert (linked["a"][0], linked["b"][0]) == pytest.approx((-0.1, 1.1), abs=0.005)


X = np.arange(0.5, 100)
LAWS = {
    "makeham": (lambda a, b, c: a * np.exp(b * X) + c, (3e-5, 0.1, 1e-3)),
    "perks": (lambda a, b, c, k: (c + a * np.exp(b * X)) / (1 + k * a * np.exp(b * X)), (3e-5, 0.1, 1e-3, 1.2)),
    "beard": (lambda a, b, k: a * np.exp(b * X) / (1 + k * a * np.exp(b * X)), (3e-5, 0.1, 1.2)),
    "gamma-gompertz": (lambda a, b, v: a * np.exp(b * X) / (1 + v * a / b * (np.exp(b * X) - 1)), (3e-5, 0.1, 0.15)),
    "kannisto": (lambda a, b: a * np.exp(b * (X - 80)) / (1 + a * np.exp(b * (X - 80))), (0.05, 0.11)),
    "siler": (lambda a, b, c, d, e: a * np.exp(-b * X) + c + d * np.exp(e * X), (0.02, 1.3, 3e-4, 3e-5, 0.1)),
    "thiele": (
        lambda a, b, c, d, e, f, g: a * np.exp(-b * X) + c * np.exp(-d * (X - e) ** 2 / 2) + f * np.exp(g * X),
        (0.02, 0.8, 1e-3, 0.03, 23, 5e-5, 0.095),
    ),
    "heligman-pollard": (
        lambda a, b, c, d, e, f, g, h: np.log1p(
            a ** ((X - 0.5 + b) ** c) + d * np.exp(-e * np.log((X - 0.5 + 1e-30) / f) ** 2) + g * h ** (X - 0.5)
        ),
        (0.001, 0.02, 0.11, 0.001, 10, 21, 5e-5, 1.1),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_each_law_recovers_its_parameters(name):
    formula, truth = LAWS[name]
    assert list(
        estimates(prodemog.fit({"age": X - 0.5, "mx": formula(*truth)}, name, reading="middle")).values()
    ) == pytest.approx(truth, rel=1e-5)


def test_kannistos_cumulative_hazard():
    fit = prodemog.fit({"age": X - 0.5, "mx": X / 100}, "kannisto", set={"a": 0.05, "b": 0.11})
    assert fit.integral(80, 100)[0] == pytest.approx(2.94214141)


def test_scipy_from_random_starts_does_no_better_on_siler():
    data = prodemog.read(
        shared("data/deaths1.csv.gz"), select={"country": "FRATNP", "year": [1850, 1918, 2000]}, ages="0-99"
    )
    (formula, typical), generator = LAWS["siler"], np.random.default_rng(0)
    for rates, ours in zip(
        data["mx"], prodemog.fit(data, "siler", reading="middle").table("statistics")["loss"], strict=True
    ):
        with np.errstate(all="ignore"):
            runs = [
                optimize.least_squares(
                    lambda p, rates=rates: np.log(formula(*np.exp(p)) / rates),
                    np.log(typical) + generator.normal(0, 0.7, 5),
                )
                for _ in range(8)
            ]
        assert ours <= 2 * min(run.cost for run in runs) * 1.0001


def test_ewbank_bends_each_end_of_the_base():
    base = prodemog.read("example:italy-male-survivors")
    p = base["lx"][0, 1:]
    bent = np.where(p >= 0.5, ((p / (1 - p)) ** 0.2 - 1) / 0.4, (1 - ((1 - p) / p) ** -0.1) / -0.2)
    target = {"age": base.ages.start, "lx": np.r_[1, 1 / (1 + np.exp(2 * (0.15 - 0.9 * bent)))]}
    found = line(prodemog.link(target, "ewbank", base=base))
    assert [found[name] for name in ("a", "b", "kappa", "lambda_")] == pytest.approx([0.3, 0.9, 0.2, -0.1], abs=1e-5)


def test_the_log_quadratic_table():
    table = prodemog.model_table("log-quadratic", sex="male", set={"q5": 0.08, "k": 1.5}).table().set_index("age")
    h = np.log(0.08)
    assert table["mx"][30] == pytest.approx(np.exp(-3.443845 + 1.068243 * h + 0.081432 * h**2 + 0.384827 * 1.5))
    assert table["mx"][0] == pytest.approx(np.exp(-0.510107 + 0.816432 * h - 0.024515 * h**2))
    assert table["lx"][5] == pytest.approx(92_000, abs=0.01)


def test_exponential_growth():
    totals = {"age": [0], "year": [2000, 2010], "population": [[100], [200]]}
    assert prodemog.project(totals, "exponential", years=20).table()["population"].iloc[-1] == pytest.approx(800)
    assert prodemog.project(totals, model("exponential", "projector"), years=1, set={"r": -0.1}).table()["population"][
        1
    ] == pytest.approx(200 / np.e**0.1)


@pytest.mark.parametrize("step", [5, 10])
def test_hamilton_perry_continues_a_stable_population(step):
    shape = np.linspace(900, 50, 18)
    counts = np.array([shape, 0.9 * shape, 1.2 * shape, 1.08 * shape])
    censuses = {
        "age": range(0, 90, 5),
        "year": np.repeat([2000, 2000 + step], 2),
        "sex": ["female", "male"] * 2,
        "population": counts,
    }
    found = prodemog.project(censuses, "hamilton-perry", years=2 * step).schedules["population"]
    np.testing.assert_allclose(found[-2:], 1.2**3 * counts[:2])
    with pytest.raises(InputError, match=f"multiple of {step}"):
        prodemog.project(censuses, "hamilton-perry", years=7)


def test_hamilton_perry_takes_empty_oldest_ages():
    counts = np.tile(np.r_[np.linspace(900, 5, 21), 0, 0], (4, 1))
    keys = {"year": [2000, 2000, 2005, 2005], "sex": ["female", "male"] * 2}
    found = prodemog.project({"age": range(0, 115, 5), **keys, "population": counts}, "hamilton-perry", years=5)
    np.testing.assert_allclose(found.schedules["population"][-2:], counts[:2])


@pytest.mark.parametrize(("name", "country", "year"), [("shifted-gamma", "SVK", 1972), ("free-beta", "UKR", 1992)])
def test_a_steep_start_does_not_trap_the_first_age_between_two_ages_of_the_data(name, country, year):
    rates = prodemog.read(shared("data/asfr1.csv.gz"), select={"source": "HFD", "country": country, "year": year})
    quick, thorough = (prodemog.fit(rates, name, search=search, engine="batch") for search in ("quick", "thorough"))
    assert quick.table("statistics")["loss"][0] <= 1.001 * thorough.table("statistics")["loss"][0]


def test_rounding_where_the_spline_touches_zero_is_not_taken_for_a_pole():
    curve, generator = model("quadratic-spline"), np.random.default_rng(0)
    values = {"R": np.full(500, 0.1), "alpha": np.full(500, 15.0), "P": generator.uniform(22, 32, 500)}
    values["H"] = values["P"] + generator.uniform(4, 7, 500)
    by_midpoints = curve.rate(np.arange(10.005, 60, 0.01)[:, None], **values).sum(axis=0) / 100
    np.testing.assert_allclose(own_moments(curve, values).total, by_midpoints, rtol=1e-4)
