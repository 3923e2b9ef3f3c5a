"""Birth orders, parities and indirect estimates.

Against the UN's Manual X, the R package fertestr 0.10 and the Human Fertility Database (HFD). The relational Gompertz
model is confirmed only against fertestr. Figures marked "by hand" were worked out from the formulas, with no outside
figure behind them.
"""

import numpy as np
import pandas as pd
import pytest

import prodemog
from support import line, shared


def file(name):
    return shared(f"data/fertility_methods/{name}")


def numbers(text):
    return np.array(text.split(), float)


def hfd(name):
    return pd.read_csv(file(name), sep=r"\s+", skiprows=2, na_values=".")


def by_order(result, column, time, table="orders", across="order"):
    return result.table(table).pivot(index=time, columns=across, values=column)


def test_pf_ratio_by_age_at_the_census(beside):
    ours = prodemog.indirect(file("bangladesh_1974.csv"), "pf", age_at="census", groups="20-34")
    points, summary = ours.table("points"), line(ours, "summary")
    printed, ratios = "0.237 1.209 2.338 3.323 4.094 4.503 4.789", "1.621 1.527 1.490 1.480 1.432 1.375 1.270"
    beside("Bangladesh 1974: F, Manual X", numbers(printed), points["equivalent"], 0.0005)
    beside("Bangladesh 1974: P/F, fertestr", numbers(ratios), points["ratio"], 0.0005)
    rates = numbers("0.189 0.348 0.319 0.267 0.192 0.089 0.042")
    beside("Bangladesh 1974: adjusted rates, fertestr", rates, ours.table()["asfr"], 0.0006)
    beside("Bangladesh 1974: k and TFR, Manual X", [1.5, 7.24], [summary["k"], summary["tfr"]], 0.002)
    assert [summary[name] for name in ("reported_tfr", "k", "tfr")] == pytest.approx([4.8285, 1.4991, 7.2383], abs=5e-5)


def test_pf_ratio_by_age_at_the_birth(beside):
    ours = prodemog.indirect(file("bangladesh_1974.csv"), "pf", age_at="birth", groups=(20, 34))
    theirs = numbers("0.1886 1.0981 2.2298 3.2310 4.0245 4.4585 4.7779")
    beside("Bangladesh 1974, ages at birth: F, fertestr", theirs, ours.table("points")["equivalent"], 5e-5)
    beside("Bangladesh 1974, ages at birth: TFR, fertestr", 7.67, line(ours, "summary")["tfr"], 0.005)


@pytest.mark.parametrize(
    ("label", "options", "alpha", "beta", "tfr"),
    [
        ("points 1-4", {"age_at": "census"}, -0.0324, 0.9869, 5.974),
        ("points 1-6", {"age_at": "census", "groups": "15-44"}, -0.1150, 0.8439, 6.217),
        ("ages at birth", {"age_at": "birth"}, -0.0668, 0.9865, 6.269),
        ("no parities", {"age_at": "census"}, -0.0200, 0.9894, 5.064),
    ],
)
def test_relational_gompertz(beside, label, options, alpha, beta, tfr):
    data = pd.read_csv(file("malawi_2008.csv")).drop(columns=["parity"] * (label == "no parities"))
    ours = line(prodemog.indirect(data, "gompertz", **options), "summary")
    beside(f"Malawi 2008, {label}: α and β, fertestr", [alpha, beta], [ours["alpha"], ours["beta"]], 0.0005)
    beside(f"Malawi 2008, {label}: TFR, fertestr", tfr, ours["tfr"], 0.002)


def test_relational_gompertz_points_and_rates(beside):
    ours = prodemog.indirect(file("malawi_2008.csv"), "gompertz", age_at="census")
    rates = numbers("0.0035 0.1513 0.2816 0.2756 0.2279 0.1660 0.0783 0.0106")
    beside("Malawi 2008: rates, fertestr", rates, ours.table()["asfr"], 0.0005)
    expected = {
        "z": "-0.1531 0.6964 1.2474 1.7576 2.5940 3.4578 -0.5241 0.4774 0.9557 1.5149 1.9237 2.7010",
        "e": "1.3311 1.4167 1.2957 0.9615 0.4409 0.0057 1.2851 1.4240 1.3717 1.1404 0.7021 0.2707",
        "g": "-1.4527 -0.7426 -0.0364 0.8405 2.1799 4.5274 -1.7466 -1.0159 -0.3349 0.4407 1.5162 3.2238",
    }
    for name, values in expected.items():
        beside(f"Malawi 2008: {name}, fertestr or by hand", numbers(values), ours.table("points")[name], 0.0005)


