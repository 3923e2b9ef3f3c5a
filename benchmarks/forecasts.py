"""How the forecasters would have done: `python benchmarks/forecasts.py [PART …]`.

The parts are life, recent, periods, cohorts, others and poisson. The pooled models are judged with coefficients that
saw no year after the origin. In life and cohorts they did not see the country either.
"""

import sys
import time

import numpy as np
import pandas as pd

import prodemog
from common import ROOT, data_path
from prodemog_contrib.forecasters import bilinear, lee_carter_poisson
from prodemog_plugins.forecasters import pooled_momentum

sys.path.append(str(ROOT / "calibration"))
import fertility_forecast
import paces

# Each nation's populations in the Human Fertility Database start with its code. The UN's name follows.
NATIONS = {
    "AUT": "Austria",
    "BGR": "Bulgaria",
    "BLR": "Belarus",
    "CAN": "Canada",
    "CHE": "Switzerland",
    "CZE": "Czechia",
    "DEU": "Germany",
    "DNK": "Denmark",
    "ESP": "Spain",
    "EST": "Estonia",
    "FIN": "Finland",
    "FRA": "France",
    "GBR": "United Kingdom",
    "HUN": "Hungary",
    "ISL": "Iceland",
    "ITA": "Italy",
    "JPN": "Japan",
    "LTU": "Lithuania",
    "NLD": "Netherlands",
    "NOR": "Norway",
    "POL": "Poland",
    "PRT": "Portugal",
    "RUS": "Russian Federation",
    "SVK": "Slovakia",
    "SVN": "Slovenia",
    "SWE": "Sweden",
    "TWN": "China, Taiwan Province of China",
    "UKR": "Ukraine",
    "USA": "United States of America",
}
FORM_CHOSEN_ON = list(NATIONS)[::2]  # The terms and weights of pooled-momentum were chosen on these alone.
ORIGINS = range(1979, 2005, 5)
NEITHER_PROTOCOL = {
    "deaths1_europe.csv.gz": {"country": ["AT", "BE", "DE", "FI", "IE", "IS", "LU", "NL", "NO"]},
    "asfr1.csv.gz": {"source": ["Eurostat", "ABS"], "country": ["AUS", "BE", "CY", "EL", "IE", "LU", "MK", "MT", "RO"]},
}


def show(title, table):
    print(f"\n{title}\n{table.round(3).to_string()}")


def scores(cases, by="model"):
    missed = cases["forecast"] - cases["observed"]
    inside = cases["observed"].between(cases["lower"], cases["upper"])
    figures = cases.assign(error=missed.abs(), bias=missed, coverage=inside).groupby(by)
    return figures[["error", "bias", "coverage"]].mean().assign(cases=figures.size())


def life():
    """e0 fifteen years ahead, from thirty years. Scottish men are left out: a year has no deaths at 100+."""
    table = pd.concat(pd.read_csv(data_path(name)) for name in ("deaths1.csv.gz", "deaths1_more.csv.gz"))
    table = table[(table["year"] >= 1950) & ((table["country"] != "GBR_SCO") | (table["sex"] != "male"))]
    rates, options = prodemog.read(table.drop(columns="deaths_derived")), {"years": 15, "window": 30}
    cases = prodemog.backtest(rates, origins=ORIGINS, set={"group": "sexes"}, **options).table("cases")
    for sex in ("female", "male"):
        alone = prodemog.backtest(rates.select(sex=sex), "default", origins=ORIGINS, **options).table("cases")
        cases = pd.concat([cases, alone.assign(model="pooled-pace, each sex alone")])
    last = cases[cases["horizon"] == 15].reset_index(drop=True)
    last = pd.concat([last, by_median_gain(rates, last.query("model == 'pooled-pace'"))])
    show("e0 at 15 years", scores(last))
    show("Without Russia", scores(last[last["country"] != "RUS"]))
    default = cases[cases["model"] == "pooled-pace"]
    show("The default, by horizon", scores(default[default["horizon"].isin([1, 5, 10, 15])], "horizon"))
    show("The default, by country", scores(default[default["horizon"] == 15], "country"))


