"""Mortality and population, against Petrioli's printed figures.

The figures marked * were recomputed independently from his tables.
"""

import numpy as np
import pytest

import prodemog
from prodemog import measures
from support import estimates, line, published

TABLE = published("survivors_italy_females_1970_1960")


def survivors(year):
    return prodemog.read("example:italy-survivors", select={"year": year})


@pytest.fixture(scope="module")
def printed_law():
    return prodemog.fit(survivors(1971), "petr", estimator="fixed-points", set={"xm": 44.103, "peak": 11.638})


def test_petr_through_fixed_points(beside, printed_law):
    printed = [0.89566, 5.46027, -7.111e-5, 0.068816, -26.70223]
    label = "Petr law by fixed points, females 1970-72. It needs his xm and peak, 44.103 and 11.638."
    beside(label, printed, list(estimates(printed_law).values()), 1.1e-4, relative=True)
    unrounded = prodemog.fit(survivors(1971), "petr", estimator="fixed-points", set={"xm": 44.10338, "peak": 11.638})
    ours = [estimates(unrounded)[name] for name in ("p2", "p5")]
    beside("Its P2 and P5 with xm 44.10338, which rounds to his", [5.46027, -26.70223], ours, 2e-6, relative=True)
    corrected = TABLE["lx_1970_72_petr"].replace({88153: 88254})
    beside("Its survivors per 100,000", corrected, 1e5 * printed_law.table("fitted")["fitted"], 2)


def test_the_integral_of_the_petr_law(beside, printed_law):
    from scipy.integrate import quad

    p1, p2, p3, p4, p5 = estimates(printed_law).values()
    exact = quad(lambda x: 1 / (1 + x ** (1 - p1) * (110 - x) ** (-1 - p2) * np.exp(-p3 * x**2 - p4 * x - p5)), 0, 110)[
        0
    ]
    e0 = prodemog.life_table(printed_law).table()["ex"][0]
    beside("Its e0, by adaptive quadrature of the formula", round(exact, 4), e0, 1e-3)
    beside("Its e0*, the law's integral; the printed 74.30 is the observed table's", 74.85, e0, 0.03)


def test_the_peak_of_resistance(beside):
    found = line(prodemog.describe(survivors(1971)))
    beside(
        "Parabola through the resistance*: xm, r(xm)", [44.17, 11.634], [found["xm"], found["peak_resistance"]], 2e-3
    )


def test_petr_by_least_squares(beside, printed_law):
    fit = prodemog.fit(survivors(1971), "petr")
    beside(
        "RMSE per 100,000*, ages 1-85: least squares", 81.0, 1e5 * np.sqrt(line(fit, "statistics")["loss"] / 18), 0.05
    )
    with_misprint = (1e5 * printed_law.table("fitted")["fitted"]).where(TABLE["age"] != 60, 88153)
    error = np.sqrt(((with_misprint - TABLE["lx_1970_72"]) ** 2).sum() / 18)
    beside("RMSE per 100,000*: the printed fit, with its misprint at 60", 207, error, 0.5)


def test_the_logits_of_1950_53(beside):
    table = published("life_table_italy_males_1950_53")
    data = {"age": table["age"], "lx": table["lx"]}
    found = prodemog.link(data, "brass", base=data).table("transformed")["target"].dropna()
    beside("Logits, males 1950-53", table["logit_q"], found, 1e-4)


@pytest.mark.parametrize(
    ("estimator", "expected"), [("two-lines", [-0.16805, 0.91920]), ("direct", [-0.19447, 0.93051])]
)
def test_1960_62_on_1970_72(beside, estimator, expected):
    found = line(prodemog.link(survivors(1961), "petrioli", base=survivors(1971), estimator=estimator))
    beside(f"Females 1960-62 on 1970-72*, {estimator}: A, B", expected, [found["a"], found["b"]], 1e-5)


def test_the_linked_law(beside, printed_law):
    linked = prodemog.apply_link(printed_law, "petrioli", set={"a": -0.15883544, "b": 0.91903520}).table()
    beside(
        "The printed law, linked: survivors per 100,000",
        TABLE["lx_1960_62_linked"],
        1e5 * linked["lx"][TABLE["age"]],
        6,
    )


def test_the_cohort_table(beside):
    table = published("cohort_life_table_85_105")
    found = prodemog.life_table(
        {"age": table["age"], "deaths": table["deaths"]}, cohort=True, ax=0.5, radix=10_000
    ).table()
    beside("Cohort table: e85", 3.7714, found["ex"][0], 5e-5)
    beside("Cohort table: qx", table["qx"], found["qx"], 5e-5)
    beside("Cohort table: Lx", table["Lx"], found["Lx"], 0.06)


def test_both_sexes_of_1989(beside):
    data = {"age": [0, 1, 5], "sex": ["female", "male"], "lx": [[100_000, 99_226, 99_000], [100_000, 99_071, 98_900]]}
    found = prodemog.life_table(data, both_sexes=True, sex_ratio=1.06).table()["lx"][1]
    beside("Both sexes, 1989*: l(1) at 1.06 boys per girl", round((99_226 + 1.06 * 99_071) / 2.06, 2), found, 0.01)


def test_the_path_of_model_tables(beside):
    path = published("model_table_path_females")
    tables = prodemog.model_table(
        "petrioli", sex="female", set={"q0": (150 - 7 * np.arange(21)) / 1000, "xm": path["xm"]}
    )
    errors = (tables.table("summary")["e0"] - path["e0"]).abs()
    beside.at_most("Model tables along the printed path: mean error of e0, years", 1, errors.mean())
    beside.at_most("The same: worst error down to a q0 of 0.017, years", 2, errors[:-1].max())
    # The print's last e0 is 80.48, where the UN's tables with that q0 and xm have 76.9 on average.
    beside.at_most("The same: error at its last q0, 0.01, years", 80.48 - 76.9, errors.iloc[-1])


def test_the_balance_of_2002(beside):
    beside("Italy 2002: change in population", 327_328, measures.balance(538_198, 557_393, 1_650_961, 1_304_438), 0)


def test_the_structure_of_1996(beside):
    found = prodemog.describe("example:italy-population").table().set_index("sex").loc[["male", "female", "both"]]
    beside("Italy 1996, males, females, all: ageing", [92.0, 138.9, 114.9], found["ageing_index"], 0.05)
    beside("Youth dependency", [22.3, 21.0, 21.6], found["youth_dependency"], 0.05)
    beside("Old-age dependency*", [20.5, 29.2, 24.9], found["old_age_dependency"], 0.05)
    beside("Child index, sex ratio", [22.1, 94.3], found.loc["both", ["child_index", "sex_ratio"]], 0.05)
