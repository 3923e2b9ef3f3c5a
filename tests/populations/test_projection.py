import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prodemog
from prodemog_core import Future, InputError, Projector
from support import line

SEXES, AGE = ["female", "male"], np.arange(0, 90, 5)
ITALY = prodemog.read("example:italy-population")
FERTILITY = prodemog.read("example:italy-1965")
MORTALITY = prodemog.model_table("petrioli", sex=SEXES, set={"q0": 0.03})


def project(population=ITALY, years=10, **given):
    return prodemog.project(
        population, "cohort-component", years=years, **{"fertility": FERTILITY, "mortality": MORTALITY} | given
    )


def by_sex(measure, values, age=AGE, **keys):
    return {"age": age, "sex": SEXES, measure: np.broadcast_to(values, (2, len(age))), **keys}


def test_one_step_by_hand():
    age = [0, 5, 10, 15, 20]
    result = project(
        by_sex("population", [100, 90, 80, 70, 60], age, year=2000),
        5,
        fertility={"age": [10, 15], "asfr": [0.02, 0.1]},
        mortality=by_sex("survival_ratio", [0.9, 0.8, 0.7, 0.6, 0.5], age),
        migration=by_sex("migration", [1, 0, 0, -8, 0], age),
        sex_ratio=1.5,
    )
    births = 5 * (0.02 * (80 + 63) / 2 + 0.1 * (70 + 48) / 2)
    expected = [[0.4 * births * 0.9 + 1, 80, 63, 40, 65], [0.6 * births * 0.9 + 1, 80, 63, 40, 65]]
    np.testing.assert_allclose(result.schedules.select(year=2005)["population"], expected)
    step = line(result, "steps")
    assert (step["births"], step["deaths"], step["migration"]) == pytest.approx(
        (births, 0.1 * births + 2 * (20 + 27 + 32 + 65), -14)
    )
    assert step["birth_rate"] == pytest.approx(1000 * births / 5 / ((800 + np.sum(expected)) / 2))


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([1, 5]), st.sampled_from(["end", "both-ends"]))
def test_the_balancing_equation_holds_at_every_step(seed, step, timing):
    generator, age = np.random.default_rng(seed), np.arange(0, 86, step)
    steps = project(
        by_sex("population", generator.uniform(500, 5000, (2, len(age))), age),
        4 * step,
        migration=by_sex("migration", generator.uniform(-10, 300, (2, len(age))), age),
        sex_ratio=generator.uniform(0.9, 1.2),
        set={"migrants_arrive": timing},
    ).table("steps")
    np.testing.assert_allclose(
        steps["closing"], steps["opening"] + steps["births"] - steps["deaths"] + steps["migration"]
    )


@settings(max_examples=8)
@given(st.floats(1, 7), st.floats(0.005, 0.2), st.sampled_from([1, 5]))
def test_a_long_projection_grows_at_lotkas_r_into_the_stable_population(tfr, q0, step):
    fertility = prodemog.apply_link(FERTILITY, "gompertz", set={"tfr": tfr})
    mortality = prodemog.model_table("petrioli", sex=SEXES, set={"q0": q0}, open_age=90)
    result = project(
        by_sex("population", 1000.0, np.arange(91)), 500, fertility=fertility, mortality=mortality, set={"step": step}
    )
    stable = prodemog.stable(fertility=fertility, mortality=mortality)
    assert result.table("steps")["exponential_growth"].iloc[-1] == pytest.approx(
        line(stable)["r"], abs=2e-5 if step == 1 else 3e-4
    )
    if step == 1:
        women = result.schedules.select(year=500, sex="female")["population"]
        np.testing.assert_allclose(women / women.sum(), stable.schedules["population"], atol=2e-4)


def test_assumptions_are_matched_on_keys_and_periods():
    keys = {"country": np.repeat(["A", "B"], 2), "sex": SEXES * 2, "year": 2000}
    population = {"age": AGE, "population": np.full((4, 18), 100), **keys}
    rates = np.outer([1, 2, 3, 4], np.full(7, 0.02))
    fertility = {
        "age": range(15, 50, 5),
        "asfr": rates,
        "country": ["B", "B", "A", "A"],
        "year": [2005, 2000, 2000, 2005],
    }
    steps = project(population, fertility=fertility).table("steps")
    assert steps["country"].tolist() == list("AABB") and steps["tfr"].tolist() == pytest.approx([2.1, 2.8, 1.4, 0.7])


