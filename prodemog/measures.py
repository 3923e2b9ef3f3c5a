"""Everyday demographic measures, on numbers or arrays. `prodemog.describe` gives those of age structure."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prodemog.options.shared import LEVEL
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError

__all__ = [
    "ageing_index",
    "arithmetic_growth",
    "balance",
    "child_index",
    "crude_rate",
    "dependency_ratio",
    "exponential_growth",
    "general_fertility_rate",
    "rate_interval",
    "sex_ratio",
    "specific_rates",
    "standardised_rate",
]


def _counts(name: str, values: ArrayLike, positive: bool = False) -> Array:
    counts = np.asarray(values, float)
    if (counts <= 0 if positive else counts < 0).any():
        raise InputError(f"{name} must be {'above zero' if positive else 'zero or more'}.")
    return counts


def _per(scale: float, **pair: ArrayLike) -> Any:
    (top_name, top), (bottom_name, bottom) = pair.items()
    return scale * _counts(top_name, top) / _counts(bottom_name, bottom, positive=True)


def balance(births: ArrayLike, deaths: ArrayLike, immigrants: ArrayLike = 0, emigrants: ArrayLike = 0) -> Any:
    """The change in a population over a period."""
    natural = _counts("births", births) - _counts("deaths", deaths)
    return natural + _counts("immigrants", immigrants) - _counts("emigrants", emigrants)


def arithmetic_growth(opening: ArrayLike, closing: ArrayLike, years: ArrayLike = 1) -> Any:
    """Yearly growth as a share of the opening population."""
    return (_per(1, closing=closing, opening=opening) - 1) / _counts("years", years, positive=True)


def exponential_growth(opening: ArrayLike, closing: ArrayLike, years: ArrayLike = 1) -> Any:
    """The constant instantaneous yearly rate that joins the two populations."""
    ratio = _counts("closing", closing, positive=True) / _counts("opening", opening, positive=True)
    return np.log(ratio) / _counts("years", years, positive=True)


def crude_rate(events: ArrayLike, opening: ArrayLike, closing: ArrayLike, years: ArrayLike = 1) -> Any:
    """Events a year per 1,000 of the mean population: births, deaths, marriages, migrants, or a net figure."""
    mean = (_counts("opening", opening) + _counts("closing", closing)) / 2
    return (
        1000 * np.asarray(events, float) / _counts("the population and years", mean * np.asarray(years), positive=True)
    )


def specific_rates(events: ArrayLike, exposure: ArrayLike) -> Any:
    """Events per person-year at each age; NaN where there is no exposure."""
    years = _counts("exposure", exposure)
    return _counts("events", events) / np.where(years > 0, years, np.nan)


def general_fertility_rate(births: ArrayLike, women_15_to_49: ArrayLike) -> Any:
    """Births per 1,000 women."""
    return _per(1000, births=births, women_15_to_49=women_15_to_49)


def standardised_rate(rates: ArrayLike, standard: ArrayLike) -> Any:
    """The crude rate, in their own unit, that these rates give in a standard population. Ages are the last axis."""
    specific, weights = np.atleast_1d(_counts("rates", rates)), np.atleast_1d(_counts("standard", standard))
    if specific.shape[-1] != weights.shape[-1]:
        raise InputError(
            f"There are {specific.shape[-1]} rates for {weights.shape[-1]} ages of the standard population."
        )
    return _per(1, events=(specific * weights).sum(axis=-1), standard=weights.sum(axis=-1))


def rate_interval(
    events: ArrayLike, exposure: ArrayLike, standard: ArrayLike | None = None, level: float = 0.95
) -> tuple[Any, Any]:
    """The lower and upper limits of a rate per person-year, which hold however few the events are.

    Without `standard` they are the exact Poisson limits of each events/exposure. With it they are Fay and Feuer's gamma
    limits of the standardised rate, and ages are the last axis.
    """
    from scipy.special import gammaincinv

    LEVEL.validate(level)
    counts, weights = _counts("events", events), 1 / _counts("exposure", exposure, positive=True)
    if standard is None:
        rate, variance, heaviest = counts * weights, counts * weights**2, weights
    else:
        rate, people = standardised_rate(counts * weights, standard), _counts("standard", standard)
        weights = weights * people / people.sum(axis=-1, keepdims=True)
        variance, heaviest = (counts * weights**2).sum(axis=-1), weights.max(axis=-1)

    def quantile(share: float, mean: Array, spread: Array) -> Any:
        with np.errstate(all="ignore"):
            return np.where(mean == 0, 0, gammaincinv(mean**2 / spread, share) * spread / mean)[()]

    # The upper limit allows for one more event, at the age where it would count most.
    return quantile((1 - level) / 2, rate, variance), quantile((1 + level) / 2, rate + heaviest, variance + heaviest**2)


def sex_ratio(males: ArrayLike, females: ArrayLike) -> Any:
    """Males per 100 females: overall, by age, or at birth."""
    return _per(100, males=males, females=females)


def ageing_index(aged_65_and_over: ArrayLike, aged_0_to_14: ArrayLike) -> Any:
    """The old per 100 children."""
    return _per(100, aged_65_and_over=aged_65_and_over, aged_0_to_14=aged_0_to_14)


def dependency_ratio(dependants: ArrayLike, aged_15_to_64: ArrayLike) -> Any:
    """The young, the old, or both, per 100 of working age."""
    return _per(100, dependants=dependants, aged_15_to_64=aged_15_to_64)


def child_index(aged_0_to_4: ArrayLike, women_15_to_44: ArrayLike) -> Any:
    """Children under 5 per 100 women of childbearing age."""
    return _per(100, aged_0_to_4=aged_0_to_4, women_15_to_44=women_15_to_44)
