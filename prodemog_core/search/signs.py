"""Finding the signs of parameters for which the author has declared no bounds.

A search is far surer on a log scale, which needs a sign. So the specimens are first solved with every parameter
positive, and then again with none bounded. A parameter keeps no sign only if some specimen needs it to be negative.
"""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.models.calling import column
from prodemog_core.search.warm_starts import SMALL, Effort, WarmStarts, solve_specimens
from prodemog_core.solver.problem import Problem

_GAIN = 0.98  # The share of the loss that a change of sign must get under. More would take rounding for a need.


def beyond_signs(
    problem_with: Callable[[Mapping[str, int]], Problem],
    guessed: Mapping[str, int],
    signed: WarmStarts | None,
    effort: Effort,
) -> WarmStarts | None:
    """Warm starts under other signs than the `guessed`, which gave `signed`. They have no values if none do better.

    `problem_with(signs)` is the specimens' problem in which these parameters are bounded at zero.
    """
    unbounded = problem_with({})
    unsigned = solve_specimens(unbounded, effort, [signed] if signed else [])
    if not (signed and unsigned) or effort == SMALL:
        return unsigned
    best = _as_guessed(unbounded, column(unsigned.values, 0), guessed)
    is_better = _loss(unbounded, best) < _GAIN * _loss(unbounded, column(signed.values, 0))
    if not is_better.any():
        return WarmStarts({}, signed.kinks)
    signs = {name: sign for name, sign in guessed.items() if (sign * best[name][is_better] > 0).all()}
    signs |= {name: -sign for name, sign in guessed.items() if is_better.all() and (sign * best[name] < 0).all()}
    seeds = [signed, WarmStarts({name: each[None] for name, each in best.items()}, ())]
    found = solve_specimens(problem_with(signs), effort, seeds)
    return found and evolve(found, signs=signs)


def _loss(problem: Problem, values: Mapping[str, Array]) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(problem.objective.total(problem.fitted_at(values)), nan=np.inf, posinf=np.inf)


def _as_guessed(problem: Problem, values: dict[str, Array], guessed: Mapping[str, int]) -> dict[str, Array]:
    """The same curves, with the guessed signs wherever a sign makes no difference, as that of a squared spread."""
    for names in [*combinations(guessed, 1), *combinations(guessed, 2)]:
        turned = values | {name: guessed[name] * np.abs(values[name]) for name in names}
        is_same = _loss(problem, turned) <= 1.001 * _loss(problem, values)
        values = {name: np.where(is_same, turned[name], each) for name, each in values.items()}
    return values
