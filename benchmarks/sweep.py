"""Every model on every data set: how many results contradict their own data with neither a status nor a caution.

    python benchmarks/sweep.py [EVERY [FOLDER [MODEL ...]]]

The whole takes hours. With EVERY only every so-manyth schedule of a large file is fitted.
The data's figures are those of `describe`. With a FOLDER, each model's 20 most extreme sets of parameters among the
fits that pass unremarked are written there, for reading.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import prodemog
from common import data_path, sample
from prodemog_registry import default_registry

# A little above the limits at which cautions begin, since those are judged on a rougher quadrature.
LIMITS = {"tfr": 0.11, "mean_age": 1.1, "e_first": 1.01, "q0": np.log(1.26), "total": 0.11}
# Each file, with the losses beside its default.
FILES = {
    "asfr1.csv.gz": [],
    "hfd_births_exposure.csv.gz": ["poisson"],
    "wpp_asfr5.csv.gz": [],
    "native/hfd_DEUTNPasfrVH.txt": [],
    "native/hfc_GRC_ASFRstand.txt": [],
    "deaths1.csv.gz": ["log", "poisson"],
    "deaths1_more.csv.gz": ["log", "poisson"],
    "deaths1_europe.csv.gz": ["log", "poisson"],
    "wpp_mx5.csv.gz": [],
    "native/hmd_GBR_SCO_cMx_1x1.txt": [],
    "native/hmd_GBRTENW_fltper_5x1.txt": [],
    "native/istat_Italia_2014_Femmine.csv": [],
    "migration1.csv.gz": ["squares", "poisson"],
    "first_marriage_ew.csv.gz": [],
    "ever_married_colombia.csv.gz": [],
}
MODEL_TABLES = 150  # From each file. They are fitted one at a time.


def beside_the_data(found, data):
    """How far each fit's figures are from the data's."""
    keys = list(data.keys) or None
    plain = prodemog.describe(data).table()
    plain = found[keys].merge(plain, on=keys, how="left") if keys else plain
    if "tfr" in found:
        # A figure that the curve lacks and the data have is as far off as can be.
        own = found[["tfr", "mean_age"]].fillna(np.inf)
        return {"tfr": own["tfr"] / plain["tfr"] - 1, "mean_age": own["mean_age"] - plain["mean_age"]}
    return {"e_first": found["e_first"] - plain["e_first"], "q0": np.log(found["q0"] / plain["q0"].replace(0, np.nan))}


def curve_on(data, curve, loss):
    fit = prodemog.fit(data, curve, loss=loss)
    found = fit.table("statistics")
    if curve.subject == "mortality":
        found["q0"] = -np.expm1(-fit.integral(0, 1)) * np.where(found["first_age"] == 0, 1, np.nan)
    if curve.subject in ("fertility", "mortality"):
        gaps = beside_the_data(found, data)
    else:
        values = fit.table("fitted").dropna(subset="observed").assign(whole=0)
        totals = values.groupby([*data.keys, "whole"], sort=False)[["observed", "fitted"]].sum()
        gaps = {"total": (totals["fitted"] / totals["observed"] - 1).to_numpy()}
    return judged(found, gaps).assign(**{f"_{name}": values for name, values in fit.parameters.items()})


def judged(found, gaps):
    contradicts = np.any([np.abs(gap) > LIMITS[name] for name, gap in gaps.items()], axis=0)
    contradicts &= ~found["status"].isin(["failed", "not-applicable"])
    is_unremarked = (found["status"] == "converged") & (found["caution"] == "")
    return found[["status"]].assign(caution=found["caution"] != "", contradicts=contradicts, unremarked=is_unremarked)


def trials(curve, data_sets):
    for name, data in data_sets.items():
        if not curve.about.is_in(data):
            continue
        youngest, oldest = getattr(curve, "from_age", 0), getattr(curve, "to_age", np.inf)
        for part in [data, *([data.between(youngest, min(oldest, 120))] if youngest or oldest < np.inf else [])]:
            for loss in FILES[name] or [None]:
                try:
                    found = curve_on(part, curve, loss)
                except prodemog.InputError:
                    continue  # Refused, as a curve with a fixed last age is under the Poisson loss.
                yield found.assign(file=name, loss=loss, schedule=[part.label(row) for row in range(len(part))])


def extremes(found):
    """The fits with a parameter furthest from its median, in interquartile ranges."""
    found = found[found["unremarked"]]
    values = found.filter(regex="^_")
    values = values.apply(lambda column: np.log(column) if (column > 0).all() else column)
    distance = ((values - values.median()) / (values.quantile(0.75) - values.quantile(0.25) + 1e-12)).abs()
    return found.loc[distance.max(axis=1).nlargest(20).index, ["file", "loss", "schedule", *values]]


def report(name, found):
    silent = (found["contradicts"] & found["unremarked"]).sum()
    tally = ", ".join(f"{share:.1%} {status}" for status, share in found["status"].value_counts(normalize=True).items())
    print(
        f"{name:34}{len(found):7,} fits, {found['contradicts'].sum():6,} contradict, {silent} silently; "
        f"{found['caution'].mean():.1%} with a caution; {tally}",
        flush=True,
    )
    return np.array([len(found), silent])


def thinned(data, every):
    return data.take(np.arange(0, len(data), every)) if len(data) > 100 else data


def main(every=1, folder=None, *only):
    curves = [entry.model for entry in default_registry().search("curve") if not only or entry.model.name in only]
    data_sets = {name: thinned(prodemog.read(data_path(name)), int(every)) for name in FILES}
    totals = np.zeros(2, int)
    for curve in curves:
        found = pd.concat(trials(curve, data_sets), ignore_index=True)
        totals += report(curve.full_name, found)
        if folder:
            extremes(found).to_csv(Path(folder) / f"{curve.full_name}.csv", index=False, float_format="%.4g")
    for model in [name for name in ("petrioli", "log-quadratic") if not only or name in only]:
        parts = []
        for name in ("deaths1_more.csv.gz", "wpp_mx5.csv.gz"):
            data = sample(name, MODEL_TABLES)
            found = prodemog.model_table(model, fit=data).table("summary")
            parts.append(judged(found, beside_the_data(found, data)))
        totals += report(f"{model} tables", pd.concat(parts, ignore_index=True))
    print(f"{totals[1]} of {totals[0]:,} results contradict their data silently (target 0)")


if __name__ == "__main__":
    main(*sys.argv[1:])
