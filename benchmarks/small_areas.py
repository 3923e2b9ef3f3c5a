"""Real schedules thinned to small populations: how often intervals cover, and which method recovers the truth.

python benchmarks/small_areas.py coverage
python benchmarks/small_areas.py methods
python benchmarks/small_areas.py open

The truth is a national schedule of the Human Mortality Database since 1970. A small area has its age structure, and
one year of Poisson deaths at its rates.
"""

import argparse

import numpy as np
import pandas as pd

import prodemog
from common import data_path
from prodemog_core import Ages

SINGLE, ABRIDGED = Ages.single(0, 100), Ages.abridged(85)
LAWS = ("gompertz", "makeham", "siler", "heligman-pollard")


def nations(file, count, generator):
    """Each schedule's sex, and its deaths and exposure at ages 0-99 and 100+."""
    data = prodemog.read(data_path(file), select={"year": "1970-2030"})
    data = data.take(generator.choice(len(data), count, replace=count > len(data)))
    deaths, exposure = (data.ages.total_in(SINGLE, np.nan_to_num(data[name])) for name in ("deaths", "exposure"))
    return data.keys["sex"], deaths, exposure


def as_data(sex, deaths, exposure, ages):
    counts = {"deaths": SINGLE.total_in(ages, deaths), "exposure": SINGLE.total_in(ages, exposure)}
    return {"age": ages.start, "width": ages.width, "area": np.arange(len(sex)), "sex": sex, **counts}


def thinned(deaths, exposure, people, generator):
    share = people / exposure.sum(axis=1, keepdims=True)
    return generator.poisson(deaths * share), exposure * share


def summary(data, count, **options):
    """A line for every area, blank for those that have no table."""
    return prodemog.life_table(data, **options).table("summary").set_index("area").reindex(range(count))


def coverage(count):
    generator, lines = np.random.default_rng(1), []
    sex, deaths, exposure = nations("deaths1_more.csv.gz", count, generator)
    standard = SINGLE.total_in(ABRIDGED, exposure.sum(axis=0))
    whole = as_data(sex, deaths, exposure, ABRIDGED)
    standardised = prodemog.measures.standardised_rate(whole["deaths"] / whole["exposure"], standard)
    for people in (1_000, 5_000, 50_000):
        small = thinned(deaths, exposure, people, generator)
        for name, ages in (("0, 1-4, …, 85+", ABRIDGED), ("single years", SINGLE)):
            truth = summary(as_data(sex, deaths, exposure, ages), count)
            found = summary(as_data(sex, *small, ages), count, intervals=True)
            given = found["e0"].notna()
            truth, found = truth[given], found[given]
            lines.append(
                {
                    "people": people,
                    "ages": name,
                    "with an e0": given.mean(),
                    "e0, Chiang": ((found["e0"] - truth["e0"]).abs() <= 1.959964 * found["e0_se"]).mean(),
                    "e0": truth["e0"].between(found["e0_lower"], found["e0_upper"]).mean(),
                    "too high": (truth["e0"] < found["e0_lower"]).mean(),
                    "e65": truth["e65"].between(found["e65_lower"], found["e65_upper"]).mean(),
                    "width": (found["e0_upper"] - found["e0_lower"]).median(),
                    "widest": (found["e0_upper"] - found["e0_lower"]).max(),
                }
            )
        grouped = as_data(sex, *small, ABRIDGED)
        lower, upper = prodemog.measures.rate_interval(small[0].sum(axis=1), people)
        crude = deaths.sum(axis=1) / exposure.sum(axis=1)
        lines[-2]["crude"] = np.mean((lower <= crude) & (crude <= upper))
        lower, upper = prodemog.measures.rate_interval(grouped["deaths"], grouped["exposure"], standard)
        lines[-2]["standardised"] = np.mean((lower <= standardised) & (standardised <= upper))
    return pd.DataFrame(lines)


