"""How often a formula with no start ends within 1% of scipy's best from a demographer's starts.

    python benchmarks/unaided.py fresh|tuned [SEED [MODEL ...]]

Each model is fitted with signs for bounds, so again with the thorough search, and as a plain function. The reference is
scipy's least_squares on the formula itself, with no code of ours. A fit that is lower counts as a hit. A plain
function keeps its humps in the order written, so its reference does too; and its fit is a miss if it has a caution that
it has left that form.
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy import optimize, special

import fresh_models
import plain_models
import prodemog
from common import data_path, sample
from prodemog_core import Moments, schedules

COUNT = 100


def data_sets(seed):
    rates = sample("deaths1_more.csv.gz", COUNT, seed, ages="0-94")
    rates = schedules(rates.ages, mx=rates["mx"])
    marriages = pd.read_csv(data_path("first_marriage_ew.csv.gz")).query("cohort <= 1971 and age < 50")
    marriages = marriages["first_marriage_rate"].to_numpy().reshape(-1, 33).clip(min=0)
    chosen = np.random.default_rng(seed).choice(len(marriages), COUNT, replace=False)
    return {
        "fertility": sample("asfr1.csv.gz", COUNT, seed, select={"source": ["Eurostat", "ABS"]}),
        "varied fertility": prodemog.read(data_path("varied_fertility.csv.gz")),
        "varied rates": prodemog.read(data_path("varied_mortality.csv.gz")),
        "rates": rates,
        "adults": rates.between(30, 94),
        "probabilities": schedules(rates.ages, qx=-np.expm1(-rates["mx"])),
        "marriage": schedules(range(17, 50), first_marriage_rate=marriages[chosen]),
    }


def predicted(model, ages, values):
    """A single year at its middle, and a group by the mean of 100 points."""
    age = ages.start
    if ages.width[0] > 1:
        return model.formula(age + ages.width * np.arange(0.005, 1, 0.01)[:, None], *values).mean(axis=0)
    formula = model.formula
    if model.stated == "survival":
        return 1 - formula(age + 1, *values) / formula(age, *values)
    if model.stated == "integral":
        return (formula(age + 0.501, *values) - formula(age + 0.499, *values)) / 0.002
    return formula(age + (0 if model.stated == "probability" else 0.5), *values)


def scipys_best(model, one):
    """The least loss, and the least with the humps in order."""
    signed, shares = (
        np.array([item.name in names for item in model.parameters]) for names in (model.signed, model.shares)
    )
    observed, ages = one[one.measure][0], one.ages
    if len(observed) <= len(signed):
        return np.nan, np.nan

    def values(point):
        return np.where(signed, point, np.where(shares, special.expit(point), np.exp(point)))

    def residuals(point):
        fitted = predicted(model, ages, values(point))
        misses = np.log(fitted / observed)[observed > 0] if one.subject == "mortality" else fitted - observed
        return np.nan_to_num(misses, nan=1e3, posinf=1e3, neginf=-1e3).clip(-1e3, 1e3)

    moments = Moments.of(ages.middle, observed * ages.width)
    starts = (
        model.starts(moments.total, moments.mean, moments.variance**0.5) if callable(model.starts) else model.starts
    )
    with np.errstate(all="ignore"):
        points = [np.where(signed, each, np.where(shares, special.logit(each), np.log(each))) for each in starts]
        ends = [optimize.least_squares(residuals, point, method="lm", max_nfev=2000) for point in points]
        ordered = [end for end in ends if not model.modes or np.less(*model.modes(*values(end.x)))]
    return tuple(min((2 * end.cost for end in some), default=np.nan) for some in (ends, ordered))


def ways_of_fitting(model):
    yield "signs", model.curve(), "quick"
    yield "thorough", model.curve(), "thorough"
    if model.stated in ("rate", "hazard"):
        yield "plain", model.formula, "quick"


def main(which="fresh", seed=0, *only):
    data, hits = data_sets(int(seed)), {}
    for model in {"fresh": fresh_models, "tuned": plain_models}[which].MODELS:
        if only and model.name not in only:
            continue
        own, told = data[model.data], []
        least, least_in_order = np.array([scipys_best(model, one) for one in own]).T
        for way, curve, search in ways_of_fitting(model):
            best = least_in_order if way == "plain" else least
            began = time.process_time()
            found = prodemog.fit(own, curve, reading="groups", search=search).table("statistics")
            excess = (found["loss"].to_numpy() / best - 1)[np.isfinite(best)]
            is_sound = (found["status"] != "failed") & ~found["caution"].str.contains("another curve|changed places")
            hit = (excess <= 0.01) & is_sound.to_numpy()[np.isfinite(best)]
            hits.setdefault(way, []).extend(hit)
            told.append(
                f"{way} {hit.mean():4.0%}, worst {np.nanmax(excess):+5.0%}, {time.process_time() - began:4.1f} s"
            )
        print(f"{model.name:26}{'; '.join(told)}", flush=True)
    for way, target in {"signs": 0.97, "thorough": 0.99, "plain": 0.9}.items():
        print(f"{way}: {np.mean(hits.get(way, np.nan)):.1%} of {len(hits.get(way, [])):,} (target {target:.0%})")


if __name__ == "__main__":
    main(*sys.argv[1:])