def test_survival_ratios_serve_as_the_table_does():
    ratios = prodemog.life_table(MORTALITY, abridged=True, open_age=100).table("survival-ratios")
    np.testing.assert_allclose(project(mortality=ratios).table()["population"], project().table()["population"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"years": 7}, "multiple of 5"),
        ({"population": ITALY.select(sex="female")}, "population has no male schedule"),
        ({"mortality": MORTALITY.schedules.select(sex="male")}, "mortality has no female schedule"),
        ({"mortality": None}, "needs mortality. Give it with --mortality"),
        ({"mortality": FERTILITY}, "--mortality needs mx"),
        ({"fertility": "example:italy-fertility"}, "no period starting in 1996"),
        ({"population": ITALY.between(5, 200)}, "from age 0 to an open last age"),
        ({"set": {"step": 1}}, "do not fit"),
        ({"mortality": prodemog.life_table(MORTALITY, open_age=70)}, "do not make up ages"),
        (
            {"migration": by_sex("migration", -1e6)},
            "Emigration exceeds the population in the step from 1996.*aged 80-84",
        ),
        ({"sex_ratio": 105}, "such as 1.05"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_what_does_not_match_is_named(given, message):
    with pytest.raises(InputError, match=message):
        project(**given)


def series(values, first=1900):
    return {"age": [0], "year": first + np.arange(len(values)), "population": np.array(values)[:, None]}


@pytest.mark.parametrize(("estimator", "within"), [("fit", 1e-7), ("areas", 1e-3)])
def test_both_logistic_estimators_recover_a_known_curve(estimator, within):
    def truth(time):
        return 5e6 / (1 + 20 * np.exp(-0.04 * time))

    result = prodemog.project(series(truth(np.arange(100))), "logistic", years=50, set={"estimator": estimator})
    assert line(result, "parameters") == pytest.approx({"k": 5e6, "c": 20, "h": 0.04, "first_year": 1900}, rel=within)
    assert result.table().iloc[-1].to_dict() == pytest.approx({"year": 2049, "population": truth(149)}, rel=within)


@pytest.mark.parametrize("estimator", ["fit", "areas"])
@pytest.mark.parametrize(
    "log_size", [0.02 * np.arange(40), 0.0005 * np.arange(40) ** 2, -0.01 * np.arange(40), np.zeros(40)]
)
def test_a_series_with_no_saturation_gets_a_message(estimator, log_size):
    with pytest.raises(InputError, match="no approach to a ceiling"):
        prodemog.project(series(1e6 * np.exp(log_size)), "logistic", years=5, set={"estimator": estimator})


def test_a_given_ceiling_is_kept():
    result = prodemog.project(series(1e6 * np.exp(0.02 * np.arange(40))), "logistic", years=900, set={"k": 4e6})
    assert result.table()["population"].iloc[-1] == pytest.approx(4e6)


def test_a_period_that_one_sex_lacks_is_not_filled_in():
    tables = prodemog.model_table("petrioli", sex=SEXES, set={"q0": [0.03, 0.02], "year": [1996, 2001]}).schedules
    with pytest.raises(InputError, match="male mortality has no period starting in 2001"):
        project(mortality=tables.take([0, 1, 2]))


@pytest.mark.parametrize(
    ("values", "message"), [({"k": 100}, "must exceed the population"), ({"t2": 1901}, "--set estimator=areas")]
)
@pytest.mark.usefixtures("flags")
def test_logistic_choices_that_make_no_sense_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        prodemog.project(series([50, 90, 120, 135, 140]), "logistic", years=5, set=values)


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (lambda: None, "must return a Future"),
        (lambda: Future(years=[0, 1], population={"both": [[1], [-1]]}), "is -1 in 1"),
        (lambda: Future(years=[0, 1], population={"both": [[1], [1]]}, steps={"births": [1, 2]}), "one for each step"),
    ],
)
def test_a_faulty_projector_is_named(future, message):
    with pytest.raises(InputError, match=message):
        prodemog.project(ITALY, Projector("faulty", project=lambda population, years: future()), years=1)


def migrants(**total):
    """What a total adds to one step, with a row for each sex."""
    migration = {"age": [0], "width": [np.inf], **total}
    with_them, without = (project(years=5, **given).schedules for given in ({"migration": migration}, {}))
    return with_them.select(year=2001)["population"] - without.select(year=2001)["population"]


def test_a_total_of_immigrants_is_spread_over_young_adults_of_both_sexes():
    added = migrants(migration=[1000])
    assert added.sum() == pytest.approx(1000) and added[0].sum() == pytest.approx(500, abs=15)
    assert (added.argmax(axis=1) == 4).all() and added[0, 0] > added[0, 2] > added[0, -1] > 0


def test_emigrants_leave_at_rogers_and_castros_rates():
    change = migrants(migration=[[-3000], [500]], sex=SEXES)
    assert change.sum(axis=1) == pytest.approx([-3000, 500])
    rates = change[0] / project(years=5).schedules.select(year=2001, sex="female")["population"][0]
    # The means of the standard schedule over ages 0-4 and 60-64, integrated by hand.
    assert rates[0] / rates[12] == pytest.approx(0.018739 / 0.003904, rel=1e-3)
    with pytest.raises(InputError, match="no male total"):
        migrants(migration=[[10]], sex=["female"])
