"""Sound forecasters that are unlike ours."""

import numpy as np

from prodemog_core import Forecaster, InputError, Outlook, Setting, hookimpl


def around(central, past, draws):
    changes = np.diff(past.log_rates, axis=0).mean(axis=1, keepdims=True)
    return Outlook(rates=np.exp(central), paths=np.exp(central + draws.walk(changes, len(central))).clip(max=5))


def years_ahead(past, steps):
    return past.step * np.arange(1, steps + 1)[:, None]


def to_the_mean(past, steps, draws):
    mean = past.log_rates.mean(axis=0)
    return around(mean + (past.log_rates[-1] - mean) * 0.9 ** years_ahead(past, steps), past, draws)


def recent_average(past, steps, draws, periods):
    return around(np.tile(past.log_rates[-periods:].mean(axis=0), (steps, 1)), past, draws)


def to_replacement(past, steps, draws):
    gap = np.log(2.1 / past.index(past.rates[-1]))
    return around(past.log_rates[-1] + gap * (1 - 0.97 ** years_ahead(past, steps)), past, draws)


def regression(past, steps, draws, kept):
    slopes = np.polyfit(past.years - past.years[-1], past.log_rates, 1)[0]
    years_of_trend = np.cumsum(kept ** np.arange(past.step * steps))[past.step - 1 :: past.step]
    return around(past.log_rates[-1] + np.outer(years_of_trend, np.minimum(slopes, 0)), past, draws)


def linear_e0(past, steps, draws):
    """Life expectancy goes on in a line, and the young always gain most."""
    e0, pattern = past.index(past.rates), np.linspace(2, 0.3, len(past.ages))
    wanted = e0[-1] + (e0[-1] - e0[0]) / (past.years[-1] - past.years[0]) * years_ahead(past, steps)[:, 0]
    falls = np.linspace(-2, 4, 200)
    reached = past.index(np.exp(past.log_rates[-1] - np.outer(falls, pattern)))
    return around(past.log_rates[-1] - np.outer(np.interp(wanted, reached, falls), pattern), past, draws)


def by_periods(past, steps, draws):
    if past.step != 5 or past.exposure is None:
        raise InputError("It needs counts in periods of five years.")
    drift = np.diff(past.log_rates, axis=0).mean(axis=0)
    return around(past.log_rates[-1] + np.outer(np.arange(1, steps + 1), drift), past, draws)


def shared_trend(past, steps, draws, peers):
    drift = np.mean([np.diff(each.log_rates, axis=0).mean(axis=0) / each.step for each in peers], axis=0)
    return around(past.log_rates[-1] + years_ahead(past, steps) * drift, past, draws)


@hookimpl
def prodemog_projectors():
    periods, kept = Setting("periods", "How many are averaged", 3), Setting("kept", "Trend left a year later", 0.9)
    return [
        Forecaster("to-the-mean", subject="fertility", forecast=to_the_mean),
        Forecaster("recent-average", subject="fertility", settings=[periods], forecast=recent_average),
        Forecaster("to-replacement", subject="fertility", forecast=to_replacement),
        Forecaster("regression", subject="mortality", settings=[kept], forecast=regression),
        Forecaster("linear-e0", subject="mortality", forecast=linear_e0),
        Forecaster("by-periods", subject="mortality", forecast=by_periods),
        Forecaster("pensioners", subject="mortality", forecast=shared_trend, from_age=60),
    ]
