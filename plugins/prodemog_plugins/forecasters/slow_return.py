"""The default for period fertility: a transition, then a slow and uncertain return, as in the UN's projections.

The log TFR moves at the pace that is usual at its level, plus its own recent excess over that pace, which fades. The
age pattern keeps its recent trend for a while, and settles. In a sample path the fall may stall or hurry, and surprises
are added to it. benchmarks/forecasts.py and forecast_coverage.py judge the constants below on countries other than
those on which they were chosen.
"""

import numpy as np

from prodemog_core import Array, Draws, Forecaster, History, InputError, Outlook, hookimpl
from prodemog_plugins.forecasters import pace

RESTING_TFR = 1.6  # Where the UN's projections of 2024 neither rise nor fall.
RETURN = 0.012  # The yearly share of the way back to it from below, which is about theirs.
# The median yearly change of the log TFR in the UN's estimates, and the spread of a year's surprise in it.
LEVELS = np.log([0.1, RESTING_TFR, 2.3, 3.5, 4.5, 5.5, 6.5, 8])
PACES = np.array([RETURN * (LEVELS[1] - LEVELS[0]), 0, -0.015, -0.021, -0.021, -0.017, -0.009, -0.003])
SURPRISES = np.array([0.031, 0.031, 0.025, 0.018, 0.017, 0.016, 0.015, 0.015])
MOMENTUM = 0.7  # What is left of an excess pace a year later. More would turn every wave into a trend.
LASTING = 0.93  # What is left of a departure from the course a year later. Booms and busts have mostly passed.
SPEED_SURPRISE, SPEED_LASTING = 0.24, 0.98  # A year's surprise in the speed of a fall, and what is left a year later.
USUAL_NOISE = 0.015  # Beyond this, the ups and downs of the log TFR are the luck of a small population.

TREND_YEARS, SETTLING = 10, 0.93  # The age pattern's trend is of so many years, and so much of it is left a year later.
STEEPEST_TREND = 0.08  # No age's share has long changed faster.
# In a year's trend of an age's log share: for each year from the mean age, and for each unit below the peak's log.
TIMING_SURPRISE, SHAPE_SURPRISE = 0.0011, 0.009
RAREST = np.exp(-5)  # Rates further below the peak than this are no less certain.


