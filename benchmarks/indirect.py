"""Whether the indirect methods recover a known TFR, from real schedules held constant and reported in part."""

import time

import numpy as np
import pandas as pd

import prodemog
from common import data_path

GROUPS = np.arange(15, 50, 5)
REPORTED = 0.7


def census(edges, rates):
    """What a census would find, with ages at the birth, had these rates always held."""
    cumulated = np.append(0, np.cumsum(np.nan_to_num(rates) * np.diff(edges)))
    births = np.diff(np.interp([*GROUPS, 50], edges, cumulated))
    parities = np.interp(GROUPS[:, None] + np.linspace(0.05, 4.95, 50), edges, cumulated).mean(axis=1)
    return pd.DataFrame({"age": GROUPS, "asfr": REPORTED * births / 5, "mean_parity": parities}), cumulated[-1]


if __name__ == "__main__":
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
