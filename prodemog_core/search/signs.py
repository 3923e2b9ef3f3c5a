"""Settling, on the specimens, the signs of a formula that declares no bounds, and the order of its humps.

A scale keeps the sign of its start, or else is positive, unless most specimens then have no decent fit. Any other
parameter is free. But a search is far surer on a log scale, so one is searched with a sign if all the specimens agree.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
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
Limited = Callable[[Signs, Collection[str]], Problem]
"""The specimens' problem in which these signs hold, and these shares stay below 1."""
_POOR = 0.2  # A fit is not decent if it leaves this share of the loss of a level line.
_WORTH_A_SIGN = 0.8  # The share of a poor or degenerate fit's loss that other signs must get under.
_FAR_WORSE, _CLOSE = 4.0, 0.01  # Times the loss; but a fit that leaves only this share is good enough.


def settled(problem_with: Limited, formula: Formula, guessed: Signs, effort: Effort) -> WarmStarts | None:
    """Warm starts, with the form that they have."""
    if not (found := _first_decent(problem_with, formula, guessed, effort)):
        return None
    warm, form = found
    seeds, in_order = [warm], None
    if len(form.humps) > 1:
        problem = problem_with(form.searched, form.shares)
        seeds, humps = _in_order(problem, formula, form.humps, warm, effort)
        form, in_order = evolve(form, humps=humps), partial(formula.disorder, humps)
    if form.searched != form.kept or form.shares or in_order:
        warm = solve_specimens(evolve(problem_with(form.kept, form.shares), penalty=in_order), effort, seeds) or warm
    agreed = {name: sign for name in guessed for sign in (1, -1) if not (sign * _best(warm)[name] <= 0).any()}
    return evolve(warm, form=evolve(form, searched=agreed | form.kept))


def _first_decent(
    problem_with: Limited, formula: Formula, guessed: Signs, effort: Effort
) -> tuple[WarmStarts, Form] | None:
    """The optima under all the guessed signs; failing that under those of the scales; or with few of these changed."""
    unbounded, signed = problem_with({}, ()), solve_specimens(problem_with(guessed, ()), effort)
    if signed and not _mostly(is_degenerate(_solved(unbounded, signed), _best(signed))):
        return signed, form_of(Anatomy(formula, _best(signed)), guessed)
    seeds = [signed] if signed else []
    if not (free := solve_specimens(unbounded, effort, seeds)):
        return None
    unbounded = _solved(unbounded, free)
    unhindered = with_signs_of(unbounded, _best(free), guessed)
    seeds.append(_as_seed(unhindered))
    fits = {name: np.concatenate([_best(seed)[name] for seed in seeds]) for name in unhindered}
    form = form_of(Anatomy(formula, fits), guessed)
    for signs in [form.searched, *_sign_choices(form.kept, unhindered)]:
        warm = signed if signs == guessed else solve_specimens(problem_with(signs, ()), effort, seeds)
        if warm and not _mostly(needs_other_signs(unbounded, _best(warm), unhindered)):
            kept = {name: signs[name] for name in form.kept}
            return warm, Form(signs, kept, [name for name in form.shares if kept[name] > 0], form.humps)
    return free, Form({}, {})


def _mostly(votes: Array) -> bool:
    return bool(votes.mean() > 0.5)


def _solved(problem: Problem, warm: WarmStarts) -> Problem:
    """A small effort solves only the first specimen."""
    return problem.take(np.arange(next(iter(warm.values.values())).shape[1]))


def _as_seed(values: Values) -> WarmStarts:
    return WarmStarts({name: each[None] for name, each in values.items()}, ())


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


def is_poor(objective: Objective, loss: Array, share: float = _POOR) -> Array:
    """Whether a fit is not much nearer to the data than a level line is."""
    observed = np.where(objective.used, objective.observed, np.nan)
    levels = np.nanmean(observed, axis=0), np.nanmedian(observed, axis=0)
    level_loss = np.fmin(*(objective.total(np.broadcast_to(level, observed.shape)) for level in levels))
    return ~(loss <= share * level_loss)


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


def _in_order(
    problem: Problem, formula: Formula, humps: Sequence[Hump], warm: WarmStarts, effort: Effort
) -> tuple[list[WarmStarts], Sequence[Hump]]:
    """Seeds, and the humps as they are written; or as the specimens have them, if they need another order."""
    best = _best(warm)
    seeds = [warm, _as_seed(formula.relabelled(humps, best))]
    brief = evolve(effort, patience=1, starts_on_each=0)
    if held := solve_specimens(evolve(problem, penalty=partial(formula.disorder, humps)), brief, seeds):
        problem, found = _solved(problem, held), _best(held)
        loss = loss_at(problem, found)
        is_far_worse = (loss > _FAR_WORSE * loss_at(problem, best)) & is_poor(problem.objective, loss, _CLOSE)
        is_astray = formula.overlaps(humps, found).max(axis=0) > 0
        if not _mostly(is_astray | is_far_worse | needs_other_signs(problem, found, best)):
            return [held, *seeds], humps
    places = np.median(np.nan_to_num(formula.places(humps, best)), axis=1)
    return [warm], [humps[number] for number in places.argsort()]
