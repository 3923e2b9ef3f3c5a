"""Sums of curves and of laws."""

import numpy as np
import pytest
from scipy import stats

import prodemog
from prodemog import InputError, mixture
from support import estimates, line, shared

ITALY = "example:italy-1960"
AGE = np.arange(15, 50)
EARLY, LATE = 0.5 * stats.gamma.pdf(AGE + 0.5, 60, scale=0.35), 1.5 * stats.norm.pdf(AGE + 0.5, 31, 5)
HUMPS = {"age": AGE, "asfr": EARLY + LATE}


def bell(age, top, middle, spread):
    return top * np.exp(-(((age - middle) / spread) ** 2) / 2)


def constant(age, c):
    return c


def test_a_mixture_recovers_its_parts_and_its_tfr():
    fit = prodemog.fit(HUMPS, "gamma+normal")
    truth = {"a_1": 1 / 0.35, "b_1": 60, "c_1": 0.5, "a_2": 31, "b_2": 5, "c_2": 1.5}
    assert estimates(fit) == pytest.approx(truth, rel=1e-4)
    figures = line(fit, "statistics")
    assert (figures["k"], figures["tfr"], figures["mean_age"]) == pytest.approx((6, 2, (10.5 + 46.5) / 2), rel=1e-4)


def test_the_figure_draws_each_part():
    drawn = {
        each.get_label(): each.get_xydata() for each in prodemog.fit(HUMPS, "gamma+normal").plot("components").lines
    }
    age, late = drawn["normal (2)"].T
    assert "gamma (1)" in drawn and late == pytest.approx(1.5 * stats.norm.pdf(age, 31, 5), abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [mixture(bell, bell), "scipy:norm+normal", mixture({"young": "normal"}, stats.norm), mixture("old=normal", bell)],
    ids=["functions", "distribution", "dict", "label"],
)
def test_every_kind_of_part_gives_the_same_curve(model):
    one, other = (line(prodemog.fit(ITALY, each), "statistics") for each in ("normal+normal", model))
    assert (other["loss"], other["tfr"]) == pytest.approx((one["loss"], one["tfr"]), rel=1e-4)


def test_a_plain_part_keeps_its_signs():
    declared = prodemog.fit(ITALY, mixture(bell, "normal")).model.declared
    assert [declared[name].lower for name in ("top_1", "middle_1", "spread_1")] == [0, -np.inf, 0]


def test_humps_keep_the_order_in_which_they_are_written():
    found = estimates(prodemog.fit(HUMPS, "normal+gamma"))
    assert found["a_1"] < found["b_2"] / found["a_2"]
    found = prodemog.fit("example:italy-fertility", "normal+normal+normal").parameters
    assert (found["a_1"] < found["a_2"]).all() and (found["a_2"] < found["a_3"]).all()


def test_like_humps_are_put_in_order_from_a_start_that_is_not():
    start = {"a_1": 31, "b_1": 5, "c_1": 1.5, "a_2": 21, "b_2": 3, "c_2": 0.5}
    found = estimates(prodemog.fit(HUMPS, "normal+normal", start=start))
    assert found == pytest.approx(estimates(prodemog.fit(HUMPS, "normal+normal")), rel=1e-3)


def test_a_held_value_may_ask_for_another_order():
    found = estimates(prodemog.fit(HUMPS, "normal+gamma", set={"a_1": 31}))
    assert (found["b_1"], found["b_2"]) == pytest.approx((5, 60), rel=1e-3)


def test_humps_are_in_order_in_every_year_of_a_country():
    fit = prodemog.fit(shared("data/small/usa.csv"), "gamma+normal")
    found = fit.parameters
    assert (fit.status == "converged").all() and (found["b_1"] / found["a_1"] < found["a_2"]).all()


@pytest.mark.parametrize("model", [mixture("gompertz", constant), mixture(constant, "gompertz")], ids=["a+b", "b+a"])
def test_gompertz_and_a_constant_are_makeham(model):
    adults = prodemog.read("example:italy-male-survivors", ages="30-90")
    one, other = (line(prodemog.fit(adults, each), "statistics") for each in ("makeham", model))
    for figure in ("k", "loss", "e65"):
        assert other[figure] == pytest.approx(one[figure], rel=1e-4)


@pytest.mark.parametrize(("model", "young", "old"), [("weibull+gompertz", 1, 2), ("gompertz+weibull", 2, 1)])
def test_forces_add_in_any_order(model, young, old):
    age = np.arange(101)
    survivors = np.exp(-0.03 * age**0.2 - 0.02 * (1.1 ** (age - 40) - 1.1**-40))
    found = estimates(prodemog.fit({"age": age, "lx": survivors}, model))
    truth = {f"a_{young}": 0.03, f"b_{young}": 0.2, f"a_{old}": np.exp(-0.02), f"b_{old}": 1.1}
    assert found == pytest.approx(truth, rel=1e-3)


def test_curves_of_any_subject_add():
    subject = prodemog.Subject("visiting", measure="visits")
    part = prodemog.AgeCurve(
        "bell",
        subject=subject,
        parameters=[prodemog.Parameter(name, lower=0) for name in ("top", "middle", "spread")],
        rate=bell,
    )
    visits = bell(AGE + 0.5, 2, 22, 3) + bell(AGE + 0.5, 1, 38, 5)
    found = estimates(prodemog.fit({"age": AGE, "visits": visits}, mixture(part, part)))
    assert list(found.values()) == pytest.approx([2, 22, 3, 1, 38, 5], rel=1e-4)


def test_a_plus_after_a_forecaster_names_what_it_carries():
    one, other = (
        prodemog.forecast("example:italy-fertility", model=name, years=2).table("summary")
        for name in ("normal+normal", "parameter-drift+normal+normal")
    )
    assert one.equals(other)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("gamma+makeham", "curves of the data's subject. mortality.makeham"),
        ("gamma+", "missing on one side"),
        ("gamma+gamma+gamma+gamma", "two or three parts, not 4"),
        ("gamma+nromal", "Did you mean normal"),
        ("no+such.py", "no file no\\+such.py, so it was read as a mixture"),
    ],
)
def test_a_mixture_that_cannot_be_is_refused(model, cause):
    with pytest.raises(InputError, match=cause):
        prodemog.fit(ITALY, model)


def test_parts_of_two_subjects_are_refused_without_data():
    with pytest.raises(InputError, match="one subject, but these are fertility.gamma and mortality.makeham"):
        prodemog.show("gamma+makeham")