def test_tempo_adjusted_tfr(beside):
    ours, theirs = prodemog.parity(file("DEUTEasfrRRbo.txt")), hfd("DEUTEadjtfrRRbo.txt").set_index("Year")
    adjusted = ours.table("summary").set_index("year")["adjusted_tfr"].dropna()
    assert list(adjusted.index) == list(theirs.index) and len(theirs) == 39
    beside("East Germany: tempo-adjusted TFR, HFD", theirs["adjTFR"], adjusted, 0.002)
    orders = by_order(ours, "adjusted_tfr", "year").loc[theirs.index]
    beside("East Germany: the same by order, HFD", theirs.iloc[:, 1:], orders, 0.001)
    tfr = by_order(ours, "tfr", "year").loc[2015]
    beside("East Germany 2015: TFR by order, by hand", numbers("0.7826 0.5352 0.1647 0.0496 0.0304"), tfr, 1e-4)
    assert by_order(ours, "mean_age", "year")["1"][[2014, 2016]].tolist() == pytest.approx([27.7455, 27.8101], abs=5e-5)


def test_progression_of_cohorts(beside):
    ours = prodemog.parity(file("netherlands_cohort_rates.csv"))
    theirs = pd.read_csv(file("netherlands_cohort_published.csv"), index_col="Cohort")
    ratios = by_order(ours, "progression", "cohort").loc[theirs.index]
    beside("Netherlands, 25 cohorts: progression ratios, HFD", theirs.iloc[:, :4], ratios.iloc[:, :4], 0.003)
    assert ratios["5+"].isna().all()
    completed = ours.table("summary").set_index("cohort")["tfr"][theirs.index]
    beside("Netherlands, 25 cohorts: completed fertility, HFD", theirs["CCF"], completed, 0.003 + 1e-9)


def test_cohorts_at_forty(beside):
    assert not prodemog.parity(file("DEUTEasfrVHbo.txt")).table("summary")["finished"].any()
    ours = prodemog.parity(prodemog.read(file("DEUTEasfrVHbo.txt"), birth_orders=True, ages="12-39"))
    theirs = hfd("DEUTEtfrVHbo.txt").set_index("Cohort").filter(like="CCF40_").dropna()
    beside(
        "East Germany: births by order at 40, HFD", theirs, by_order(ours, "tfr", "cohort").loc[theirs.index], 0.0006
    )
    shares = by_order(ours, "share", "cohort", "distribution", "parity").loc[1945]
    beside(
        "East Germany, born 1945: parities at 40, HFD", numbers("0.0856 0.2886 0.4153 0.1435 0.0670"), shares, 0.0006
    )


def test_a_census(beside):
    ours = prodemog.parity(file("kenya_1989_parity.csv"))
    means = numbers("0.3548 1.7379 3.3740 4.8990 6.4226 7.2851 7.7030")
    beside("Kenya 1989: mean parities, fertestr", means, ours.table("summary")["mean_parity"], 0.0001)
    ratios, shares = "0.9658 0.9713 0.9646 0.9508 0.9384 0.9177 0.8730 0.8415", "0.0342 0.0277 0.0332 0.0445 0.0530"
    oldest = {name: ours.table(name).query("age == 45") for name in ("orders", "distribution")}
    beside("Kenya 1989, ages 45-49: progression, by hand", numbers(ratios), oldest["orders"]["progression"][:8], 0.0001)
    beside("Kenya 1989, ages 45-49: parities, by hand", numbers(shares), oldest["distribution"]["share"][:5], 0.0001)


def test_el_badry(beside):
    ours = prodemog.parity(file("kenya_1989_parity.csv"), el_badry=True)
    summary, childless = ours.table("summary"), ours.table("distribution").query("parity == 0")["women"]
    women, means = "969234 319919 99392 39727 23044 16994 14897", "0.2413 1.5226 3.2093 4.7535 6.2990 7.1624 7.5586"
    beside("Kenya 1989, el-Badry: childless women, fertestr", numbers(women), childless, 1)
    beside("Kenya 1989, el-Badry: mean parities, fertestr", numbers(means), summary["mean_parity"], 0.0001)
    last = summary.iloc[-1][["share_unknown", "childless"]]
    beside("Kenya 1989, el-Badry: truly unknown; childless at 45-49, by hand", [0.0261, 0.0523], last, 0.0001)
