import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate

import prodemog
from prodemog_core import Ages, InputError
from support import ROOT, line

ABRIDGED, SINGLE = Ages.abridged(100), Ages.single(0, 110)
ITALY = prodemog.read("example:italy-survivors", select={"year": 1971})


def gompertz(age):
    return np.exp(-3e-4 * np.expm1(0.1 * age))


@st.composite
def death_rates(draw):
    widths = draw(st.lists(st.sampled_from([1, 1, 4, 5, 5, 10]), min_size=1, max_size=10))
    age = draw(st.sampled_from([0, 0, 1, 40])) + np.cumsum([0, *widths])
    rates = draw(st.lists(st.just(0.0) | st.floats(1e-6, 1.2), min_size=len(widths), max_size=len(widths)))
    assume(any(rates))
    return {"age": age, "width": [*widths, np.inf], "mx": [*rates, draw(st.floats(0.05, 3))]}


RULES = st.fixed_dictionaries(
    {
        "sex": st.sampled_from(["female", "male", "both"]),
        "infant_rule": st.sampled_from(["andreev-kingkade", "coale-demeny"]),
        "ax": st.sampled_from(["greville", "mid-interval"]),
    }
)


@given(death_rates(), RULES)
def test_any_rates_give_a_valid_table(data, rules):
    table = prodemog.life_table(data, **rules).table()
    assert table["qx"].between(0, 1).all() and table["lx"].is_monotonic_decreasing
    assert table["dx"].sum() == pytest.approx(100_000) and table["ax"].between(0, table["width"]).all()
    np.testing.assert_allclose(table["dx"], table["mx"] * table["Lx"], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(table["Tx"], table["Lx"][::-1].cumsum()[::-1])


@given(death_rates(), RULES)
def test_tables_from_a_tables_own_mx_qx_and_lx_agree(data, rules):
    own = prodemog.life_table(data, **rules).schedules
    for measure in ("mx", "qx", "lx"):
        whole = prodemog.life_table(prodemog.read(own, measure=measure)).schedules
        np.testing.assert_allclose(whole["Tx"], own["Tx"], rtol=1e-6, atol=1e-9)
        # With one column alone, the open age's rate is unknown and the infant rules have a version for q0.
        alone = {"age": data["age"], "width": data["width"], measure: own[measure]}
        bare = prodemog.life_table(alone, **rules).schedules
        np.testing.assert_allclose(bare["lx"], own["lx"], atol=1e-12)
        if (own["qx"][:, :-1] < 0.6).all():  # Near 1, a probability says little of the rate behind it.
            np.testing.assert_allclose(bare["mx"][:, :-2], own["mx"][:, :-2], rtol=0.02, atol=1e-12)


@pytest.mark.parametrize("ax", ["greville", "mid-interval"])
def test_a_rate_of_0_9_over_five_years_is_a_probability(ax):
    qx = prodemog.life_table({"age": [85, 90, 95], "mx": [0.3, 0.9, 1.0]}, ax=ax).table()["qx"]
    assert 0.95 < qx[1] < 1


@pytest.mark.parametrize(
    ("rule", "sex", "measure", "value", "a0", "a1"),
    [
        ("andreev-kingkade", "male", "mx", 0.0230, 0.02832 + 3.26021 * 0.0230, None),
        ("andreev-kingkade", "female", "mx", 0.1, 0.31411, None),
        ("andreev-kingkade", "female", "qx", 0.01, 0.1490 - 2.0867 * 0.01, 1.524 - 1.627 * 0.01),
        ("coale-demeny", "male", "mx", 0.05, 0.045 + 2.684 * 0.05, 1.651 - 2.816 * 0.05),
        ("coale-demeny", "female", "mx", 0.2, 0.35, 1.361),
        ("coale-demeny", "male", "qx", 0.05, 0.0425 + 2.875 * 0.05, 1.653 - 3.013 * 0.05),
    ],
)
def test_infant_rules(rule, sex, measure, value, a0, a1):
    ax = prodemog.life_table(
        {"age": [0, 1, 5, 10], measure: [value, 0.01, 0.01, 0.1]}, sex=sex, infant_rule=rule
    ).table()["ax"]
    assert (ax[0], ax[1]) == pytest.approx((a0, a1 or ax[1]))


@pytest.mark.parametrize("ax", ["greville", "mid-interval", 0.1, 0.9])
@pytest.mark.parametrize("width", [1, 2, 4, 5, 10, 20])
@pytest.mark.parametrize("rise", [-3, 0, 0.5, 3])
def test_q_rises_with_m_and_gives_m_back(ax, width, rise):
    rate = np.linspace(0.01, 8, 800)[:, None] / width
    age = 20 + width * np.arange(4)
    neighbours = np.full_like(rate, 0.01 / width)
    data = {"age": age, "width": [width] * 3 + [np.inf]}
    rates = np.hstack([neighbours, rate, neighbours * np.exp(2 * rise), 1 + 0 * rate])
    rule = ax if isinstance(ax, str) else ax * width
    table = prodemog.life_table(data | {"mx": rates}, ax=rule).schedules
    assert (np.diff(table["qx"][:, 1]) > 0).all() and (table["qx"][:, 1] < 1).all()
    if rise < 3:
        back = prodemog.life_table(data | {"qx": table["qx"]}, ax=rule).schedules
        np.testing.assert_allclose(back["mx"][:, 1], rate[:, 0], rtol=2e-3)


def test_high_rates_give_rising_probabilities(cli):
    qx = cli.table(f"life-table {ROOT}/tests/cases/numbers/high-rates.csv --per 1")["qx"]
    assert qx.is_monotonic_increasing and qx[2:4].tolist() == pytest.approx(1 - np.exp([-3, -3.5]))


def test_the_users_own_ax_and_the_open_age():
    table = prodemog.life_table({"age": [60, 70, 80], "mx": [0.02, 0.05, 0.2]}, ax=[4, 6, np.nan], radix=1).table()
    assert table["qx"].tolist() == pytest.approx([0.2 / 1.12, 0.5 / 1.2, 1]) and table["ex"][2] == 5
    with pytest.raises(InputError, match="ax at age 60-69 .* exceeds its interval"):
        prodemog.life_table({"age": [60, 70, 80], "mx": [0.02, 0.05, 0.2]}, ax=[11, 6, 1])


def test_abridged_survivors_give_the_laws_e0_and_entropy():
    ages = Ages.abridged(100)
    found = line(prodemog.describe({"age": ages.start, "lx": gompertz(ages.start)}))
    e0 = integrate.quad(gompertz, 0, 130)[0]
    assert found["e0"] == pytest.approx(e0, abs=0.02)
    assert found["entropy"] == pytest.approx(
        -integrate.quad(lambda x: gompertz(x) * np.log(gompertz(x)), 0, 130)[0] / e0, rel=0.002
    )


def test_a_cohort_still_alive_has_no_life_expectancy(caplog):
    rates = np.where(np.arange(111) < 40, 0.002, np.nan)
    table = prodemog.life_table({"age": range(111), "mx": rates}).table()
    assert len(table) == 40 and table["ex"].isna().all() and (table["qx"] < 0.003).all()
    assert "stop while many still live" in caplog.text


def test_a_schedule_with_a_hole_is_reported_and_the_others_go_on(caplog):
    rates = np.full((2, 22), 0.05)
    rates[0, 6] = np.nan
    assert prodemog.life_table({"age": ABRIDGED.start, "mx": rates}).table("summary")["schedule"].tolist() == [2]
    assert "schedule=1: no mx at age 25-29" in caplog.text


def test_an_open_interval_that_outlives_any_human_is_kept_and_said(caplog):
    data = {"age": [30, 35, 40], "width": [5, 5, np.inf], "mx": [0.001, 0.002, 0.003]}
    assert prodemog.life_table(data).table()["ex"][2] == pytest.approx(1 / 0.003) and "too high" in caplog.text


@pytest.mark.parametrize("measure", ["lx", "deaths"])
def test_an_extension_continues_the_law(measure):
    age = np.arange(0, 86)
    force = 3e-5 * np.exp(0.1 * (age + 0.5))
    data = (
        {"age": age, "lx": gompertz(age)}
        if measure == "lx"
        else {"age": age, "deaths": 1e6 * force, "exposure": 1e6 + 0 * age}
    )
    table = prodemog.life_table(data, extend="gompertz", open_age=105, radix=1).table().set_index("age")
    assert table.index[-1] == 105 and table["lx"][100] == pytest.approx(gompertz(100), rel=0.01)
    assert table["ex"][105] == pytest.approx(integrate.quad(gompertz, 105, 140)[0] / gompertz(105), rel=0.01)


@pytest.mark.parametrize("law", ["petr", "weibull", "kannisto", "heligman-pollard"])
def test_any_law_extends_a_table_and_leaves_the_rest(law):
    table = prodemog.life_table(ITALY, extend=law, open_age=105).table()
    np.testing.assert_allclose(table["lx"][:19], 1e5 * ITALY["lx"][0])
    assert table["age"].tolist()[-5:] == [85, 90, 95, 100, 105] and 3.5 < table["ex"][18] < 6


def test_both_sexes_weigh_person_years_by_births():
    data = {
        "age": ABRIDGED.start,
        "sex": ["female", "male"],
        "lx": [gompertz(ABRIDGED.start), gompertz(ABRIDGED.start) ** 2],
    }
    apart, both = (
        prodemog.life_table(data).schedules,
        prodemog.life_table(data, both_sexes=True, sex_ratio=1.1).schedules,
    )
    for name in ("lx", "Lx"):
        np.testing.assert_allclose(both[name][0], (apart[name][0] + 1.1 * apart[name][1]) / 2.1)
    with pytest.raises(InputError, match="has no partner"):
        prodemog.life_table(ITALY, both_sexes=True)


def test_survival_ratios_and_the_approximate_force():
    result = prodemog.life_table(ITALY, radix=1)
    table, ratios = result.table().set_index("age"), result.table("survival-ratios").set_index("age")["survival_ratio"]
    assert ratios[0] == pytest.approx((table["Lx"][0] + table["Lx"][1]) / 5)
    assert ratios[50] == pytest.approx(table["Lx"][50] / table["Lx"][45]) and ratios[85] == pytest.approx(
        table["Tx"][85] / table["Tx"][80]
    )
    at_50 = result.table("resistance").set_index("age").loc[50]
    assert at_50["force"] == pytest.approx((94379 - 90953) / (10 * 93039)) and at_50["resistance"] == pytest.approx(
        93039 / 6961 * 50 / 60
    )


def test_abridging_keeps_life_expectancy():
    data = {"age": SINGLE.start, "lx": gompertz(SINGLE.start)}
    full, short = (
        prodemog.life_table(data, **options).table().set_index("age")
        for options in ({}, {"abridged": True, "open_age": 85})
    )
    assert short.index.tolist() == Ages.abridged(85).start.tolist()
    np.testing.assert_allclose(short["ex"], full["ex"][short.index])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"age": [0, 1, 5], "lx": [1000, 900, 950]}, "Survivors rise at age 5"),
        ({"age": [0, 1, 5], "qx": [0.1, 1.2, 1]}, "above 1"),
        ({"age": [0, 1, 5], "mx": [0, 0, 0]}, "nobody dies"),
        ({"age": [0, 1, 5], "deaths": [5, 3, 9]}, "--cohort"),
        ("example:italy-1960", "needs mx, qx, lx"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_bad_input_is_named(data, message):
    with pytest.raises(InputError, match=message):
        prodemog.life_table(data)


def test_a_fitted_law_goes_to_any_open_age():
    assert prodemog.life_table(prodemog.fit(ITALY, "gompertz"), open_age=120).table()["age"].tolist() == list(
        range(121)
    )


def test_a_young_cohort_is_extended_from_its_last_counts():
    age = np.arange(111)
    deaths = np.where(age < 60, 30 * np.exp(0.1 * (age + 0.5)), np.nan)
    table = prodemog.life_table(
        {"age": age, "deaths": deaths, "exposure": 1e6 + 0 * age}, extend="gompertz", radix=1
    ).table()
    assert table["lx"][90] == pytest.approx(gompertz(90), rel=0.01)


def test_the_sex_of_a_dict_is_read_as_in_a_file():
    assert prodemog.life_table({"age": [0, 1, 5], "sex": "F", "mx": [0.1, 0.01, 0.1]}).table()["ax"][0] == 0.31411


def test_a_partial_table_stays_partial_when_read_back_and_no_law_of_old_age_extends_it():
    partial = prodemog.life_table({"age": range(111), "mx": np.where(np.arange(111) < 40, 0.002, np.nan)})
    assert np.isnan(line(prodemog.describe(partial.table()))["e0"])
    with pytest.raises(InputError, match="stops at 40, and kannisto needs ten years of data from age 60"):
        prodemog.life_table(partial, extend="kannisto")
