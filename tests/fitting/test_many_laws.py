"""The further laws against their formulas worked by hand, and comparisons among laws for different ages."""

import numpy as np
import pytest

import prodemog
from prodemog_core import InputError

HP = {"A": 0.001, "B": 0.02, "C": 0.1, "D": 0.001, "F": 20, "G": 0.0001, "H": 1.1}
YOUNG = 0.001 ** (40.02**0.1) + 0.001 * np.exp(-4 * np.log(2) ** 2)
OLD = 0.0001 * 1.1**40
AGE = np.arange(101)
SILER = {"age": AGE, "width": 1, "mx": 0.02 * np.exp(-AGE - 0.5) + 0.0005 + 3e-5 * np.exp(0.1 * (AGE + 0.5))}


def force(q):
    return -np.log(1 - q)


@pytest.mark.parametrize(
    ("law", "values", "age", "expected"),
    [
        ("opperman", {"a": 0.04, "b": 0.02, "c": 0.003}, 3, 0.02 - 0.02 + 0.006),
        ("inverse-gompertz", {"m": 30, "s": 10}, 30, 1 / (10 * (np.e - 1))),
        ("inverse-weibull", {"m": 30, "s": 10}, 30, 1 / (10 * (np.e - 1))),
        ("quadratic", {"a": 0.08, "b": 0.005, "c": 0.0007}, 90, 0.08 + 0.05 + 0.07),
        ("van-der-maen", {"a": 0.08, "b": 0.005, "c": 0.0007, "i": 2, "n": 130}, 90, 0.2 + 0.05),
        ("van-der-maen-2", {"a": 0.08, "b": 0.005, "i": 2, "n": 130}, 90, 0.13 + 0.05),
        ("perks-full", {"a": 0.001, "b": 0.01, "c": 1.1, "d": 0.01}, 1, 0.012 / (0.01 / 1.1 + 1.011)),
        ("martinelle", {"a": 1e-4, "b": 0.1, "c": 1e-3, "d": 1e-4, "k": 1e-5}, 10, 0.00127148 + 0.00002718),
        ("kannisto-makeham", {"a": 0.25, "b": 0.1, "c": 0.01}, 80, 0.21),
        ("heligman-pollard-2", HP | {"E": 4}, 40, force(YOUNG + OLD / (1 + OLD))),
        ("heligman-pollard-3", HP | {"E": 4, "K": 0.5}, 40, force(YOUNG + OLD / (1 + OLD / 2))),
        ("heligman-pollard-4", HP | {"E": 4, "K": 0.5}, 40, force(YOUNG + 1 / (1 + 1e4 / 1.1 ** np.sqrt(40)))),
        ("kostaki", HP | {"E1": 5, "E2": 2}, 40, np.log(1 + YOUNG + OLD)),
        ("wittstein", {"a": 2, "b": 10, "n": 1, "m": 110}, 1, force(2**-10 / 10 + 2**-109)),
    ],
)
def test_a_law_is_its_formula(law, values, age, expected):
    assert prodemog.fit(adults(80) if age >= 80 else SILER, law, set=values).rate([age])[0, 0] == pytest.approx(
        expected, rel=1e-5
    )


def adults(first):
    age = np.arange(first, 101)
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal(len(age))
    return {"age": age, "width": 1, "mx": noise / (1 + np.exp(11 - 0.12 * (age + 0.5)))}


def test_a_law_for_other_ages_is_marked_and_comes_last_even_if_it_fits_best(tmp_path):
    comparison = prodemog.compare(adults(35), "prodemog,kannisto")
    table = comparison.table().set_index("model")
    assert table["aicc"].idxmin() == "kannisto" and table.loc["kannisto", "unsuited"] == "meant for ages 60+"
    assert (table["unsuited"] != "").is_monotonic_increasing and table["delta_aicc"].iloc[0] == 0
    assert table["akaike_weight"].sum() == pytest.approx(1) and np.isnan(table.loc["kannisto", "akaike_weight"])
    assert "come after the others" in comparison.notes[0]
    comparison.save(tmp_path / "saved.json")
    assert prodemog.load(tmp_path / "saved.json").table()["model"].tolist() == table.index.tolist()


def test_laws_that_are_named_singly_are_marked_but_ranked_by_their_fit():
    table = prodemog.compare(adults(35), "gompertz,kannisto").table()
    assert table[["model", "unsuited"]].to_numpy().tolist() == [["kannisto", "meant for ages 60+"], ["gompertz", ""]]


def test_models_are_picked_by_age():
    young = {"age": AGE[:16], "width": 1, "mx": SILER["mx"][:16]}
    assert list(prodemog.compare(young, "suited").fits) == list(prodemog.compare(young, "0-15").fits) == ["opperman"]
    assert set(prodemog.compare(adults(20), "20+").fits) >= {"gompertz", "makeham", "beard"}
    assert not set(prodemog.compare(adults(20), "20+").fits) & {"kannisto", "siler", "opperman"}
    with pytest.raises(InputError, match="no models"):
        prodemog.compare(young, "0-40")


def test_a_law_of_childhood_gives_no_life_expectancy_and_no_life_table():
    fit = prodemog.fit({"age": AGE[1:16], "width": 1, "mx": SILER["mx"][1:16]}, "opperman")
    found = fit.table("statistics").iloc[0]
    assert found[["e0", "e65", "e_first"]].isna().all() and found["caution"] == ""
    for make in (lambda: prodemog.life_table(fit), lambda: prodemog.life_table(SILER, extend="opperman")):
        with pytest.raises(InputError, match="describes only ages 0 to 20"):
            make()


def test_a_typed_law_of_old_age_is_not_run_from_birth(caplog):
    table = prodemog.model_table("quadratic", set={"a": 0.053, "b": 0.006, "c": 0.0007}).table()
    assert table["age"][0] == 80 and "starts there" in caplog.text
    prodemog.model_table("kannisto", set={"a": 0.05, "b": 0.13})
    assert "only an extrapolation" in caplog.text


def test_a_rate_far_from_the_data_is_called_an_extrapolation(caplog):
    fit = prodemog.fit(adults(80), "quadratic")
    fit.rate([75, 105])
    assert "extrapolation" not in caplog.text
    fit.integral(0, 80)
    assert "at age 0 is only an extrapolation" in caplog.text


CARRIERE = {"p1": 0.01, "m1": 0.3, "s1": 1, "p2": 0.01, "m2": 22, "s2": 6, "m3": 80, "s3": 10}


def test_a_force_that_falls_in_old_age_is_a_caution_and_extends_no_table():
    assert (
        "falls at the oldest ages" in prodemog.fit(SILER, "carriere-1", set=CARRIERE).table("statistics")["caution"][0]
    )
    with pytest.raises(InputError, match="do not die out"):
        prodemog.life_table(SILER, extend="carriere-1", set=CARRIERE)


def test_errors_that_cancel_in_e0_show_in_e65():
    young_and_old = {"a": 0.02, "b": 1, "c": 0.0016, "d": 2e-5, "e": 0.1}
    caution = prodemog.fit(SILER, "siler", set=young_and_old).table("statistics")["caution"][0]
    assert "its e65 is" in caution and "its e0" not in caution


def test_a_lone_fit_is_not_advised_an_option_of_compare(caplog):
    prodemog.fit(adults(35), "kannisto")
    assert "do not suit kannisto" in caplog.text and "--models" not in caplog.text
