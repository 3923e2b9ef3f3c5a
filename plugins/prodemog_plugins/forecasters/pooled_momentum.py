"""The default for completing cohorts: each age goes on as rates have elsewhere after trends like its own."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from prodemog_core import Array, Draws, Forecaster, History, InputError, Outlook, hookimpl
from prodemog_plugins.forecasters import pace

KNOTS = np.array([18, 26, 33, 42])  # The ages between which coefficients, and errors, change along straight lines.
FADINGS = np.array([0.7, 0.93])  # An effect builds up as a mixture of 1 − fading^h.
HORIZONS = np.array([1, 2, 3, 5, 7, 10, 13, 16, 20, 25])  # Where the errors were measured.
USUAL_TFR = 1.8  # At this level and with no trend, no rate is expected to move.
LAGS = np.array([1, 4, 9])
IN_TRANSITION = (2.0, 3.0)  # Between these TFRs, the level passes from the regression to the common pace of decline.
FAR_AHEAD = (10, 25)  # Over these years ahead, the common pace comes to count as much as the regression.
PERSISTENCE = 0.8  # Of an error in the pace, from one year to the next.
_GRID = np.arange(10.0, 56.0)
_FEW_BIRTHS = 0.005  # Added to the births of five ages, so that the trends of rare births are muted.


def hats(age: Array) -> Array:
    """Each knot's weight at these ages, along a new last axis."""
    return np.stack([np.interp(age, KNOTS, unit) for unit in np.eye(len(KNOTS))], axis=-1)


def trends(logs: Array, step: int) -> Array:
    """The mean yearly change of each column over each of the lags, or over all the years that there are."""
    before = step * np.arange(len(logs))
    lags = np.minimum(LAGS, before[-1])
    weights = np.array([np.interp(lags, before, unit) for unit in np.eye(len(logs))])
    return (logs[-1] - weights.T @ logs[::-1]) / lags[:, None]


def predictors(past: History, age: Array, ahead: Array) -> Array:
    """What is known of each horizon and age, along the last axis. A constant would repeat one era's drift for ever."""
    edges, recent = past.ages.edges, past.rates[-(LAGS[-1] + 1) :]
    overlaps = np.minimum(edges[1:, None], _GRID + 2.5) - np.maximum(edges[:-1, None], _GRID - 2.5)
    by_age = trends(np.log(recent @ overlaps.clip(min=0) + _FEW_BIRTHS), past.step)
    tfr = past.index(recent)
    age_now = age - ahead[:, None]
    youngest = max(17, edges[0] + 2)
    columns = [
        np.log(np.clip(tfr[-1], 0.9, 3.5) / USUAL_TFR),
        *trends(np.log(tfr)[:, None], past.step)[:, 0],
        *(np.interp(age, _GRID, trend) for trend in by_age),
        *(np.interp(age_now.clip(min=youngest), _GRID, trend) for trend in by_age),
        np.interp((age_now - 5).clip(min=youngest), _GRID, by_age[-1]),
    ]
    known = np.stack([np.broadcast_to(column, age_now.shape) for column in columns], axis=-1)
    # Trends count in tens of per cent a year, and none for more than the steepest that were commonly seen.
    known[..., 1:] = (10 * known[..., 1:]).clip(-1.5, 1.5)
    return known


def design(past: History, age: Array, ahead: Array) -> Array:
    """The regression's terms for the change of the log rate, by horizon and age."""
    built_up = 1 - FADINGS ** ahead[:, None]
    terms = np.einsum("hxp,xk,hf->hxpkf", predictors(past, age, ahead), hats(age), built_up)
    return terms.reshape(len(ahead), len(age), -1)


def error_sizes(ahead: Array, common: Mapping[str, Any]) -> Array:
    """The standard deviation of the log rate at each knot. Past the horizons measured, it grows ever more slowly."""
    measured = HORIZONS[: len(common["errors"])]
    sizes = np.column_stack([np.interp(ahead, measured, column) for column in common["errors"].T])
    further = np.sqrt((1 - 0.95 ** ahead.clip(min=measured[-1])) / (1 - 0.95 ** measured[-1]))
    return sizes * further[:, None]


