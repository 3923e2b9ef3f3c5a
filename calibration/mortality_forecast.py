"""Estimate the coefficients of pooled-pace, the default forecaster of mortality.

    python calibration/mortality_forecast.py wpp_mx5.csv.gz

The file holds the death rates of UN World Population Prospects 2019, by country, sex and five-year period. Each
vintage uses only the periods that had ended by its year. The countries on which benchmarks/forecasts.py judges the
forecaster are left out of all of them.
"""

import sys

import numpy as np
import paces

import prodemog
from prodemog_core import Ages, life_table, schedules
from prodemog_plugins.forecasters import pace, pooled_pace

JUDGED_ON = (
    "Australia",
    "China, Taiwan Province of China",
    "Denmark",
    "France",
    "Japan",
    "Russian Federation",
    "Sweden",
    "Switzerland",
    "United Kingdom",
    "United States of America",
)
FIRST_PERIOD = 1950
LEVELS = np.arange(35.0, 106.0, 5)
HIGHEST_SEEN = 85
LOW_MORTALITY = 65  # The e0 from which a population's pattern of decline counts.


def pace_errors(e0, vintages):
    """At each level, the error in the pace with which 80% intervals would have held 80% of recent outcomes.

    Each past forecast is made with the vintage of its own time, or the first there is, so that its error includes
    that of the common pace. Forecasts of five years are left out, since they say little of the pace.
    """
    needed, starts = [], []
    for origin, steps in paces.cases_in(e0):
        if steps == 1:
            continue
        common = vintages[max(min(vintages), FIRST_PERIOD + paces.UN_STEP * (origin + 1))]
        known, ahead = e0[..., max(0, origin - 6) : origin + 1], np.array([paces.UN_STEP * steps])
        forecast = pace.course(known[..., -1], paces.leads_of(known, common), ahead[0], common)[-1]
        missed = (e0[..., origin + steps] - forecast).ravel() / paces.NORMAL_80
        rows = known.reshape(missed.size, -1)
        own = np.array([pooled_pace.Level.of(row, paces.UN_STEP).wander for row in rows]) * ahead
        needed.append(np.sqrt((missed**2 - own).clip(min=0)) / ahead)
        starts.append(rows[:, -1])
    needed, starts = np.concatenate(needed), np.concatenate(starts)
    return np.array([np.quantile(needed[paces.nearest(starts, level)], 0.8) for level in LEVELS])


def age_pattern(log_rates, e0):
    """Among populations of low mortality: the last log rates, their yearly fall, and how far a fall strays from it."""
    span = min(log_rates.shape[1] - 1, paces.YEARS_LEARNT_FROM // paces.UN_STEP)
    low = log_rates[e0[:, -1 - span] > LOW_MORTALITY]
    declines = np.median(low[:, -1 - span] - low[:, -1], axis=0) / (span * paces.UN_STEP)
    falls = low[:, -1 - pooled_pace.MEASURED_YEARS // paces.UN_STEP] - low[:, -1]
    strays = falls - np.outer(falls @ declines / (declines @ declines), declines)
    return {
        "log_rates": np.median(low[:, -1], axis=0),
        "declines": declines,
        "strays": np.quantile(np.abs(strays), 0.8, axis=0) / paces.NORMAL_80,
    }


def slowed(common):
    """Past the levels that have been seen, gains shrink as they do when each death rate keeps its yearly fall."""
    years = np.arange(0, 500, 5)
    rates = np.exp(common["log_rates"] - np.outer(years, common["declines"]))
    e0 = life_table(schedules(Ages.abridged(100), mx=rates))["ex"][:, 0]
    gains = np.interp(LEVELS.clip(min=HIGHEST_SEEN), e0[:-1], np.diff(e0))
    return common["paces"] * np.minimum.accumulate(gains / gains[0])


def estimate(rates):
    pasts = [past for past in paces.histories(rates) if past.keys["country"] not in JUDGED_ON]
    pasts.sort(key=lambda past: (past.place, past.sex))
    log_rates, e0 = np.array([past.log_rates for past in pasts]), np.array([past.index(past.rates) for past in pasts])
    vintages = {}
    for year in paces.UN_VINTAGES:
        ended = pasts[0].years + paces.UN_STEP <= year
        by_place = e0[:, ended].reshape(len(pasts) // 2, 2, -1)
        vintages[year] = paces.common_pace(by_place, LEVELS) | age_pattern(log_rates[:, ended], e0[:, ended])
        vintages[year]["paces"] = slowed(vintages[year])
        vintages[year]["pace_errors"] = pace_errors(by_place, vintages)
    return vintages


if __name__ == "__main__":
    source = "Estimated from UN World Population Prospects 2019 (CC BY 3.0 IGO) by calibration/mortality_forecast.py"
    paces.write("pooled_pace", source, estimate(prodemog.read(sys.argv[1])))
