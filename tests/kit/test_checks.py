"""Every model of ours passes the checks, and each check catches a model that is faulty in its way."""

import inspect
from pathlib import Path
from string import Template

import numpy as np
import pytest
from attrs import evolve
from scipy import special, stats

import prodemog_registry
from kit.unusual.bugs import BUGS
from prodemog_core import FertilityCurve, Future, Outlook, Parameter, schedules
from prodemog_registry import assert_conforms, check_plugin, checks_for, default_registry
from prodemog_registry.checks import specimens
from support import model

pytestmark = pytest.mark.slow

OURS = [
    entry.model for name in ("prodemog", "prodemog-contrib") for entry in default_registry().search(distribution=name)
]
NORMAL, MAKEHAM, WEIBULL = model("normal"), model("makeham"), model("mortality.weibull")
PETRIOLI = model("petrioli", "life-table-model")
SPECIMEN_TFRS = specimens.fertility()["asfr"].sum(axis=1)
FREEZE = model("mortality.freeze", "forecaster")
BRASS, TABLES, COHORTS = (
    model("brass", "relational-link"),
    model("brass", "life-table-model"),
    model("cohort-component", "projector"),
)


@pytest.mark.parametrize("ours", OURS, ids=lambda each: f"{each.kind} {each.full_name}")
def test_our_models_conform(ours):
    assert_conforms(ours)


def normal_with(rate, **changes):
    return evolve(NORMAL, rate=rate, integral=None, **changes)


def altered(change):
    def project(population, years, fertility, mortality):
        return change(COHORTS.project(population, years, fertility, mortality, None, "end"))

    return evolve(COHORTS, project=project)


def forecasting(change, subject="mortality"):
    sound = model(f"{subject}.freeze", "forecaster")

    def forecast(past, steps, draws):
        outlook = sound.forecast(past, steps, draws)
        rates, paths = change(past, outlook.rates, outlook.paths)
        return Outlook(rates=rates, paths=paths)

    return evolve(sound, forecast=forecast)


def with_extra(original):
    return [*original.parameters, Parameter("d", default=1)]


def by_age(old, new):
    """The template's projector by age, with a bug."""
    template = Path(prodemog_registry.__file__).with_name("templates") / "projector-ages.py.template"
    source, module = Template(template.read_text("utf-8")).substitute(name="mine", contract=1), {}
    assert old in source
    exec(source.replace(old, new), module)
    return module["prodemog_projectors"]()[0]


def with_sexes_swapped(sex, q0, xm, level):
    return PETRIOLI.mortality({"female": "male", "male": "female"}.get(sex, sex), q0, xm, level)


def falling_by_position(past, rates, paths):
    """Takes a column's position for its age."""
    fall = np.exp(-2e-4 * np.arange(len(rates))[:, None] * np.arange(len(past.ages)))
    return rates * fall, paths * fall


def with_rates_of_the_base(base, a, b):
    return schedules(base.ages, lx=TABLES.mortality(base, a + 0.5, b, 1)["lx"], mx=base["mx"])


def with_central_paths(population, years, fertility, mortality, paths=None):
    future = COHORTS.project(population, years, fertility, mortality, None, "end")
    return evolve(future, paths={sex: np.array([counts] * 20) for sex, counts in future.population.items()})


def by_widths(past, rates, paths):
    return rates * past.ages.width.clip(max=5), paths * past.ages.width.clip(max=5)


def three_years_older(past, rates, paths):
    older = (np.arange(len(past.ages)) - 3).clip(min=0)
    return rates[..., older], paths[..., older]


