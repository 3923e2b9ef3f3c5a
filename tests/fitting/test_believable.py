"""A fit agrees with its own data, or says that it does not."""

import numpy as np
import pytest
from scipy import integrate, stats

import prodemog
from prodemog_core import FertilityCurve, Parameter
from support import case, estimates, line, shared

SILER = {"a": 0.2, "b": 6.0, "c": 3e-4, "d": 3e-5, "e": 0.1}
AGE = np.arange(15.5, 50)


def siler_survivors(x, a, b, c, d, e):
    return np.exp(a / b * np.expm1(-b * x) - c * x - d / e * np.expm1(e * x))


def central_rates(ages):
    years = [integrate.quad(lambda x: siler_survivors(x, **SILER), age, age + 1)[0] for age in ages]
    return (siler_survivors(ages, **SILER) - siler_survivors(ages + 1, **SILER)) / years


def test_the_fitted_rates_and_the_life_table_are_one_curve():
    ages = np.arange(108)
    fit = prodemog.fit({"age": ages, "mx": central_rates(ages), "width": 1}, "siler")
    assert estimates(fit) == pytest.approx(SILER, rel=5e-4)
    table = prodemog.life_table(fit).table()
    np.testing.assert_allclose(table["mx"][:108], fit.table("fitted")["fitted"], rtol=1e-4)
    assert table["ex"][0] == pytest.approx(integrate.quad(lambda x: siler_survivors(x, **SILER), 0, 130)[0], abs=2e-3)


def test_no_spike_hides_in_the_first_months(cli):
    found = cli.table(f"life-table {case('siler-infant.csv')} --model siler --table summary").iloc[0]
    assert (found["q0"], found["e0"]) == (pytest.approx(0.002996, abs=1e-5), pytest.approx(83.32, abs=0.02))


def test_the_middle_reading_stays_and_is_doubted():
    found = line(prodemog.fit(case("siler-infant.csv"), "siler", reading="middle"), "statistics")
    assert "its e0 is" in found["caution"] and "its q0 is" in found["caution"]


def test_korea_in_2011():
    korea = prodemog.read(shared("data/deaths1.csv.gz"), select={"country": "KOR", "year": 2011, "sex": "female"})
    assert line(prodemog.fit(korea, "siler", loss="poisson"), "statistics")["e0"] == pytest.approx(84.1, abs=0.3)


def test_a_law_fitted_to_adults_gives_no_e0(cli):
    for command in ("life-table {} --model gompertz --table summary", "fit {} --model gompertz --table statistics"):
        found = cli.table(command.format(case("adults.csv"))).iloc[0]
        assert (found["first_age"], found["e_first"]) == (60, pytest.approx(19.73, abs=0.01))
        assert np.isnan(found["e0"]) and np.isnan(found.get("q0", np.nan))


def test_each_table_starts_where_its_own_data_do():
    ages = np.arange(40, 95)
    rates = np.array([central_rates(ages), np.where(ages >= 70, central_rates(ages), np.nan)])
    fit = prodemog.fit({"age": ages, "mx": rates}, "makeham")
    for table in (fit.table("statistics"), prodemog.life_table(fit).table("summary")):
        assert table["first_age"].tolist() == [40, 70] and table["e65"].isna().tolist() == [False, True]


def test_a_small_population_keeps_its_zeros(cli):
    command = f"life-table {case('small-area.csv')} --model siler --table summary"
    assert cli.table(command)["e0"][0] == pytest.approx(72.25, abs=0.1)
    assert "Using the poisson loss" in cli.run(command).notices


def test_few_zeros_keep_the_log_loss_and_without_counts_the_bias_is_named(caplog):
    ages = np.arange(100)
    deaths = np.where(np.isin(ages, [8, 9, 10, 11, 12]), 0, 1e5 * central_rates(ages))
    fit = prodemog.fit({"age": ages, "deaths": deaths, "exposure": 1e5 + 0 * ages}, "siler")
    assert line(fit, "statistics")["n"] == 95 and "Using the" not in caplog.text
    caplog.clear()
    prodemog.fit(prodemog.read(case("small-area.csv")).table()[["age", "mx"]], "siler")
    assert "the fitted rates are too high and life expectancy too low" in caplog.text


def test_impossible_rates_are_said_to_be_so(cli):
    command = f"fit {case('makeham-four.csv')} --model makeham"
    assert "at age 110 is impossible" in cli.run(f"{command} --at 100,110").notices
    assert "at age 100 is impossible, and 1 more" in cli.run(f"{command} --at 100,110 --bounds b=:").notices
    assert "impossible" in cli.table(f"{command} --bounds b=:")["caution"][0]
    assert "impossible" not in cli.run(f"fit {case('adults.csv')} --model makeham --at 100,110").notices


def test_a_tfr_that_lies_beyond_the_data_is_doubted_everywhere(cli, tmp_path, caplog):
    late = {"age": AGE[:20], "asfr": 2 * stats.norm.pdf(AGE[:20], 33, 5)}
    comparison = prodemog.compare(late, "normal")
    # 1 − Φ((35 − 33)/5) is 34%.
    for table in ("ranking", "statistics", "parameters"):
        assert comparison.table(table)["caution"][0] == "34% of its TFR lies outside exact ages 15 to 35"
    assert comparison.table("summary")["cautions"][0] == 1 and "Caution on normal: 34%" in caplog.text
    comparison.report("report.html")
    comparison.fits["normal"].save("fit.json")
    assert "34% of its TFR" in (tmp_path / "report.html").read_text() and "34%" in cli.run("load fit.json").out


def test_the_flexible_skew_normal_on_the_usa():
    usa = prodemog.read(shared("data/asfr1.csv.gz"), select={"country": "USA", "year": 2010}, ages="15-49")
    found = line(prodemog.fit(usa, "flexible-skew-normal"), "statistics")
    assert found["tfr"] == pytest.approx(1.92, rel=0.05) or "TFR" in found["caution"]


def test_a_tfr_or_mean_age_far_from_the_datas_is_doubted():
    data = {"age": AGE, "asfr": 2 * stats.norm.pdf(AGE, 30, 5)}
    assert line(prodemog.fit(data, "normal"), "statistics")["caution"] == ""
    assert "by +25%" in line(prodemog.fit(data, "normal", set={"b": 5, "c": 2.5}), "statistics")["caution"]
    assert "by -2.0 years" in line(prodemog.fit(data, "normal", set={"a": 28, "b": 5}), "statistics")["caution"]


def test_a_singular_covariance_is_a_caution():
    twins = FertilityCurve(
        "twins",
        parameters=[Parameter("c", lower=0), Parameter("d", lower=0)],
        rate=lambda age, c, d: c * d * stats.norm.pdf(age, 29, 6),
        initial=lambda moments: {"c": 1, "d": 1},
    )
    assert "covariance is singular" in line(prodemog.fit("example:italy-1960", twins), "statistics")["caution"]


def test_a_law_of_adults_fitted_from_birth_is_doubted():
    ages = np.arange(100)
    assert (
        "its q0 is" in line(prodemog.fit({"age": ages, "mx": central_rates(ages)}, "gompertz"), "statistics")["caution"]
    )


def test_a_hump_that_fits_inside_a_scrap_of_old_ages_is_not_taken_for_the_tfr():
    scrap = {"age": range(44, 50), "asfr": [0.0001, 0.001, 0.003, 0.003, 0.001, 0.0001]}
    assert "only exact ages 44 to 50" in line(prodemog.fit(scrap, "normal"), "statistics")["caution"]
