"""Settling, on the specimens, the signs of a formula that declares no bounds, and the order of its humps.

A scale keeps the sign of its start, or else is positive, unless most specimens then have no decent fit. Any other
parameter is free. But a search is far surer on a log scale, so one is searched with a sign if all the specimens agree.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cmp_to_key
from itertools import combinations

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.models.calling import column
from prodemog_core.search.anatomy import Anatomy, Formula, Hump
from prodemog_core.search.multistart import loss_and_inert
from prodemog_core.search.warm_starts import Effort, Form, WarmStarts, solve_specimens
from prodemog_core.solver.problem import Objective, Problem

Signs = Mapping[str, int]
_POOR = 0.2  # A fit is not decent if it leaves this share of the loss of a level line.
_WORTH_A_SIGN = 0.8  # The share of a poor or degenerate fit's loss that other signs must get under.
_NEARLY_ALL = 0.8


def settled(
    problem_with: Callable[[Signs, Collection[str]], Problem], formula: Formula, guessed: Signs, effort: Effort
) -> WarmStarts | None:
    """Warm starts, with the form that they have.

    `problem_with(signs, shares)` is the specimens' problem in which these are bounded at zero, and the shares at 1.
    """
    unbounded = problem_with({}, ())
    signed = solve_specimens(problem_with(guessed, ()), effort)
    seeds = [signed] if signed else []
    if not (free := solve_specimens(unbounded, effort, seeds)):
        return None
    unbounded = unbounded.take(np.arange(len(_best(free)[next(iter(free.values))])))
    unhindered = with_signs_of(unbounded, _best(free), guessed)
    seeds.append(WarmStarts({name: each[None] for name, each in unhindered.items()}, ()))
    fits = {name: np.concatenate([_best(seed)[name] for seed in seeds]) for name in unhindered}
    form = form_of(Anatomy(formula, fits), guessed)

    for kept in _sign_choices(form.kept, unhindered):
        shares = [name for name in form.shares if kept[name] > 0]
        is_solved = kept == guessed and not shares
        warm = signed if is_solved else solve_specimens(problem_with(kept, shares), effort, seeds)
        if warm and needs_other_signs(unbounded, _best(warm), unhindered).mean() <= 0.5:
            best = _best(warm)
            agreed = {name: sign for name in guessed for sign in (1, -1) if not (sign * best[name] <= 0).any()}
            return evolve(warm, form=Form(agreed | kept, kept, shares, _in_usual_order(formula, form.humps, best)))
    return evolve(free, form=Form({}, {}))


def form_of(anatomy: Anatomy, guessed: Signs) -> Form:
    kept = {name: sign for name, sign in guessed.items() if name in anatomy.scales}
    return Form(dict(guessed), kept, [name for name in anatomy.shares if kept.get(name) == 1], anatomy.humps)


def _best(warm: WarmStarts) -> dict[str, Array]:
    return column(warm.values, 0)


def _sign_choices(kept: Signs, unhindered: Values) -> list[dict[str, int]]:
    """These signs; then with one changed; then with all the changes that the specimens most often make."""
    is_turned = np.array([sign * unhindered[name] < 0 for name, sign in kept.items()], ndmin=2)
    patterns = Counter(tuple(name for name, turned in zip(kept, each, strict=True) if turned) for each in is_turned.T)
    commonest = max(filter(None, patterns), key=patterns.__getitem__, default=())
    changes = dict.fromkeys([(), *combinations(commonest, 1), commonest])
    return [{**kept, **{name: -kept[name] for name in names}} for names in changes]


def loss_at(problem: Problem, values: Values) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(problem.objective.total(problem.fitted_at(values)), nan=np.inf, posinf=np.inf)


def is_poor(objective: Objective, loss: Array) -> Array:
    """Whether a fit is not much nearer to the data than a level line is."""
    observed = np.where(objective.used, objective.observed, np.nan)
    levels = np.nanmean(observed, axis=0), np.nanmedian(observed, axis=0)
    level_loss = np.fmin(*(objective.total(np.broadcast_to(level, observed.shape)) for level in levels))
    return ~(loss <= _POOR * level_loss)


def is_degenerate(problem: Problem, values: Values) -> Array:
    """Whether a fit is poor, or has done away with a part of the curve."""
    point = problem.coordinates.point(values, len(problem))
    loss, inert = loss_and_inert(problem, point, np.arange(len(problem)))
    return np.asarray(is_poor(problem.objective, loss) | inert.any(axis=0))


def needs_other_signs(problem: Problem, kept: Values, unhindered: Values) -> Array:
    return is_degenerate(problem, kept) & (loss_at(problem, unhindered) < _WORTH_A_SIGN * loss_at(problem, kept))


def with_signs_of(problem: Problem, values: Values, signs: Signs) -> dict[str, Array]:
    """The same curves, with these signs wherever a sign makes no difference, as that of a squared spread."""
    values, enough = dict(values), 1.001 * loss_at(problem, values) + 1e-20 * problem.objective.size**2
    for names in [*combinations(signs, 1), *combinations(signs, 2)]:
        turned = {name: signs[name] * np.abs(values[name]) for name in names}
        if all((turned[name] != values[name]).any() for name in names):
            is_same = loss_at(problem, values | turned) <= enough
            values |= {name: np.where(is_same, each, values[name]) for name, each in turned.items()}
    return values


def _in_usual_order(formula: Formula, humps: Sequence[Hump], best: Values) -> list[Hump]:
    """The order in which they are written, except where nearly all the specimens need another."""
    if len(humps) < 2:
        return list(humps)
    relabelled = formula.relabelled(humps, best)
    is_same = np.isclose(*(_shape(formula, each) for each in (relabelled, best)), rtol=1e-6).all(axis=0)
    places = np.where(is_same, formula.places(humps, relabelled), formula.places(humps, best))

    def compared(one: int, other: int) -> int:
        first, second = sorted([one, other])
        is_reversed = (places[first] > places[second]).mean() > _NEARLY_ALL
        return other - one if is_reversed else one - other

    return [humps[number] for number in sorted(range(len(humps)), key=cmp_to_key(compared))]


@np.errstate(all="ignore")
def _shape(formula: Formula, values: Values) -> Array:
    rates = formula.rate(values)
    return np.asarray(rates / rates.sum(axis=0))