def errors(past: History, ahead: Array, draws: Draws, common: Mapping[str, Any]) -> Array:
    """The errors of the log rates, by path, step and age."""
    covariance = pace.pace_errors(ahead, PERSISTENCE)
    spread = np.sqrt(np.diag(covariance))
    apart = draws.correlated(covariance / np.outer(spread, spread), len(KNOTS), shared=0.5)
    # The largest component takes the first series, so that most of the TFR's spread has exact quantiles.
    variances, directions = np.linalg.eigh(common["correlations"])
    at_knots = apart @ (directions * np.sqrt(variances.clip(min=0))).T[::-1]
    lasting = (at_knots * error_sizes(ahead, common)) @ hats(past.ages.middle).T
    if past.step >= 5:
        return lasting
    recent = past.log_rates[-12:] - np.log(past.index(past.rates[-12:]))[:, None]
    luck = np.minimum(pace.WITH_THE_START * pace.noise_of(recent), 0.7)
    return lasting + luck * draws.normal(len(ahead), len(past.ages), shared=0)


def with_errors(past: History, rates: Array, errors: Array) -> Array:
    """Paths whose log TFR errs by the mean of its ages' errors, so that the forecast is their median."""
    paths = rates * np.exp(errors)
    tfr = past.index(rates)
    wanted = tfr * np.exp(past.index(rates * errors) / tfr)
    return paths * (wanted / past.index(paths))[..., None]


def forecast(past: History, steps: int, draws: Draws, *, vintages: pace.Vintages | None = None) -> Outlook:
    if past.ages.edges[0] > 20 or not 40 <= past.ages.edges[-1] < np.inf:
        raise InputError(f"it needs the TFR, and so ages 20 to 39 at least with a closed end, not {past.ages}")
    vintages = vintages or pace.shipped("pooled_momentum")
    vintage, cautions = pace.vintage_for(past, vintages)
    common, ahead = vintages[vintage], past.step * np.arange(1, steps + 1)
    rates = pace.lightly_smoothed(past.rates[-1], past.ages) * np.exp(
        design(past, past.ages.middle, ahead) @ common["coefficients"]
    )

    log_tfr = np.log(past.index(past.rates))
    lead = pace.lead(log_tfr, past.step, common)
    at_common_pace = pace.course(log_tfr[-1], lead, ahead[-1], common)[ahead - 1]
    in_transition = float(np.interp(np.exp(log_tfr[-1]), IN_TRANSITION, [0, 1]))
    weight = np.maximum(in_transition, np.interp(ahead, FAR_AHEAD, [0, 0.5]))
    rates *= np.exp(weight * (at_common_pace - np.log(past.index(rates))))[:, None]

    paths = with_errors(past, rates, errors(past, ahead, draws, common))
    parameters = {"vintage": vintage, "in_transition": in_transition}
    return Outlook(rates=rates.clip(max=1), paths=paths.clip(max=1), parameters=parameters, cautions=cautions)


def forecaster(vintages: pace.Vintages | None = None) -> Forecaster:
    return Forecaster(
        name="pooled-momentum",
        subject="fertility",
        description=(
            "The default for cohorts. Each rate changes as rates have elsewhere after such trends in its age, its "
            "cohort and the TFR. A high TFR falls at the pace that is common at its level."
        ),
        formula="ln f(x, T+h) = ln f(x, T) + Σ β(j, x, h)·z(j), with z the log TFR and trends over 1, 4 and 9 years",
        latex=r"\ln f(x,T+h) = \ln f(x,T) + \sum_j \beta_j(x,h)\,z_j",
        reference=(
            "prodemog's own, estimated on the Human Fertility Database and UN World Population Prospects 2019 by "
            "calibration/fertility_forecast.py"
        ),
        forecast=forecast if vintages is None else partial(forecast, vintages=vintages),
        fewest_periods=3,
        memory=31,
        is_default="cohorts",
        needs_wholes=True,
    )


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [forecaster()]
