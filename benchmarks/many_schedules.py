"""Joint fits against known truths, and their cost.

python benchmarks/many_schedules.py pooling [YEAR,YEAR [MODEL]] | smoothing [MODEL] | coverage [SAMPLES] | speed
"""

import sys
import time
import tracemalloc

import numpy as np
from scipy.special import ndtri

import prodemog
from common import data_path
from prodemog_core import Ages, schedules

AGES = Ages(np.arange(15, 51))


def regions(year, is_alike):
    """Eurostat's countries in one year. Those that are alike have their log rates pulled two thirds of the way in."""
    rates = prodemog.read(data_path("asfr1.csv.gz"), select={"source": "Eurostat", "year": year}, ages="15-49")["asfr"]
    logarithms = np.log(rates[np.isfinite(rates).all(axis=1)].clip(min=1e-5))
    return np.exp(logarithms + is_alike * 2 / 3 * (logarithms.mean(axis=0) - logarithms))


def drawn(truth, women, generator, ages=AGES, **keys):
    exposure = np.broadcast_to(np.reshape(women, (-1, 1)) / truth.shape[1], truth.shape)
    births = generator.poisson(truth * exposure)
    return schedules(ages, asfr=births / exposure, births=births, exposure=exposure, keys=keys or None)


def errors(fit, truth):
    """The mean RMSE of the rates per 1,000, the TFR's mean absolute error, and how often its limits hold."""
    usable = np.isin(fit.status, ["converged", "at-bound", "not-converged"])
    rates, total = fit.rate(AGES.middle)[usable], truth.sum(axis=1)[usable]
    found = [
        1000 * np.sqrt(((rates - truth[usable]) ** 2).mean(axis=1)).mean(),
        np.abs(rates.sum(axis=1) - total).mean(),
    ]
    derived = fit.table("derived").query("figure == 'tfr'")[usable]
    return [
        *found,
        ((derived["lower"] <= total) & (total <= derived["upper"])).mean() if "lower" in derived else np.nan,
    ]


def report(label, alone, jointly):
    alone, jointly = np.mean(alone, axis=0), np.mean(jointly, axis=0)
    print(
        f"{label:24} RMSE {alone[0]:5.1f} → {jointly[0]:5.1f}   TFR {alone[1]:.3f} → {jointly[1]:.3f}   "
        f"its limits hold {jointly[2]:.0%}"
    )


def pooling(years="2000,2008,2012,2017", model="beta", samples=3):
    generator = np.random.default_rng(0)
    for women in (100, 500, 5000, 50_000):
        for is_alike in (False, True):
            alone, pooled = [], []
            for truth in [regions(int(year), is_alike) for year in years.split(",")] * samples:
                data = drawn(truth, women, generator)
                alone.append(errors(prodemog.fit(data, model, loss="poisson"), truth))
                pooled.append(errors(prodemog.fit(data, model, pool=True), truth))
            report(f"{women:,} women, {'alike' if is_alike else 'diverse'}", alone, pooled)


def smoothing(model="beta"):
    generator = np.random.default_rng(0)
    whole = prodemog.read(data_path("hfd_births_exposure.csv.gz"), select={"year": "1970-2010"}, ages="15-49")
    depends = dict.fromkeys(prodemog.fit(whole.take(0), model).parameters, "smooth(year)")
    for women in (500, 2000, 20_000):
        alone, smoothed = [], []
        for country in dict.fromkeys(whole.keys["country"]):
            one = whole.select(country=country)
            data = drawn(one["asfr"], women, generator, year=one.keys["year"])
            alone.append(errors(prodemog.fit(data, model, loss="poisson"), one["asfr"]))
            smoothed.append(errors(prodemog.fit(data, model, loss="poisson", depends=depends), one["asfr"]))
        report(f"{women:,} women a year", alone, smoothed)


def hump(age, c, m, s):
    return c * np.exp(-(((age - m) / s) ** 2))


def coverage(samples=400):
    """The mean age rises by 0.8 a step of schooling, and the width is 7.5 everywhere."""
    generator, shared = np.random.default_rng(0), {"shared": "s", "depends": {"m": "schooling"}}
    cases = {
        "4 groups, counts": (4, 3000, 0, shared),
        "30 groups, few births": (30, 300, 0, shared),
        "4 groups, counts by least squares": (4, 3000, 0, shared | {"loss": "squares"}),
        "4 groups, rates alone": (4, 3000, 0, shared | {"is_counted": False}),
        "30 that differ, rates alone": (30, 30_000, 0.7, shared | {"is_counted": False}),
        "8 that differ, pooled": (8, 3000, 0.7, shared | {"pool": True}),
        "30 that differ, pooled": (30, 500, 0.7, shared | {"pool": True}),
    }
    for label, (count, women, spread, options) in cases.items():
        is_counted, held = options.pop("is_counted", True), []
        for _ in range(int(samples)):
            schooling, level = np.arange(count) % 4, 0.12 * np.exp(generator.normal(0, 0.15, count))
            mode = 27 + 0.8 * schooling + generator.normal(0, spread, count)
            keys = {"region": np.arange(count), "schooling": schooling}
            data = drawn(hump(AGES.middle, level[:, None], mode[:, None], 7.5), women, generator, **keys)
            fit = prodemog.fit(data if is_counted else schedules(AGES, asfr=data["asfr"], keys=keys), hump, **options)
            effects = fit.table("effects").set_index(["parameter", "term"])
            own = fit.table("parameters").query("parameter == 'c'")
            effect, width = effects.loc["m", "schooling"], effects.loc["s", "intercept"]
            held.append(
                [
                    effect["lower"] < 0.8 < effect["upper"],
                    abs(effect["estimate"] - 0.8) < ndtri(0.975) * effect["std_error"],
                    width["lower"] < 7.5 < width["upper"],
                    ((own["lower"] < level) & (level < own["upper"])).mean(),
                    fit.table("joint")["p_value"].iloc[0] < 0.05,
                ]
            )
        print(
            "{:36} effect {:.1%} (± 1.96 SE: {:.1%})  shared {:.1%}  own {:.1%}  rejected {:.1%}".format(
                label, *np.mean(held, axis=0)
            )
        )


def speed():
    generator, truths = np.random.default_rng(0), regions(2012, is_alike=False)
    for count in (300, 3000, 30_000):
        data = drawn(truths[generator.integers(len(truths), size=count)], generator.lognormal(7, 1, count), generator)
        seconds = []
        for options in ({"loss": "poisson"}, {"loss": "poisson"}, {"pool": True}):  # The first run loads what it needs.
            began = time.process_time()
            prodemog.fit(data, "beta", **options)
            seconds.append(time.process_time() - began)
        tracemalloc.start()
        prodemog.fit(data, "beta", pool=True)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{count:7,}: {seconds[2]:.2f} s, {peak:,.0f} MB, {seconds[2] / seconds[1]:.1f} times the separate fits")


if __name__ == "__main__":
    {each.__name__: each for each in (pooling, smoothing, coverage, speed)}[sys.argv[1]](*sys.argv[2:])
