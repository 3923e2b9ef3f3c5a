"""TOPALS: a standard's log death rates plus a line broken at a few ages (de Beer; Gonzaga and Schmertmann)."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.graduation.penalised import CountModel, Smoothed, figures, roughness
from prodemog_core.graduation.splitting import membership, scaled_to

PENALTY = 2.0
_KNOTS = (1, 10, 20, 40, 70)
_ROUNDS_FOR_AN_OPEN_GROUP = 6


def topals(
    ages: Ages, deaths: Array, exposure: Array, standard: Array, *, is_open: bool, penalty: float = PENALTY
) -> Smoothed:
    """`ages` are closed; if `is_open`, the last stands for an open group. `standard` has rates by single year."""
    age = ages.single_years().start
    knots = np.unique([age[0], *(knot for knot in _KNOTS if age[0] < knot < age[-1]), age[-1]])
    basis = np.column_stack([np.interp(age, knots, unit) for unit in np.eye(len(knots))])
    members = membership(ages)
    model = CountModel(deaths, members, standard, basis)
    coefficients = np.zeros((len(deaths), len(knots)))
    for _ in range(_ROUNDS_FOR_AN_OPEN_GROUP if is_open and ages.width[-1] > 1 else 1):
        shape = np.ones(standard.shape)
        if is_open:  # Its people thin out as the fitted rates say.
            within = members[-1] > 0
            shape[:, within] = years_lived((standard * model.factor(coefficients))[:, within])
        model = evolve(model, offset=standard * scaled_to(ages, shape, exposure))
        solution = model.solve(penalty * roughness(len(knots), 1), coefficients)
        coefficients = solution.coefficients
    found = figures(solution, model.used, penalty)
    for knot, offset, error in zip(knots, coefficients.T, solution.errors.T, strict=True):
        found |= {f"alpha_{knot:g}": offset, f"alpha_{knot:g}_se": error}
    return Smoothed(standard * model.factor(coefficients), found)


def years_lived(rates: Array) -> Array:
    """In each single year by one who enters the first. The last is open."""
    rates = rates.clip(min=1e-12)
    entering = np.exp(rates - np.cumsum(rates, axis=1))
    dying = -np.expm1(-rates)
    dying[:, -1] = 1
    return entering * dying / rates
