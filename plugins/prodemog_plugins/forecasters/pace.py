"""What these forecasters share: a pace that gives way to the common one, dated coefficients, and smoothing."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from prodemog_core import Ages, Array, Draws, History

Vintages = Mapping[int, Mapping[str, Any]]
"""Sets of coefficients, by the last year of the data that each was estimated from."""

WITH_THE_START = 1.2  # A future year's luck, with what is left of luck in the rates that a forecast starts from.
LASTING_SPAN = 5  # Changes over several years show what lasts, where those of one year are mostly noise.
SPANS = (10, 30)  # The years over which a population's own pace is taken.


@cache
def shipped(name: str) -> Vintages:
    text = Path(__file__).with_name(f"{name}.json").read_text(encoding="utf-8")
    vintages = json.loads(text)["vintages"]
    return {int(year): {key: np.array(value) for key, value in own.items()} for year, own in vintages.items()}


def vintage_for(past: History, vintages: Vintages) -> tuple[int, list[str]]:
    """The latest vintage that uses no year after the data, and a caution if there is none."""
    known = [year for year in vintages if year < past.as_of + past.step]
    if known:
        return max(known), []
    return min(vintages), [
        f"its earliest coefficients rest on other populations' data to {min(vintages)}, a later year"
    ]


def lead(series: Array, step: int, common: Mapping[str, Any]) -> float:
    """How much faster a year the series has risen than is common at the levels that it passed through."""
    leads = np.diff(series) / step - np.interp(series[:-1], common["levels"], common["paces"])
    return float(np.mean([leads[-max(1, span // step) :].mean() for span in SPANS]))


def course(start: Any, lead: Any, years: int, common: Mapping[str, Any]) -> Array:
    """The level in each year ahead, down the first axis: the common pace, plus a part of the lead that fades."""
    levels, level = [], start
    for year in range(years):
        own = lead * common["kept"] * common["fading"] ** year
        level = level + np.interp(level, common["levels"], common["paces"]) + own
        levels.append(level)
    return np.array(levels)


def pace_errors(ahead: Array, persistence: float) -> Array:
    """The covariance between these years ahead of the sums of a pace's errors, which are AR(1) with variance 1."""
    year = np.arange(ahead.max())
    sums = (persistence ** np.abs(np.subtract.outer(year, year))).cumsum(axis=0).cumsum(axis=1)
    return sums[np.ix_(ahead - 1, ahead - 1)]


def noise_of(series: Array) -> Array:
    """The standard deviation of what comes and goes from year to year, down the first axis."""
    return np.sqrt((np.diff(series, 2, axis=0) ** 2).mean(axis=0) / 6)


def smoother(age: Array, width: Any) -> Array:
    """A matrix that turns values at these ages into their local means."""
    weights = np.exp(-0.5 * (np.subtract.outer(age, age) / np.reshape(width, (-1, 1))) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def lightly_smoothed(rates: Array, ages: Ages) -> Array:
    """Fertility by single years of age without its luck, and with the same total."""
    if (ages.width > 1).any() or len(rates) < 9:
        return rates
    roots = np.sqrt(rates)
    roots[2:-2] = np.convolve(roots, np.array([-3, 12, 17, 12, -3]) / 35, "valid").clip(min=0)
    return roots**2 * rates.sum() / (roots**2).sum()


def strayed(series: Array, past: History, steps: int, draws: Draws) -> Array:
    """Paths of a random walk from zero, which changes as much as the series has."""
    span = int(np.clip(LASTING_SPAN // past.step, 1, len(series) // 2))
    return draws.walk((series[span:] - series[:-span]) / np.sqrt(span), steps, drift=False)
