"""The default for mortality. Life expectancy is forecast first, and the death rates are then moved to match it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core import Ages, Array, Draws, Forecaster, History, InputError, Outlook, hookimpl, option
from prodemog_plugins.forecasters import pace

BETWEEN_SEXES = 0.85  # The correlation of their errors.
MEASURED_YEARS = 15  # The horizon at which errors were measured.
RECENT_YEARS = 7
MOST_WANDER = 2.0  # More than this is a catastrophe that came and went.
LEAD_ENDS = (65, 75)  # Between these e0 a lead ceases to count. Among the long-lived, the laggards catch up.
ROTATION = (70, 78)  # Between these e0, the young cease to gain faster than adults. Later leaves too few infant deaths.
YEARS_OF_DECLINE = np.linspace(-300, 900, 601)  # Enough to reach any life expectancy from any other.


@frozen
class Level:
    """Where life expectancy stands once the last year's luck is taken out, and how it varies."""

    start: float
    noise: float
    """The variance of a single year's luck."""
    wander: float
    """The variance of a year's lasting change."""

    @classmethod
    def of(cls, e0: Array, step: int) -> Level:
        changes = np.diff(e0)
        span = int(np.clip(5 // step, 1, len(changes) // 2))
        # Overlapping changes vary less about their own mean than about the true one.
        over_span = np.var(e0[span:] - e0[:-span]) / (1 - span / len(changes))
        # Luck adds the same variance to a change over any span, and lasting changes add theirs in proportion to it.
        over_one = np.var(changes, ddof=1)
        noise = max(0.0, (span * over_one - over_span) / (2 * span - 2)) if span > 1 else 0.0
        wander = max((over_span - 2 * noise) / (span * step), noise / 4, 1e-6)
        wander = min(wander, MOST_WANDER)
        ratio = noise / (wander * step)
        gain = 2 / (1 + np.sqrt(1 + 4 * ratio))  # The Kalman filter's, once it has settled.
        start = e0[0]
        for observed in e0[1:]:
            start += changes.mean() + gain * (observed - start - changes.mean())
        return cls(start, noise, wander)

    def covariance(self, ahead: Array, pace_errors: Array) -> Array:
        """Of the errors at these years ahead. An error in the pace lasts, and `pace_errors` are its sums."""
        luck = self.noise * (0.5 + np.eye(len(ahead)))
        wandering = self.wander * np.minimum.outer(ahead, ahead)
        return luck + wandering + np.outer(pace_errors, pace_errors)


def middles(ages: Ages) -> Array:
    """An open interval stands where the force is about its rate."""
    return np.where(np.isinf(ages.width), ages.start + np.clip((110 - ages.start) / 4, 1, 12), ages.middle)


def at_ages(values: Array, ages: Ages) -> Array:
    """Coefficients for ages 0, 1-4, 5-9, …, 100+, at other ages."""
    return np.interp(middles(ages), middles(Ages.abridged(100)), values)


def interpolated(x: Array, known_x: Array, known_y: Array) -> Array:
    order = np.argsort(known_x)
    return np.interp(x, known_x[order], known_y[order])


def rotating(log_rates: Array, declines: Array, age: Array, e0_of_rates: Callable[[Array], Array]) -> Array:
    """The log rates after each of the YEARS_OF_DECLINE, with the rotation of Li, Lee and Gerland (2013).

    As life expectancy rises, the declines of the young give way to that of adults.
    """
    is_adult = (age >= 15) & (age < 65)
    flat = np.where(age < 15, np.minimum(declines, declines[is_adult].mean()), declines) if is_adult.any() else declines
    weight = np.interp(e0_of_rates(np.exp(log_rates - np.outer(YEARS_OF_DECLINE, declines))), ROTATION, [0, 1])
    rotated_years = np.append(0, np.cumsum((weight[1:] + weight[:-1]) / 2 * np.diff(YEARS_OF_DECLINE)))
    rotated_years -= np.interp(0, YEARS_OF_DECLINE, rotated_years)
    return log_rates - np.outer(YEARS_OF_DECLINE, declines) + np.outer(rotated_years, declines - flat)


def birth_scale(past: History, common: Mapping[str, Any]) -> tuple[Array, Array]:
    """Values of the population's index, and the e0 that goes with each in the common family of life tables."""
    if past.ages.start[0] == 0 and past.ages.edges[-1] >= 80:
        return np.array([0.0, 200.0]), np.array([0.0, 200.0])
    abridged = Ages.abridged(100)
    e0_of_rates = partial(past.subject.forecasting.index, ages=abridged, sex=past.sex)
    family = rotating(common["log_rates"], common["declines"].clip(min=0.002), middles(abridged), e0_of_rates)[::4]
    return past.index(np.exp([at_ages(member, past.ages) for member in family])), e0_of_rates(np.exp(family))


def e0_of(past: History, common: Mapping[str, Any]) -> Array:
    return interpolated(past.index(past.rates), *birth_scale(past, common))


def declines_by_age(past: History, common: Mapping[str, Any]) -> Array:
    """How fast each age's log rate falls: the mean of the population's own pattern and the common one."""
    usual, age = at_ages(common["declines"], past.ages).clip(min=0.002), middles(past.ages)
    slopes = np.polyfit(past.years - past.years[-1], past.log_rates, 1)[0]
    own = (pace.smoother(age, np.minimum(0.3 + age / 4, 5)) @ -slopes).clip(min=0)
    # Where the rates have hardly fallen, their pattern says little.
    return (usual + own * usual.mean() / max(own.mean(), usual.mean())) / 2


def starting_rates(past: History, declines: Array, common: Mapping[str, Any]) -> Array:
    """The last log rates, averaged with those of earlier years and neighbouring ages as far as they are noisy."""
    noise = pace.noise_of(past.log_rates) if past.step < 5 else np.zeros(len(past.ages))
    noise = np.maximum(noise, np.sqrt((past.rates == 0).mean(axis=0)))
    before = (past.years[-1] - past.years)[:, None]
    weights = np.exp(-before / (noise / 0.04).clip(0.1, RECENT_YEARS))
    # Rates are averaged and not their logarithms, so that years with no deaths count as they are.
    recent = np.average(past.rates * np.exp(-before * declines), axis=0, weights=weights)
    usual, age = np.exp(at_ages(common["log_rates"], past.ages)), middles(past.ages)
    nearby = usual * (pace.smoother(age, np.minimum(0.3 + age / 3, 3)) @ (recent / usual))
    trust = 1 / (1 + (noise / 0.2) ** 2)
    return np.log(np.maximum(trust * recent + (1 - trust) * nearby, np.minimum(usual, np.exp(past.log_rates[-1])) / 10))


def matched(past: History, family: Array, index: Array, strays: Array | None = None) -> Array:
    """Rates that have these values of the index, from a family of log rates in which it rises."""
    reached, members = np.maximum.accumulate(past.index(np.exp(family))), np.arange(len(family))
    position = np.interp(index, reached, members)
    below = position.astype(int).clip(max=len(family) - 2)
    slope = np.diff(family, axis=0)[below]
    rates = np.exp(family[below] + (position - below)[..., None] * slope + (0 if strays is None else strays))
    # The strays move the index a little, and one more step along the family takes that back.
    excess = np.interp(past.index(rates), reached, members) - position
    return rates * np.exp(-excess[..., None] * slope)


def strays_by_age(past: History, ahead: Array, draws: Draws, common: Mapping[str, Any]) -> Array:
    """How the log rates of each path depart from the pattern: lasting changes, smooth in age, and each year's luck."""
    knots = np.arange(0, 111, 10)
    humps = np.exp(-(np.subtract.outer(knots, middles(past.ages)) ** 2) / 200)
    humps *= at_ages(common["strays"], past.ages) / np.linalg.norm(humps, axis=0)
    growth = pace.pace_errors(np.append(ahead, MEASURED_YEARS), 0.8)
    lasting = draws.correlated(growth[:-1, :-1] / growth[-1, -1], len(knots), shared=BETWEEN_SEXES) @ humps
    if past.step >= 5:
        return lasting
    luck = pace.WITH_THE_START * pace.noise_of(past.log_rates)
    return lasting + luck * draws.normal(len(ahead), len(past.ages), shared=0)


def shock_in_words(past: History) -> list[str]:
    """A caution where the last years have fallen far below what went before, as in a war or an epidemic."""
    index = past.index(past.rates)
    changes = np.diff(index)
    usual = 1.5 * np.median(np.abs(changes - np.median(changes)))
    drop = index[-4:].max() - index[-1]
    if past.step > 1 or drop < max(3 * usual, 0.005 * index[-1]):
        return []
    peak = past.years[-4:][index[-4:].argmax()]
    return [
        f"life expectancy has fallen by {drop:.1f} years since {peak}, and no rebound is forecast; "
        "if that was a passing shock, give " + option(skip_years=f"{peak + 1}-{past.years[-1]}")
    ]


def forecast(
    past: History, steps: int, draws: Draws, peers: Sequence[History], *, vintages: pace.Vintages | None = None
) -> Outlook:
    vintages = vintages or pace.shipped("pooled_pace")
    vintage, cautions = pace.vintage_for(past, vintages)
    common, ahead = vintages[vintage], past.step * np.arange(1, steps + 1)
    if np.ptp(past.ages.edges) < 10:
        raise InputError(f"ages {past.ages} are too few for a life expectancy; give ten years of age or more")

    sexes = [peer for peer in peers if peer.place == past.place and peer.years[-1] == past.years[-1]]
    lead = np.mean([pace.lead(e0_of(each, common), each.step, common) for each in sexes])
    level = Level.of(e0_of(past, common), past.step)
    yearly = pace.course(level.start, lead * np.interp(level.start, LEAD_ENDS, [1, 0]), ahead[-1], common)
    # The errors of each level were measured over the years after it, so a new level tells only after such a time.
    earlier = np.append(np.full(MEASURED_YEARS, level.start), yearly)[: len(yearly)]
    pace_errors = np.interp(earlier, common["levels"], common["pace_errors"])
    e0, covariance = yearly[ahead - 1], level.covariance(ahead, np.cumsum(pace_errors)[ahead - 1])
    e0_paths = e0 + draws.correlated(covariance, shared=BETWEEN_SEXES)

    own_scale, e0_scale = birth_scale(past, common)
    declines = declines_by_age(past, common)
    start = starting_rates(past, declines, common)
    family = rotating(
        start, declines, middles(past.ages), lambda rates: interpolated(past.index(rates), own_scale, e0_scale)
    )
    strays = strays_by_age(past, ahead, draws, common)
    return Outlook(
        rates=matched(past, family, interpolated(e0, e0_scale, own_scale)),
        paths=matched(past, family, interpolated(e0_paths, e0_scale, own_scale), strays),
        parameters={
            "vintage": vintage,
            "start": level.start,
            "common_pace": np.interp(level.start, common["levels"], common["paces"]),
            "lead": lead,
            "pace_error": pace_errors[0],
        },
        by_age={"start": np.exp(start), "decline": declines},
        cautions=[*cautions, *shock_in_words(past)],
    )


def forecaster(vintages: pace.Vintages | None = None) -> Forecaster:
    return Forecaster(
        name="pooled-pace",
        subject="mortality",
        description=(
            "The default. Life expectancy gains what other populations have gained at its level, plus a fading part "
            "of its own lead while it is low. The rates are moved to match. Intervals come from past errors."
        ),
        formula="e0(t+1) = e0(t) + g(e0(t)) + w·ρ^(t−T)·lead; ln m(x, t) = ln m(x, T) − b(x)·k(t), where k gives e0",
        latex=(r"e_0(t+1) = e_0(t) + g(e_0(t)) + w\,\rho^{t-T}\,\text{lead} \\ \ln m(x,t) = \ln m(x,T) - b(x)\,k(t)"),
        reference="prodemog's own, from UN World Population Prospects 2019 by calibration/mortality_forecast.py",
        forecast=forecast if vintages is None else partial(forecast, vintages=vintages),
        fewest_periods=3,
        memory=31,
        is_default=True,
        needs_wholes=True,
    )


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [forecaster()]
