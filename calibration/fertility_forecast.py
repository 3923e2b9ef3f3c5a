"""Estimate the coefficients of pooled-momentum, the default forecaster of fertility.

    python calibration/fertility_forecast.py asfrRR.txt wpp_asfr5.csv.gz

The first file holds Human Fertility Database rates; of one with a `source` column, the HFD rows are used. The second
holds those of UN World Population Prospects 2019. There is a vintage for each year, which uses no later one.
benchmarks/forecasts.py estimates them again without each country that it judges.
"""

import sys

import numpy as np
import paces
from attrs import evolve, frozen

import prodemog
from prodemog_plugins.forecasters import pooled_momentum as model

REPEATED = ("DEUTNP", "GBR_NP")  # Their parts are there.
LEVELS = np.log([1.2, 1.5, 1.8, 2.1, 2.5, 3, 4, 5, 6, 7])
AGES = np.arange(16, 45, 2)
HALF_LIFE = 15  # An outcome this many years old counts half.
RIDGE = 3e-5  # As a share of the total weight.
YEARS_OF_ERRORS = 12
FEWEST_FOR_ERRORS = 100


@frozen
class Cases:
    """One row for each country, origin and horizon, with the regression's terms and outcomes at each of AGES."""

    country: np.ndarray
    year: np.ndarray
    ahead: np.ndarray
    terms: np.ndarray
    change: np.ndarray
    share: np.ndarray

    def take(self, rows):
        return Cases(
            *(each[rows] for each in (self.country, self.year, self.ahead, self.terms, self.change, self.share))
        )


def cases_in(rates):
    parts = []
    for past in paces.histories(rates.select(source="HFD") if "source" in rates.keys else rates):
        if past.keys["country"] in REPEATED:
            continue
        at = np.searchsorted(past.ages.start, AGES)
        for origin in range(model.LAGS[-1], len(past.years) - 1):
            known = evolve(past, years=past.years[: origin + 1], rates=past.rates[: origin + 1])
            ahead = model.HORIZONS[origin + model.HORIZONS < len(past.years)]
            start, later = (
                model.pace.lightly_smoothed(known.rates[-1], known.ages)[at],
                past.rates[origin + ahead][:, at],
            )
            country = np.full(len(ahead), past.keys["country"])
            terms = model.design(known, AGES + 0.5, ahead).astype(np.float32)
            change = np.log((later + 1e-4) / (start + 1e-4))
            share = np.tile(start / start.sum(), (len(ahead), 1))
            parts.append((country, past.years[origin] + ahead, ahead, terms, change, share))
    return Cases(*map(np.concatenate, zip(*parts, strict=True)))


def regression(cases, coefficients, rounds):
    """Rounds of reweighting towards the least absolute errors in births, so that no collapse or boom sets the rule."""
    terms, change = cases.terms.reshape(-1, cases.terms.shape[-1]), cases.change.ravel().astype(np.float32)
    # Errors grow with the horizon, and the near years are not to be drowned by the far ones.
    scale = np.repeat(0.03 * cases.ahead**0.75, len(AGES))
    recency = 0.5 ** ((cases.year.max() - cases.year) / HALF_LIFE)
    importance = (recency[:, None] * cases.share).ravel() / scale
    for _ in range(rounds):
        weights = importance / np.maximum(np.abs(change - terms @ coefficients), scale / 2)
        roots = np.sqrt(weights / weights.sum()).astype(np.float32)
        weighted = terms * roots[:, None]
        moments = weighted.T @ weighted + RIDGE * np.eye(terms.shape[1])
        coefficients = np.linalg.solve(moments, weighted.T @ (change * roots)).astype(np.float32)
    return coefficients, (change - terms @ coefficients).reshape(cases.change.shape)


def error_model(cases, residuals):
    """Recent errors at the knots: their size by horizon, scaled to hold 80% of the TFR's, and their correlation."""
    hats, recent = model.hats(AGES + 0.5), cases.year > cases.year.max() - YEARS_OF_ERRORS
    at_knots = residuals @ np.linalg.pinv(hats).T
    horizons = [recent & (cases.ahead == ahead) for ahead in model.HORIZONS]
    horizons = [rows for rows in horizons if rows.sum() >= FEWEST_FOR_ERRORS]
    sizes = np.array([np.quantile(np.abs(at_knots[rows]), 0.8, axis=0) for rows in horizons])
    standard = np.concatenate([at_knots[rows] / size for rows, size in zip(horizons, sizes, strict=True)]).clip(-2, 2)
    moments = standard.T @ standard
    correlations = moments / np.sqrt(np.outer(np.diag(moments), np.diag(moments)))
    for rows, size in zip(horizons, sizes, strict=True):
        loads = cases.share[rows] @ hats * size
        expected = np.sqrt(((loads @ correlations) * loads).sum(axis=1))
        missed = (cases.share[rows] * residuals[rows]).sum(axis=1)
        size *= np.quantile(np.abs(missed) / expected, 0.8) / paces.NORMAL_80
    return {"errors": np.maximum.accumulate(sizes), "correlations": correlations}


def transitions(pasts, years=paces.UN_VINTAGES):
    """The common pace of the log TFR, for each vintage."""
    log_tfr, ends = np.log([[past.index(past.rates)] for past in pasts]), pasts[0].years + paces.UN_STEP
    return {year: paces.common_pace(log_tfr[..., ends <= year], LEVELS) for year in years}


def estimate(cases, common_paces, last_year):
    """Each year's regression starts from that of the year before."""
    cases = cases.take(np.argsort(cases.year, kind="stable"))
    vintages, coefficients = {}, np.zeros(cases.terms.shape[-1], np.float32)
    for year in range(min(common_paces), last_year + 1):
        known = cases.take(slice(np.searchsorted(cases.year, year, side="right")))
        coefficients, residuals = regression(known, coefficients, rounds=1 if vintages else 5)
        common = common_paces[max(each for each in common_paces if each <= year)]
        vintages[year] = common | {"coefficients": coefficients.astype(float)} | error_model(known, residuals)
    return vintages


if __name__ == "__main__":
    source = (
        "Estimated from the Human Fertility Database (MPIDR and VID) and UN World Population Prospects 2019 "
        "(CC BY 3.0 IGO) by calibration/fertility_forecast.py"
    )
    database, un = (prodemog.read(path) for path in sys.argv[1:3])
    paces.write(
        "pooled_momentum",
        source,
        estimate(cases_in(database), transitions(paces.histories(un)), max(paces.UN_VINTAGES)),
    )