STATIONARY, STABLE = "keeps-a-stationary-population", "keeps-a-stable-population"
FAULTY = [
    ("starts-inside-bounds", "b = -6, outside its range", evolve(NORMAL, initial=lambda m: {"a": 29, "b": -6, "c": 2})),
    (
        "finite-and-not-negative",
        "not finite at age 0.25",
        normal_with(lambda x, a, b, c: NORMAL.rate(x, a, b, c) * np.sqrt(x - 9)),
    ),
    ("finite-and-not-negative", "negative at age", normal_with(lambda x, a, b, c: NORMAL.rate(x, a, b, c) - 1e-4)),
    ("finite-and-not-negative", "no finite TFR", normal_with(lambda x, a, b, c: NORMAL.rate(x, a, b, c) + 1e-4)),
    ("broadcasts", "np.where for if", normal_with(lambda x, a, b, c: NORMAL.rate(x, a, max(b, 0.1), c))),
    (
        "integral-matches-quadrature",
        "integral() gives",
        evolve(NORMAL, integral=lambda x, a, b, c: NORMAL.integral(x, a, b, 1.01 * c)),
    ),
    ("integral-matches-quadrature", "survival() gives", evolve(WEIBULL, hazard=lambda x, a, b: a * x ** (b - 1))),
    (
        "survivors-never-rise",
        "Survivors rise",
        evolve(MAKEHAM, hazard=lambda x, a, b, c: a * np.exp(b * x) + c - (x == 20.25)),
    ),
    (
        "survivors-never-rise",
        "not 1 at birth",
        evolve(WEIBULL, survival=lambda x, a, b, c: c / 2 * np.exp(-a * x**b), level=None),
    ),
    (
        "identifiable",
        "c, d apart",
        normal_with(lambda x, a, b, c, d: NORMAL.rate(x, a, b, c * d), parameters=with_extra(NORMAL), initial=None),
    ),
    ("identifiable", "d has no effect", evolve(NORMAL, parameters=with_extra(NORMAL), initial=None)),
    (
        "recovers-parameters",
        "Make the formula smooth",
        normal_with(
            lambda x, a, b, c: NORMAL.rate(x, np.round(a), b, c),
            initial=lambda m: NORMAL.initial(m) | {"a": m.mean + 3},
        ),
    ),
    (
        "recovers-parameters",
        "The formula is sound, since a start nearby finds them, but the search failed",
        normal_with(
            lambda x, a, b, c: NORMAL.rate(x, 40 + (a**3 - 3 * a) / 2, b, c),
            # Its start is right for the specimens, and stuck at a turning point for the curve's own data.
            initial=lambda m: (
                NORMAL.initial(m)
                | {"a": np.where(np.isclose(m.total[..., None], SPECIMEN_TFRS, rtol=1e-9).any(axis=-1), -3, 1.1)}
            ),
        ),
    ),
    (
        "each-age-stands-alone",
        "depending on the other ages",
        normal_with(lambda x, a, b, c: c * NORMAL.rate(x, a, b, 1) / NORMAL.rate(x, a, b, 1).sum(axis=0)),
    ),
    ("figures-are-as-named", "c is called the TFR", normal_with(lambda x, a, b, c: 1.77 * NORMAL.rate(x, a, b, c))),
    ("support-holds-the-curve", "outside its support, 15 to 40", evolve(NORMAL, support=(15, 40))),
    ("starts-inside-bounds", "ZeroDivisionError", evolve(NORMAL, initial=lambda m: 1 / 0)),
    ("finite", "one value for each exact age", evolve(BRASS, transform=lambda share, age: np.diff(share))),
    ("inverts", "Correct inverse()", evolve(BRASS, inverse=lambda values, age: 1 / (1 + np.exp(2 * values)))),
    (
        "gives-valid-schedules",
        "Make transform() monotone",
        evolve(BRASS, transform=lambda share, age: share, inverse=lambda values, age: values),
    ),
    (
        "identifiable",
        "a, d apart",
        evolve(BRASS, parameters=with_extra(BRASS), reshape=lambda values, d: values + d - 1),
    ),
    ("recovers-parameters", "were fitted as", evolve(BRASS, parameters=with_extra(BRASS))),
    (
        "starts-inside-bounds",
        "outside its bounds",
        evolve(TABLES, parameters=[TABLES.parameters[0], Parameter("b", lower=2, default=1)]),
    ),
    (
        "finite-and-survivors-never-rise",
        "Survivors rise at age 5",
        evolve(TABLES, mortality=lambda a: schedules([0, 1, 5], lx=[1, 0.8, 0.9])),
    ),
    ("identifiable", "d has no effect", evolve(TABLES, parameters=with_extra(TABLES))),
    (
        "recovers-parameters",
        "smooth",
        evolve(TABLES, mortality=lambda base, a, b: TABLES.mortality(base, round(a), b, 1)),
    ),
    ("covers-the-years", "latest date", altered(lambda future: evolve(future, years=future.years + 5))),
    (
        "finite-and-not-negative",
        "is -1",
        altered(lambda future: Future(years=future.years, population={"both": -np.ones((5, 1))})),
    ),
    (
        "accounts-balance",
        "deaths of the newborn",
        altered(lambda f: evolve(f, steps={**f.steps, "deaths": 0.999 * f.steps["deaths"]})),
    ),
    (STATIONARY, "years in a step", by_age("births_per_woman @", "births_per_woman / step @")),
    (STATIONARY, "between the sexes", by_age("* shares_of_births *", "*")),
    (STATIONARY, "survival from birth", by_age(" * ratios[:, 0]", "")),
    (STATIONARY, "its own survivors", by_age("older[:, -1] += counts[:, -1]", "pass")),
    (STATIONARY, "that it enters", by_age("older *= ratios", "older *= np.roll(ratios, 1, axis=1)")),
    (STATIONARY, "that it enters", by_age("older *= ratios", "older[:, :-1] *= ratios[:, 1:]")),
    (STATIONARY, "by single years", by_age("births_per_woman @", "births_per_woman / step * 5 @")),
    (STABLE, "Births are", by_age("(counts[0] + older[0]) / 2", "np.full(len(ages), counts[0, 0])")),
    ("men-die-sooner", "swapped", evolve(PETRIOLI, mortality=with_sexes_swapped)),
    ("keeps-the-age-pattern", "another age pattern", forecasting(three_years_older)),
    ("keeps-the-age-pattern", "another age pattern", forecasting(three_years_older, "fertility")),
    ("takes-groups-and-periods", "past.ages.width", forecasting(by_widths)),
    ("takes-groups-and-periods", "past.ages.width", forecasting(by_widths, "fertility")),
    ("takes-groups-and-periods", "past.ages.width", forecasting(falling_by_position)),
    ("starts-from-the-past", "per person-year", forecasting(lambda past, rates, paths: (9 * rates, 9 * paths))),
    ("paths-surround-the-forecast", "Centre", forecasting(lambda past, rates, paths: (rates, 1.2 * paths))),
    ("intervals-widen", "build up", forecasting(lambda past, rates, paths: (rates, paths[:, [0] * len(rates)]))),
    (
        "repeats",
        "from `draws`",
        forecasting(lambda past, rates, paths: (rates, np.random.default_rng().permutation(paths))),
    ),
    ("takes-groups-and-periods", "of shape", forecasting(lambda past, rates, paths: (rates[:: past.step], paths))),
    (
        "intervals-widen",
        "scale",
        forecasting(lambda past, rates, paths: (rates, np.minimum(rates * (paths / rates) ** 30, 1)), "fertility"),
    ),
    (
        "estimators-come-near",
        "another curve altogether",
        evolve(NORMAL, estimators={"quick": lambda seen: NORMAL.initial(seen.moments) | {"b": seen.moments.variance}}),
    ),
    ("columns-agree", "Give just one", evolve(TABLES, mortality=with_rates_of_the_base)),
    ("paths-follow-theirs", "Project each path", evolve(COHORTS, project=with_central_paths)),
    ("takes-zeros", "is nan", forecasting(lambda past, rates, paths: (rates + 0 * np.log(past.rates[-1]), paths))),
]


