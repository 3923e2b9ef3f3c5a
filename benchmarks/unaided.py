"""How often a formula with no start ends within 1% of scipy's best from a demographer's starts.

    python benchmarks/unaided.py [SEED [MODEL ...]]

The reference is scipy's least_squares on the formula itself, with no code of ours. The mortality schedules are of
countries that the specimens were not made from. The fertility specimens come from the same file as the schedules.
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy import optimize, special

import prodemog
from common import data_path, sample
from plain_models import MODELS
from prodemog_core import schedules

COUNT = 100


def data_sets(seed):
    rates = sample("deaths1_more.csv.gz", COUNT, seed, ages="0-94")
    rates = schedules(rates.ages, mx=rates["mx"])
    marriages = pd.read_csv(data_path("first_marriage_ew.csv.gz")).query("cohort <= 1971 and age < 50")
    marriages = marriages["first_marriage_rate"].to_numpy().reshape(-1, 33).clip(min=0)
    chosen = np.random.default_rng(seed).choice(len(marriages), COUNT, replace=False)
    return {
        "fertility": sample("asfr1.csv.gz", COUNT, seed, select={"source": ["Eurostat", "ABS"]}),
        "rates": rates,
        "adults": rates.between(30, 94),
        "probabilities": schedules(rates.ages, qx=-np.expm1(-rates["mx"])),
        "marriage": schedules(range(17, 50), first_marriage_rate=marriages[chosen]),
    }


def predicted(model, age, values):
    """Each year of age from its start, as `--reading middle` defines it."""
    formula = model.formula
    if model.stated == "survival":
        return 1 - formula(age + 1, *values) / formula(age, *values)
    if model.stated == "integral":
        return (formula(age + 0.501, *values) - formula(age + 0.499, *values)) / 0.002
    return formula(age + (0 if model.stated == "probability" else 0.5), *values)


def scipys_best(model, data):
    signed, shares = (
        np.array([item.name in names for item in model.parameters]) for names in (model.signed, model.shares)
    )

    def residuals(point, observed):
        fitted = predicted(
            model, data.ages.start, np.where(signed, point, np.where(shares, special.expit(point), np.exp(point)))
        )
        misses = np.log(fitted / observed)[observed > 0] if data.subject == "mortality" else fitted - observed
        return np.nan_to_num(misses, nan=1e3, posinf=1e3, neginf=-1e3).clip(-1e3, 1e3)

    with np.errstate(all="ignore"):
        starts = [np.where(signed, each, np.where(shares, special.logit(each), np.log(each))) for each in model.starts]
        return np.array(
            [
                min(
                    2 * optimize.least_squares(residuals, start, args=(row,), method="lm", max_nfev=2000).cost
                    for start in starts
                )
                for row in data[data.measure]
            ]
        )


def main(seed=0, *only):
    data, hits = data_sets(int(seed)), []
    for model in MODELS:
        if only and model.name not in only:
            continue
        began = time.process_time()
        found = prodemog.fit(data[model.data], model.curve(), reading="middle").table("statistics")
        seconds = time.process_time() - began
        excess = found["loss"].to_numpy() / scipys_best(model, data[model.data]) - 1
        hits.append((excess <= 0.01) & (found["status"] != "failed"))
        print(
            f"{model.name:18}{hits[-1].mean():6.0%} within 1%, worst {np.nanmax(excess):+7.1%}; "
            f"{(excess < -0.01).mean():4.0%} lower by over 1%; {seconds:4.1f} s",
            flush=True,
        )
    print(f"{'all':18}{np.mean(hits):6.1%} of {np.size(hits):,} (target 98%)")


if __name__ == "__main__":
    main(*sys.argv[1:])