def by_median_gain(rates, cases):
    """The rival that is hardest to beat: the last e0, plus the median gain of the same sex in the last 30 years."""
    e0 = prodemog.describe(rates).table().pivot(index=["sex", "country"], columns="year", values="e0")
    rival = cases.assign(model="the peers' median gain", lower=np.nan, upper=np.nan)
    for (sex, origin), own in rival.groupby(["sex", "origin"]):
        past = e0.loc[sex].loc[:, origin - 29 : origin]
        gain = ((past.iloc[:, -1] - past.iloc[:, 0]) / (past.shape[1] - 1)).median()
        rival.loc[own.index, "forecast"] = past.loc[own["country"], origin].to_numpy() + gain * own["horizon"]
    return rival


def recent_life(models):
    rates = prodemog.read(data_path("deaths1_recent.csv.gz"))
    return rates, prodemog.backtest(rates, models, years=15, window=30, origins=range(1989, 2005, 5))


def recent():
    """e0 and the rates by age, 15 years ahead, up to 2019."""
    rates, result = recent_life("default,lee-miller")
    cases = result.table("cases").query("horizon == 15")
    cases = pd.concat([cases, by_median_gain(rates, cases.query("model == 'pooled-pace'"))])
    show("e0 at 15 years", scores(cases))
    show("By origin", scores(cases, ["origin", "model"]))
    show("Log rates", result.table("ages").query("age in (0, 20, 50, 80)"))
    show("From 2004", prodemog.backtest(rates, "default", years=15, origins=2004).table("ages").head(1))


def un_fertility():
    """The UN's rates of 2024, their TFRs, and the rates of every other country: no constant was chosen on those."""
    rates = prodemog.read(data_path("wpp2024_asfr5.csv.gz"))
    tfr = prodemog.describe(rates).table().set_index(["country", "year"])["tfr"]
    return rates, tfr, rates.select(country=sorted(set(rates.keys["country"]))[1::2])


def at_origin(tfr, cases):
    return tfr[pd.MultiIndex.from_frame(cases[["country", "origin"]])].to_numpy()


def periods():
    """The period TFR in the UN's estimates."""
    rates, tfr, held_out = un_fertility()
    models = "default,freeze,pooled-momentum,gamma"
    for years, origins in ((10, [2013]), (15, range(1988, 2009, 5))):
        cases = prodemog.backtest(held_out, models, years=years, window=30, origins=origins).table("cases")
        cases["is_low"] = at_origin(tfr, cases) < 2.1
        show(f"TFR, {years} years from {list(origins)}", scores(cases.query("horizon == @years"), ["is_low", "model"]))
    show(
        "The default, by horizon",
        scores(cases.query("model == 'slow-return' and horizon in (1, 5, 10)"), ["is_low", "horizon"]),
    )
    show("Its rates by age", prodemog.backtest(held_out, "default,freeze", years=15, origins=origins).table("ages"))
    theirs = pd.read_csv(data_path("wpp2024_tfr_projected.csv.gz")).query("year == 2070").set_index("country")
    ours = prodemog.forecast(rates, years=47).table("summary").query("year == 2070").set_index("country")
    both = ours.join(theirs.add_suffix("_un")).filter(regex="tfr|lower|upper")
    show("2070 beside the UN, medians", both.groupby(tfr[:, 2023] < 2.1).median())
    show(
        "The furthest from the UN's",
        both.loc[(both["tfr"] - both["tfr_un"]).sort_values().index[[0, 1, 2, -3, -2, -1]]],
    )


def completed(rates, models):
    """Each cohort's total as it would have been forecast at 30 and 35, in per cent of the true one."""
    years, parts = rates.keys["year"], []
    truth = prodemog.cohorts(rates, "freeze", paths=20).table("summary").query("cohort >= 1950 and not estimated")
    for origin in sorted({cohort + age for cohort in truth["cohort"] for age in (30, 35)}):
        for name, model in models.items():
            found = prodemog.cohorts(rates.take(years <= origin), model, paths=200).table("summary")
            found = found[found["last_age_seen"].isin([30, 35])].merge(truth[["cohort", "tfr"]], on="cohort")
            shares = {key: 100 * found[key] / found["tfr_y"] for key in ("lower", "upper")}
            parts.append(
                found.assign(model=name, forecast=100 * found["tfr_x"] / found["tfr_y"], observed=100, **shares)
            )
    return pd.concat(parts)


