"""Reading a fertility curve: its rates on intervals, its integral and its own moments."""

from collections.abc import Callable
from functools import partial

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import OLDEST_AGE
from prodemog_core.models import quadrature
from prodemog_core.models.calling import columns, count_of, evaluate
from prodemog_core.models.curves import FertilityCurve
from prodemog_core.models.observed import Moments
from prodemog_core.numerics import panel_nodes

# Half-year panels where births occur, so that a support ending on a whole or half age ends a panel; then ever wider
# ones, because the variance of a heavy-tailed curve is gathered far out.
_POSITIVE_CUTS = np.concatenate(
    [[0, 2.5, 5, 7.5], np.arange(9, 60, 0.5), 60 * 1.25 ** np.arange(8), 400 * 2.5 ** np.arange(12)]
)
_CUTS = np.concatenate([-5 * 2.0 ** np.arange(9, -1, -1), _POSITIVE_CUTS])
_ROUGH_CUTS = np.array([-200, -20, 0, 10, 15, 20, 25, 32, 40, 50, 55, 70, 100, 200, 1000, 20_000])
_SCHEDULES_AT_ONCE = 256
_HALF_STEP = 0.005


def rate_at(curve: FertilityCurve, age: Array, values: Values) -> Array:
    """The stated rate, or else the slope of the stated integral."""
    if curve.rate:
        return evaluate(curve.rate, age, values)
    assert curve.integral
    # Never past the start of the support, before which a formula is often undefined.
    before = np.where(
        age > curve.support[0], np.maximum(age - _HALF_STEP, (age + curve.support[0]) / 2), age - _HALF_STEP
    )
    after = 2 * age - before
    rise = evaluate(curve.integral, after, values) - evaluate(curve.integral, before, values)
    return rise / (after - before).reshape(len(age), -1)


def integrator(curve: FertilityCurve, edges: Array, order: int) -> Callable[[Values], Array]:
    """A function from parameters to the integrals between neighbouring edges."""
    if closed_form := curve.integral:
        return lambda values: np.diff(evaluate(closed_form, edges, values), axis=0).clip(min=0)
    return quadrature.integrator(partial(_rates, curve), edges, _CUTS, order)


def _rates(curve: FertilityCurve, age: Array, values: Values) -> Array:
    rates = rate_at(curve, age, values)
    # Far from any real age a formula may overflow on its way to zero.
    far = ((age > OLDEST_AGE) | (age < 1)).reshape(len(age), -1)
    if not (lost := far & ~np.isfinite(rates)).any():
        return rates
    has_died_away = np.abs(rate_at(curve, np.array([float(OLDEST_AGE)]), values)) < 1e-9
    is_overflow = np.isnan(rates) | (has_died_away & (age > 1).reshape(len(age), -1))
    return np.where(lost & is_overflow, 0, rates)


def integral(curve: FertilityCurve, values: Values, first: float, last: float) -> Array:
    """Births per woman between two exact ages."""
    if first > last:
        return -integral(curve, values, last, first)
    edges = np.clip([first, last], max(curve.support[0], _CUTS[0]), min(curve.support[1], _CUTS[-1]))
    if edges[0] == edges[1]:
        return np.zeros(count_of(values))
    return integrator(curve, edges, quadrature.FINE)(values)[0]


def total(curve: FertilityCurve, values: Values) -> Array:
    """The curve's own TFR."""
    return integral(curve, values, *curve.support)


def own_moments(curve: FertilityCurve, values: Values) -> Moments:
    """The curve's own TFR, mean and variance, by quadrature. One that a heavy tail makes infinite is NaN."""
    cuts, parts = np.unique(np.clip(_CUTS, *curve.support)), []
    for first in range(0, count_of(values), _SCHEDULES_AT_ONCE):
        some = columns(values, slice(first, first + _SCHEDULES_AT_ONCE))
        amounts = quadrature.by_panel(partial(_rates, curve), cuts, some, powers=3)
        with np.errstate(all="ignore"):
            births, ages, squares = amounts.sum(axis=1)
            tail = amounts[:, cuts[1:] > 2e6].sum(axis=1) / np.abs(amounts).sum(axis=1)
            found = [births, ages / births, squares / births - (ages / births) ** 2]
        parts.append(np.where((tail > 1e-3) | np.isinf(found), np.nan, found))
    tfr, mean, variance = np.concatenate(parts, axis=1)
    return Moments(total(curve, values) if curve.integral else tfr, mean, variance)


def rough_figures(
    curve: FertilityCurve, values: Values, first: Array, last: Array, steep: Array
) -> tuple[Array, Array, Array]:
    """To about a per cent: the curve's TFR, its mean age, and the share of the TFR that is not between two ages.

    A few nodes do for a simple curve that dies away. One with room for a narrow hump gets them all.
    """
    cuts = np.r_[_ROUGH_CUTS if len(curve.parameters) <= 3 else _CUTS, first, last]
    age, weight = (each.ravel() for each in panel_nodes(np.unique(np.clip(cuts, *curve.support)), 2))
    rates = _rates(curve, age, values)
    tfr, moment, far_out = np.array([weight, weight * age, weight * (age > 1000)]) @ rates
    inside = np.empty(len(tfr))
    for low in np.unique(first):
        for high in np.unique(last[first == low]):
            alike = (first == low) & (last == high)
            inside[alike] = ((weight * (age > low) * (age < high)) @ rates)[alike]
    with np.errstate(all="ignore"):
        mean, outside = moment / tfr, 1 - inside / tfr
    if len(heavy := np.flatnonzero(steep | ~(np.abs(far_out) < 1e-5 * tfr))):
        exact = own_moments(curve, columns(values, heavy))
        tfr[heavy], mean[heavy] = exact.total, exact.mean
    return tfr, mean, outside
