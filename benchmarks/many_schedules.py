"""Joint fits against known truths, and their cost.

python benchmarks/many_schedules.py pooling [YEAR,YEAR [MODEL]] | smoothing [MODEL] | coverage [SAMPLES] | speed
python benchmarks/many_schedules.py births [YEAR,YEAR] | deaths [YEAR,YEAR]
"""

import sys
import time
import tracemalloc

import numpy as np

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


def pooling(years="2002,2006,2010,2014", model="beta", samples=3):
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


def births(years="2003,2010,2015"):
    """The RMSE of single years' rates per 1,000, from counts by single years and by five-year groups."""
    generator, truths = np.random.default_rng(0), [regions(int(year), is_alike=False) for year in years.split(",")]
    nation = schedules(AGES, asfr=regions(2008, is_alike=False).mean(axis=0))
    methods = {
        "observed, or split by spline": lambda data: prodemog.graduate(data),
        "pclm": lambda data: prodemog.graduate(data, "pclm"),
        "beta, alone": lambda data: prodemog.fit(data, "beta", loss="poisson"),
        "topals on a standard": lambda data: prodemog.graduate(data, "topals", base=nation),
        "beta, pooled": lambda data: prodemog.fit(data, "beta", pool=True),
        "topals, pooled": lambda data: prodemog.graduate(data, "topals", pool=True),
    }
    sizes = (200, 700, 5000, 50_000, 500_000)
    for width in (1, 5):
        ages = Ages(AGES.edges[::width])
        grouped = [truth.reshape(len(truth), -1, width).mean(axis=2) for truth in truths]
        samples = [[drawn(each, women, generator, ages) for each in grouped] for women in sizes]
        print(f"{f'Width {width}; women:':30}", *(f"{women:8,}" for women in sizes))
        for name, method in methods.items():
            found = [
                np.mean([distance(method(data), truth) for data, truth in zip(each, truths, strict=True)])
                for each in samples
            ]
            print(f"{name:30}", *(f"{error:8.1f}" for error in found))


def distance(result, truth):
    made = result.schedules
    return 1000 * np.sqrt(((made["asfr"] - truth[made.keys["schedule"] - 1]) ** 2).mean(axis=1)).mean()


def deaths(years="2005,2015"):
    """The mean absolute errors of e0 and of the log rates, for the men of European countries thinned to a size."""
    generator, whole = np.random.default_rng(0), prodemog.read(data_path("deaths1_europe.csv.gz"), ages="0-84")
    truths = [whole.select(sex="male", year=int(year)) for year in years.split(",")]
    truths = [each.take(max(each.blocks, key=len).rows) for each in truths]
    standard = prodemog.model_table("log-quadratic", sex="male", set={"e0": 75})
    methods = {
        "pclm": lambda data: prodemog.graduate(data, "pclm"),
        "topals on a model table": lambda data: prodemog.graduate(data, "topals", base=standard),
        "topals, pooled": lambda data: prodemog.graduate(data, "topals", pool=True),
    }

    def years_lived(rates):
        return np.exp(rates / 2 - np.cumsum(rates, axis=1)).sum(axis=1)

    for people in (1000, 5000, 50_000, 500_000):
        found = {name: [] for name in methods}
        for truth in truths * 3:
            rates, exposure = truth["mx"], people * truth["exposure"] / truth["exposure"].sum(axis=1, keepdims=True)
            data = schedules(truth.ages, deaths=generator.poisson(rates * exposure), exposure=exposure)
            for name, method in methods.items():
                made = method(data).schedules
                true, fitted = rates[made.keys["schedule"] - 1], made["mx"]
                found[name].append(
                    [
                        np.abs(years_lived(fitted) - years_lived(true)).mean(),
                        np.abs(np.log(fitted[true > 0] / true[true > 0])).mean(),
                    ]
                )
        print(
            f"{people:8,} men:",
            *("{} {:.2f}, {:.2f};".format(name, *np.mean(each, axis=0)) for name, each in found.items()),
        )


def hump(age, c, m, s):
    return c * np.exp(-(((age - m) / s) ** 2))


HUMP = prodemog.FertilityCurve(
    name="hump",
    parameters=[prodemog.Parameter("c", lower=0), prodemog.Parameter("m"), prodemog.Parameter("s", lower=0)],
    rate=hump,
    initial=lambda moments: {"c": moments.total / 13, "m": moments.mean, "s": 7.0},
)


def coverage(samples=1000):
    """The mean age rises by 0.8 a step of schooling. Each sample is a group of one call."""
    generator, samples = np.random.default_rng(0), int(samples)
    cases = {
        "4 groups, counts": (4, 3000, 0, {}),
        "30 groups of 14 births": (30, 300, 0, {}),
        "4 groups, counts by least squares": (4, 3000, 0, {"loss": "squares"}),
        "4 groups, rates alone": (4, 3000, 0, {"is_counted": False}),
        "30 that differ, rates alone": (30, 30_000, 0.4, {"is_counted": False}),
        "8 that differ, pooled": (8, 3000, 0.7, {"pool": True}),
        "30 that differ, pooled": (30, 500, 0.7, {"pool": True}),
    }
    for label, (count, women, spread, options) in cases.items():
        row = np.arange(count * samples)
        keys = {"sample": row // count, "region": row % count, "schooling": row % count % 4}
        level = 0.12 * np.exp(generator.normal(0, 0.15, len(row)))
        mode = 27 + 0.8 * keys["schooling"] + generator.normal(0, spread, len(row))
        data = drawn(hump(AGES.middle, level[:, None], mode[:, None], 7.5), women, generator, **keys)
        if not options.pop("is_counted", True):
            data = schedules(AGES, asfr=data["asfr"], keys=keys)
        fit = prodemog.fit(data, HUMP, shared="s", depends={"m": "schooling"}, within="sample", **options)
        effects, own = fit.table("effects"), fit.table("parameters").query("parameter == 'c'")
        shares = {
            "effect": holding(effects.query("term == 'schooling'"), 0.8),
            "shared": holding(effects.query("parameter == 's'"), 7.5),
            "own": holding(own, level),
            "rejected": (fit.table("joint")["p_value"] < 0.05).mean(),
        }
        print(f"{label:36}", *(f"{name} {share:.1%}" for name, share in shares.items()), flush=True)


def holding(table, truth):
    return ((table["lower"] < truth) & (truth < table["upper"])).mean()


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
    {each.__name__: each for each in (pooling, smoothing, coverage, speed, births, deaths)}[sys.argv[1]](*sys.argv[2:])
