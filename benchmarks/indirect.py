"""Whether the indirect methods recover a known TFR from real schedules, reported in part, or else give a caution."""

import itertools
import time

import numpy as np
import pandas as pd

import prodemog
from common import data_path

GROUPS = np.arange(15, 50, 5)
REPORTED = 0.7
WOMEN = 2000  # In each age group of a survey.


def census(edges, rates, fall=0.0, shift=0.0):
    """What a census would find, had the rates fallen to these by this share a year. Mothers are `shift` years older."""
    cumulated = np.append(0, np.cumsum(np.nan_to_num(rates) * np.diff(edges)))
    births = np.diff(np.interp(np.append(GROUPS, 50) - shift, edges, cumulated))
    age = np.linspace(5.05, 49.95, 450)
    so_far = np.interp(age, edges, cumulated)
    # A woman had the births of each age as many years ago as she is older now.
    growth = (1 - fall) ** -age
    parities = (growth * np.cumsum(np.diff(so_far, prepend=0) / growth))[100:].reshape(7, 50).mean(axis=1)
    return pd.DataFrame({"age": GROUPS, "asfr": REPORTED * births / 5, "mean_parity": parities}), cumulated[-1]


def constant():
    blocks = prodemog.read(data_path("asfr1.csv.gz")).blocks
    tables, tfrs = zip(*(census(block.ages.edges, rates) for block in blocks for rates in block["asfr"]), strict=True)
    truth = pd.Series(tfrs, [f"p{number}" for number in range(len(tfrs))])
    data = prodemog.read(pd.concat(tables, keys=truth.index, names=["place"]).reset_index("place"))
    for method in ("pf", "gompertz"):
        start = time.perf_counter()
        found = prodemog.indirect(data, method, age_at="birth").table("summary").set_index("place")
        print(f"{method}: {len(found):,} populations in {time.perf_counter() - start:.2f} s")
        error, has_caution = 100 * (found["tfr"] / truth - 1).abs(), found["caution"] != ""
        for label, rows in (("all", truth > 0), ("no caution", ~has_caution), ("TFR over 4", truth > 4)):
            quantiles = error[rows].quantile([0.5, 0.95, 1]).round(1).tolist()
            print(
                f"  {label}: {rows.sum():,}, errors in per cent {quantiles}, {has_caution[rows].mean():.1%} cautioned"
            )


def falling():
    """The UN's schedules with a TFR over 4, in every tenth year: exact, and with the chance of a survey."""
    (block,) = prodemog.read(data_path("wpp2024_asfr5.csv.gz"), select={"year": list(range(1960, 2021, 10))}).blocks
    high, random = block["asfr"][5 * block["asfr"].sum(axis=1) > 4], np.random.default_rng(0)
    for (age_at, shift), fall in itertools.product((("census", 0.5), ("birth", 0)), (0, 0.01, 0.02)):
        tables, tfrs = zip(*(census(block.ages.edges, rates, fall, shift) for rates in high), strict=True)
        exact = pd.concat(tables, keys=[f"p{number:04}" for number in range(len(high))], names=["place"])
        drawn = {name: random.poisson(WOMEN * exact[name]) / WOMEN for name in ("asfr", "mean_parity")}
        for label, table in (("exact", exact), ("survey", exact.assign(**drawn))):
            for method in ("pf", "gompertz"):
                found = prodemog.indirect(table.reset_index("place"), method, age_at=age_at).table("summary")
                print(
                    f"{len(found)} falling by {fall:.0%}, ages at {age_at}, {label}, {method}: "
                    f"median error {(found['tfr'] / np.array(tfrs) - 1).median():+.1%}, "
                    f"{found['caution'].str.contains('falling').mean():.1%} said to be falling, "
                    f"{(found['caution'] != '').mean():.1%} cautioned"
                )


if __name__ == "__main__":
    constant()
    falling()