def rivals(small, grouped):
    """Each method's life tables. The standard is of other countries than the areas: England and Wales in 2000."""
    standard = prodemog.read(data_path("deaths1.csv.gz"), select={"country": "GBRTENW", "year": 2000})
    model = prodemog.model_table("log-quadratic", sex=["female", "male"], set={"e0": 75})
    yield "observed, 0, 1-4, …, 85+", lambda: grouped
    yield "topals", lambda: prodemog.graduate(small, "topals", base=standard)
    yield "topals, from groups", lambda: prodemog.graduate(grouped, "topals", base=standard)
    yield "topals, on a model table", lambda: prodemog.graduate(small, "topals", base=model)
    yield "pclm", lambda: prodemog.graduate(small, "pclm")
    yield "pclm, from groups", lambda: prodemog.graduate(grouped, "pclm")
    for law in LAWS:
        yield law, lambda law=law: prodemog.fit(small, law, loss="poisson")
    yield "log-quadratic", lambda: prodemog.model_table("log-quadratic", fit=grouped, loss="poisson")
    yield "brass", lambda: prodemog.model_table("brass", base=standard, fit=grouped, loss="poisson")


def methods(count, people=5_000):
    generator, lines = np.random.default_rng(2), []
    sex, deaths, exposure = nations("deaths1_more.csv.gz", count, generator)
    small = thinned(deaths, exposure, people, generator)

    def figures(data):
        """e0, and the death rates at 0, 1-4, …, 85+."""
        table = prodemog.life_table(data, abridged=True).table()
        table["group"] = table["age"].clip(upper=85)
        sums = table.groupby(["area", "group"])[["dx", "Lx"]].sum()
        rates = (sums["dx"] / sums["Lx"]).unstack().reindex(range(count))
        return table.query("age == 0").set_index("area")["ex"].reindex(range(count)), rates

    true_e0, true_rates = figures(as_data(sex, deaths, exposure, SINGLE))
    for name, make in rivals(as_data(sex, *small, SINGLE), as_data(sex, *small, ABRIDGED)):
        e0, rates = figures(make())
        error = e0 - true_e0
        with np.errstate(divide="ignore"):
            misses = np.abs(np.log(rates / true_rates)).dropna()
        lines.append(
            {
                "method": name,
                "with an e0": e0.notna().mean(),
                "e0: mean error": error.abs().mean(),
                "±": error.abs().sem(),
                "bias": error.mean(),
                "worst": error.abs().max(),
                "ln m: median error, 0-39": np.median(misses.loc[:, :35]),
                "40+": np.median(misses.loc[:, 40:]),
                "within a factor of 2": np.mean(misses.to_numpy() < np.log(2)),
            }
        )
    return pd.DataFrame(lines)


def open_group(count):
    """Whole nations, grouped and split again by PCLM: the per cent of deaths misplaced, and the error of e0."""
    sex, deaths, exposure = nations("deaths1_more.csv.gz", count, np.random.default_rng(3))
    grouped = as_data(sex, deaths, exposure, ABRIDGED)
    e0 = summary(prodemog.graduate(grouped, "pclm"), count)["e0"]
    errors = {"e0": (e0 - summary(as_data(sex, deaths, exposure, SINGLE), count)["e0"]).abs()}
    del grouped["exposure"]
    misplaced = np.abs(prodemog.graduate(grouped, "pclm", open_age=100).schedules["deaths"] - deaths)
    for name, ages in (("0-84", slice(85)), ("85+", slice(85, None))):
        errors[name] = 100 * misplaced[:, ages].sum(axis=1) / deaths[:, ages].sum(axis=1)
    return pd.DataFrame(errors).quantile([0.5, 1]).reset_index(names="quantile")


STUDIES = {"coverage": (coverage, 1000), "methods": (methods, 200), "open": (open_group, 200)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--schedules", type=int)
    asked = parser.parse_args()
    study, usual_count = STUDIES[asked.study]
    print(study(asked.schedules or usual_count).round(3).to_string(index=False))