@pytest.mark.parametrize(
    ("check", "advice", "faulty"), FAULTY, ids=[f"{each.kind} {check}" for check, _, each in FAULTY]
)
def test_each_check_catches_its_fault(check, advice, faulty):
    (found,) = [each.run() for each in checks_for(faulty) if each.check == check]
    assert found.status == "failed" and advice in found.message


def test_no_check_lacks_a_faulty_model():
    checks = {each.check for ours in (NORMAL, BRASS, TABLES, COHORTS, FREEZE) for each in checks_for(ours)}
    assert checks == {check for check, _, _ in FAULTY} | {check for _, check, _, _ in BUGS}


def test_the_pytest_helper_raises_with_the_advice():
    with pytest.raises(AssertionError, match="fertility.normal, starts-inside-bounds"):
        assert_conforms(FAULTY[0][2])


def bell(age, total, mean, sd):
    return NORMAL.rate(age, mean, sd, total)


def skew_logistic(age, tfr, middle, spread, skew):
    return tfr / spread * stats.genlogistic.pdf((age - middle) / spread, skew)


def coale_mcneil(age, tfr, mu, alpha, speed):
    return tfr * speed * np.exp(-alpha * (age - mu) - np.exp(-speed * (age - mu)) - special.gammaln(alpha / speed))