def course(log_tfr: Array, step: int, speeds: Array, trust: float) -> tuple[Array, float]:
    """The log TFR in each year ahead, and the excess pace that it starts with.

    `speeds` multiply the usual pace of a fall. They run by year down the first axis, as the result does.
    """
    excesses = np.diff(log_tfr) / step - np.interp(log_tfr[:-1], LEVELS, PACES)
    excess = trust * np.average(excesses, weights=0.5 ** (step * np.arange(len(excesses)))[::-1])
    levels = [trust * log_tfr[-1] + (1 - trust) * log_tfr[-max(1, 5 // step) :].mean()]
    for year, speed in enumerate(speeds, 1):
        usual = np.interp(levels[-1], LEVELS, PACES)
        levels.append(levels[-1] + usual * np.where(usual < 0, speed, 1) + excess * MOMENTUM**year)
    return np.array(levels[1:]), excess


def departures(surprises: Array, momentum: float, lasting: float) -> Array:
    """The covariance between years of a departure from a course, when each year's surprise changes its pace."""
    year = np.arange(len(surprises))
    effect = np.convolve(momentum**year, lasting**year)[: len(year)]
    later = np.subtract.outer(year, year)
    effects = np.where(later >= 0, effect[later.clip(min=0)], 0) * surprises
    return effects @ effects.T


def steady_sum(first: Array, second: Array) -> Array:
    """The sum of two independent sets of paths, with limits that do not wobble by the luck of their pairing."""
    # Steps of the golden ratio pair the ranks of one evenly with those of the other.
    partners = np.argsort(np.arange(1, len(first) + 1) * (np.sqrt(5) - 1) / 2 % 1)
    quantiles = np.sort(np.sort(first, axis=0) + np.sort(second, axis=0)[partners], axis=0)
    return np.take_along_axis(quantiles, (first + second).argsort(axis=0).argsort(axis=0), axis=0)


def age_pattern(past: History, ahead: Array) -> Array:
    """The rates for a TFR of one, by step and age."""
    span = max(2, TREND_YEARS // past.step + 1)
    shares = past.rates[-span:] / past.index(past.rates[-span:])[:, None]
    nearby = shares @ pace.smoother(past.ages.middle, 1.2).T
    # A small addition mutes the trends of rare births.
    trend = np.polyfit(past.years[-span:] - past.years[-1], np.log(nearby + 0.0005), 1)[0]
    years_of_trend = SETTLING * (1 - SETTLING**ahead) / (1 - SETTLING)
    start = pace.lightly_smoothed(shares[-1], past.ages)
    return start * np.exp(np.outer(years_of_trend, trend.clip(-STEEPEST_TREND, STEEPEST_TREND)))


def pattern_errors(past: History, pattern: Array, ahead: Array, draws: Draws) -> Array:
    """In the log shares, by path, step and age: births come earlier or later, and closer together or further apart."""
    births = pattern * past.ages.width
    from_mean = past.ages.middle - (births @ past.ages.middle / births.sum(axis=1))[:, None]
    covariance = departures(np.ones(ahead[-1]), 0.85, 0.98)[np.ix_(ahead - 1, ahead - 1)]
    timing, shape = np.moveaxis(draws.correlated(covariance, 2, shared=0.5), -1, 0)[..., None]
    rarity = -np.log((pattern / pattern.max(axis=1, keepdims=True)).clip(min=RAREST))
    errors = TIMING_SURPRISE * timing * from_mean + SHAPE_SURPRISE * shape * rarity
    if past.step >= 5:
        return errors
    recent = past.log_rates[-12:] - np.log(past.index(past.rates[-12:]))[:, None]
    luck = np.minimum(pace.WITH_THE_START * pace.noise_of(recent), 0.7)
    return errors + luck * draws.normal(len(ahead), len(past.ages), shared=0)


def forecast(past: History, steps: int, draws: Draws) -> Outlook:
    if past.ages.edges[0] > 20 or not 40 <= past.ages.edges[-1] < np.inf:
        raise InputError(f"it needs the TFR, and so ages 20 to 39 at least with a closed end, not {past.ages}")
    ahead, log_tfr = past.step * np.arange(1, steps + 1), np.log(past.index(past.rates))
    luck = max(0.0, pace.noise_of(log_tfr[-15:]) ** 2 - USUAL_NOISE**2) if past.step == 1 else 0.0
    trust = 1 / (1 + luck / (2 * USUAL_NOISE) ** 2)
    yearly, excess = course(log_tfr, past.step, np.ones(ahead[-1]), trust)
    covariance = departures(np.interp(yearly, LEVELS, SURPRISES), MOMENTUM, LASTING)[np.ix_(ahead - 1, ahead - 1)]
    errors = draws.correlated(covariance + luck * (0.3 + np.eye(steps)), shared=0.5)

    def with_tfr(pattern: Array, log_tfr: Array) -> Array:
        return (pattern * (np.exp(log_tfr) / past.index(pattern))[..., None]).clip(max=1)

    pattern = age_pattern(past, ahead)
    patterns = pattern * np.exp(pattern_errors(past, pattern, ahead, draws))
    # Speeds lie between a stall and twice the usual. Errors as wide in the log TFR would reach impossible levels.
    haste = draws.correlated(departures(np.full(ahead[-1], SPEED_SURPRISE), 0, SPEED_LASTING), shared=0.5)
    courses, _ = course(log_tfr, past.step, 1 + np.tanh(haste.T), trust)
    return Outlook(
        rates=with_tfr(pattern, yearly[ahead - 1]),
        paths=with_tfr(patterns, steady_sum(courses[ahead - 1].T, errors)),
        parameters={"common_pace": np.interp(log_tfr[-1], LEVELS, PACES), "excess_pace": excess},
    )


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [
        Forecaster(
            name="slow-return",
            subject="fertility",
            description=(
                "The default for periods. A high TFR falls at the pace that is usual at its level, and a low one "
                "returns slowly towards 1.6. Its recent momentum fades, as does the trend of the age pattern."
            ),
            formula="ln TFR(t+1) = ln TFR(t) + g(TFR(t)) + 0.7^(t+1−T)·u; each age's log share keeps 0.93 of its trend",
            latex=r"\ln F(t+1) = \ln F(t) + g(F(t)) + 0.7^{\,t+1-T}\,u",
            reference="prodemog's own, with constants from UN World Population Prospects 2024",
            forecast=forecast,
            fewest_periods=3,
            memory=31,
            is_default=True,
            needs_wholes=True,
        )
    ]