def cohorts():
    """Completed fertility at ages 15-44, of the cohorts born from 1950."""
    database = prodemog.read(data_path("asfr1.csv.gz"), select={"source": "HFD"})
    cases, un = fertility_forecast.cases_in(database), paces.histories(prodemog.read(data_path("wpp_asfr5.csv.gz")))
    parts = []
    for code, name in NATIONS.items():
        elsewhere = [past for past in un if past.keys["country"] != name]
        assert len(elsewhere) < len(un)
        common = fertility_forecast.transitions(elsewhere, range(1980, 2011, 5))
        vintages = fertility_forecast.estimate(cases.take(~np.char.startswith(cases.country, code)), common, 2010)
        models = {"pooled-momentum": pooled_momentum.forecaster(vintages), "five-year-trend": "five-year-trend"}
        for country in sorted(set(database.keys["country"]) - set(fertility_forecast.REPEATED)):
            if country.startswith(code):
                parts.append(completed(database.select(country=country).between(15, 44), models | {"freeze": "freeze"}))
    found = pd.concat(parts)
    show("Completed fertility, error in per cent", scores(found, ["last_age_seen", "model"]))
    default = found.query("model == 'pooled-momentum' and last_age_seen == 30")
    is_sealed = ~default["country"].str[:3].isin(FORM_CHOSEN_ON)
    show("The default at 30, by whether its form was chosen elsewhere", scores(default, is_sealed))
    show("The default at 30, by country", scores(default, "country"))


def others():
    """Populations outside both protocols. The coefficients saw their earlier years, if they are the UN's."""
    for name, chosen in NEITHER_PROTOCOL.items():
        rates = prodemog.read(data_path(name), select=chosen)
        show(f"{name}, 15 years", prodemog.backtest(rates, years=15, window=20).table())
    parts = []
    for source, country in {(rates.keys["source"][row], rates.keys["country"][row]) for row in range(len(rates))}:
        own = rates.select(source=source, country=country).between(15, 44)
        if len(own) >= 35:
            parts.append(completed(own, {name: name for name in ("pooled-momentum", "five-year-trend", "freeze")}))
    show("Their completed fertility, error in per cent", scores(pd.concat(parts), ["last_age_seen", "model"]))
    for name in ("wpp_mx5.csv.gz", "wpp_asfr5.csv.gz"):
        result = prodemog.backtest(data_path(name), years=15, window=30, origins=[1980, 1990, 2000])
        show(f"{name}, 15 years", result.table())


def plain_newton(deaths, exposure, start):
    a, b, k, previous = start.a.copy(), start.b.copy(), start.k.copy(), np.inf
    while True:
        expected = exposure * np.exp(a + np.outer(k, b))
        a += (deaths - expected).sum(axis=0) / expected.sum(axis=0)
        expected = exposure * np.exp(a + np.outer(k, b))
        k += (deaths - expected) @ b / (expected @ b**2)
        expected = exposure * np.exp(a + np.outer(k, b))
        b += k @ (deaths - expected) / (k**2 @ expected)
        deviance = bilinear.deviance(deaths, exposure * np.exp(a + np.outer(k, b)))
        if previous - deviance < 1e-6:
            return bilinear.Bilinear(a, b, k)
        previous = deviance


def poisson():
    """England and Wales, women, 1961-2000: the fit, from the SVD on, beside plain Newton cycles."""
    chosen = {"country": "GBRTENW", "sex": "female", "year": "1961-2000"}
    rates = prodemog.read(data_path("deaths1.csv.gz"), select=chosen)
    (past,) = paces.histories(rates)
    deaths = past.rates * past.exposure

    def timed(work):
        work()
        began = time.process_time()
        for _ in range(30):
            work()
        return 1000 * (time.process_time() - began) / 30

    for name, method in (("plain Newton cycles", plain_newton), ("ours", lee_carter_poisson.fitted)):

        def fit(method=method):
            return method(deaths, past.exposure, bilinear.Bilinear.by_svd(past.log_rates))

        deviance = bilinear.deviance(deaths, past.exposure * np.exp(fit().log_rates(fit().k)))
        print(f"{name}: {timed(fit):.2f} ms, deviance {deviance:.4f}")
    whole = timed(lambda: prodemog.forecast(rates, "lee-carter-poisson", years=20))
    print(f"the whole forecast of 20 years, with 500 paths and their life tables: {whole:.0f} ms")


if __name__ == "__main__":
    for part in (life, recent, periods, cohorts, others, poisson):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
