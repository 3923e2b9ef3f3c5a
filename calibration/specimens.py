"""Make the specimens on which the search for a curve's optimum learns: averages of schedules that are alike.

    python calibration/specimens.py asfr1.csv.gz wpp_asfr5.csv.gz netherlands_cohort_rates.csv deaths1.csv.gz

The files hold single-year fertility from the Human Fertility Database, Eurostat and the Australian Bureau of
Statistics; five-year fertility from UN World Population Prospects 2019; Dutch cohorts' rates by birth order from the
Human Fertility Database; and deaths with exposure from the Human Mortality Database. The men's specimens are made up:
they are women's, with the father older by a skewed number of years.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats
from scipy.cluster.hierarchy import fcluster, ward

import prodemog

CORE = Path(__file__).parent.parent / "prodemog_core"
LOW_FERTILITY, HIGH_FERTILITY, ORDERS, MEN, MORTALITY = 28, 4, 6, 5, 16
EARLY_FIRST_BIRTHS = ((20.5, 3.0), (22.5, 3.6))  # Means and standard deviations, which no Dutch cohort has.
CREDIT = "Age, then averages of similar schedules from {}. Made by calibration/specimens.py."


def groups(features: np.ndarray, count: int) -> list[np.ndarray]:
    """Ward's clusters, the largest first."""
    labels = fcluster(ward(features), count, "maxclust")
    return sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len, reverse=True)


def averages(rates: np.ndarray, count: int) -> list[np.ndarray]:
    return [rates[members].mean(axis=0) for members in groups(rates / rates.sum(axis=1, keepdims=True), count)]


def of_fathers(mothers: np.ndarray) -> np.ndarray:
    """The age gap has a mean of 2.5 years and a standard deviation of 3.2, with a long tail of older men."""
    gap = np.arange(-4, 31)
    return np.convolve(mothers, stats.exponnorm.pdf(gap, 3, -0.5, 1))[4:]


def first_births(mean: float, sd: float) -> np.ndarray:
    """By Coale and McNeil's curve."""
    return 0.9 * np.diff(special.gammaincc(0.604, np.exp(-1.896 * ((np.arange(15, 51) - mean) / sd + 0.805))))


def fertility(single_years: str | Path, five_years: str | Path, by_order: str | Path) -> np.ndarray:
    """Ages 15 to 59."""
    low = prodemog.read(single_years, ages="15-49")["asfr"]
    high = prodemog.graduate(five_years).schedules["asfr"]
    orders = pd.read_csv(by_order).pivot(index=["cohort", "order"], columns="age", values="asfr")
    orders = orders.reindex(columns=range(15, 50)).dropna(subset=range(15, 44)).fillna(0).to_numpy().clip(min=0)
    women = [
        *averages(low, LOW_FERTILITY),
        *averages(high[high.sum(axis=1) > 4.5], HIGH_FERTILITY),
        *averages(orders, ORDERS),
    ]
    women += [first_births(*pattern) for pattern in EARLY_FIRST_BIRTHS]
    men = [of_fathers(each)[:45] for each in averages(low, MEN)]
    return np.column_stack([np.arange(15, 60), *(np.pad(each, (0, 10)) for each in women), *men])


def mortality(counts: str | Path) -> np.ndarray:
    data = prodemog.read(counts, ages="0-99")
    logs = np.log((data["deaths"] + 0.5) / data["exposure"].clip(min=1))
    averages = np.exp([logs[members].mean(axis=0) for members in groups(logs[:, :80], MORTALITY)])
    # The data past 99 are too few to average, so the last rates go on rising slowly.
    oldest = averages[:, 97:].mean(axis=1, keepdims=True) * 1.04 ** np.arange(2, 12)
    return np.column_stack([np.arange(110), *np.hstack([averages, oldest])])


if __name__ == "__main__":
    sources = "the HFD, Eurostat, the ABS and UN World Population Prospects 2019", "the Human Mortality Database"
    tables = {"fertility": fertility(*sys.argv[1:4]), "mortality": mortality(sys.argv[4])}
    for (subject, table), source in zip(tables.items(), sources, strict=True):
        np.savetxt(CORE / subject / "specimens.csv", table, "%.3g", ",", header=CREDIT.format(source))
