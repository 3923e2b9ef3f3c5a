"""Make the specimens on which the search for a curve's optimum learns: averages of schedules that are alike.

    python calibration/specimens.py asfr1.csv.gz wpp_asfr5.csv.gz deaths1.csv.gz

The files hold single-year fertility from the Human Fertility Database, Eurostat and the Australian Bureau of
Statistics; five-year fertility from UN World Population Prospects 2019; and deaths with exposure from
the Human Mortality Database.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward

import prodemog

CORE = Path(__file__).parent.parent / "prodemog_core"
LOW_FERTILITY, HIGH_FERTILITY, MORTALITY = 28, 4, 16
CREDIT = "Age, then averages of similar schedules from {}. Made by calibration/specimens.py."


def groups(features: np.ndarray, count: int) -> list[np.ndarray]:
    """Ward's clusters, the largest first."""
    labels = fcluster(ward(features), count, "maxclust")
    return sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len, reverse=True)


def fertility(single_years: str | Path, five_years: str | Path) -> np.ndarray:
    low = prodemog.read(single_years, ages="15-49")["asfr"]
    high = prodemog.graduate(five_years).schedules["asfr"]
    high = high[high.sum(axis=1) > 4.5]
    averages = [
        rates[members].mean(axis=0)
        for rates, count in ((low, LOW_FERTILITY), (high, HIGH_FERTILITY))
        for members in groups(rates / rates.sum(axis=1, keepdims=True), count)
    ]
    return np.column_stack([np.arange(15, 50), *averages])


def mortality(counts: str | Path) -> np.ndarray:
    data = prodemog.read(counts, ages="0-99")
    logs = np.log((data["deaths"] + 0.5) / data["exposure"].clip(min=1))
    averages = np.exp([logs[members].mean(axis=0) for members in groups(logs[:, :80], MORTALITY)])
    # The data past 99 are too few to average, so the last rates go on rising slowly.
    oldest = averages[:, 97:].mean(axis=1, keepdims=True) * 1.04 ** np.arange(2, 12)
    return np.column_stack([np.arange(110), *np.hstack([averages, oldest])])


if __name__ == "__main__":
    sources = "the HFD, Eurostat, the ABS and UN World Population Prospects 2019", "the Human Mortality Database"
    tables = {"fertility": fertility(*sys.argv[1:3]), "mortality": mortality(sys.argv[3])}
    for (subject, table), source in zip(tables.items(), sources, strict=True):
        np.savetxt(CORE / subject / "specimens.csv", table, "%.3g", ",", header=CREDIT.format(source))