def pearson_iv(age, tfr, middle, spread, m, nu):
    z = (age - middle) / spread
    area = 2 * (special.gammaln(m) - special.loggamma(m + 0.5j * nu).real) + special.betaln(m - 0.5, 0.5)
    return tfr / spread * np.exp(-m * np.log1p(z**2) - nu * np.arctan(z) - area)


def bounded(rate, **lowest):
    names = list(inspect.signature(rate).parameters)[1:]
    parameters = [Parameter(name, lower=lowest.get(name, -np.inf)) for name in names]
    return FertilityCurve(rate.__name__, parameters=parameters, rate=rate)


SOUND = [
    FertilityCurve(
        "two-bells",
        parameters=[Parameter(name, lower=0) for name in ("c1", "m1", "s1", "c2", "m2", "s2")],
        rate=lambda x, c1, m1, s1, c2, m2, s2: bell(x, c1, m1, s1) + bell(x, c2, m2, s2),
    ),
    evolve(NORMAL, name="integral-alone", rate=None, initial=None),
    bounded(skew_logistic, tfr=0, spread=0, skew=0),
    bounded(coale_mcneil, tfr=0, alpha=0, speed=0),
    bounded(pearson_iv, tfr=0, spread=0, m=0.5),
]


@pytest.mark.parametrize("sound", SOUND, ids=lambda each: each.name)
def test_a_sound_curve_with_no_start_conforms(sound):
    assert_conforms(sound)


@pytest.mark.parametrize("women", ["(counts[0] + older[0]) / 2", "counts[0]"])
def test_a_textbooks_projector_conforms(women):
    assert_conforms(by_age("(counts[0] + older[0]) / 2", women))


def test_swapped_labels_pass_with_a_remark():
    def initial(moments):
        early, late = {"c": moments.total / 2, "m": 24, "s": 4}, {"c": moments.total / 2, "m": 33, "s": 5}
        is_specimen = np.isclose(moments.total[..., None], SPECIMEN_TFRS, rtol=1e-9).any(axis=-1)
        first = {f"{name}1": np.where(is_specimen, early[name], late[name]) for name in early}
        return first | {f"{name}2": np.where(is_specimen, late[name], early[name]) for name in early}

    found = check_plugin(evolve(SOUND[0], initial=initial, starts=lambda observed: []))[-1]
    assert (found.check, found.status) == ("recovers-parameters", "passed") and "`above=`" in found.message


def test_a_failed_search_is_not_taken_for_a_parameter_with_no_effect():
    stranded = evolve(NORMAL, initial=lambda m: {"a": 500, "b": 1, "c": 2})
    (found,) = [each for each in check_plugin(stranded) if each.check == "identifiable"]
    assert found.status == "passed"
