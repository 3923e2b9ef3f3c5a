"""Fitting a formula that declares no bounds, as its author meant it.

It is searched with the signs that the specimens have settled. Then all but its scales are let go, and its humps are put
in order. A schedule departs from that form only where it allows no decent fit, and then has a caution.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.errors import listing
from prodemog_core.fitting.cautions import fail_the_impossible
from prodemog_core.fitting.searching import descended, lift_negatives, searched
from prodemog_core.fitting.starts import given_starts, guessed_signs, with_signs
from prodemog_core.fitting.statuses import AT_BOUND, CONVERGED, Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import column, columns
from prodemog_core.search.anatomy import APART, Anatomy, Hump
from prodemog_core.search.signs import form_of, is_degenerate, is_poor, with_signs_of
from prodemog_core.search.strategy import Starts, best_around
from prodemog_core.search.warm_starts import Form
from prodemog_core.wording import option

_NO_WORSE = 1 + 1e-7
# The shares of the loss that a departure must get under: where the fit is poor, and where a hump is plainly a dip.
_FROM_POOR, _FROM_DECENT = 0.5, 0.03
_NOT_CLOSE = 0.005  # Of the loss of a level line. A dip that leaves less is not looked for.
_SPARE_POINTS = 10  # With fewer, a loss may be next to nothing by luck.


def fit_plain(task: Task, also: Starts) -> Estimates:
    form = task.warm.form if task.warm else None
    signs, shares = (form.searched, form.shares) if form else (guessed_signs(task), ())
    best = searched(with_signs(task, signs, shares), also)
    if not best.usable.any():
        task.fitted({item.name: 1.0 for item in task.free})  # If the function raises, that is the thing to report.
    fail_the_impossible(task, best)
    for own, rows in _forms(task, best):
        some, found = task.take(rows), best.take(rows)
        _let_go(some, own, found)
        _put_in_order(some, own, found)
        _depart(some, own, found)
        best.put(rows, found)
    for own, rows in _forms(task, best):  # Anew, since a fit under the wrong signs shows little of its form.
        _caution_signs(task, own, best, rows)
    return best


def _forms(task: Task, best: Estimates) -> list[tuple[Form, Array]]:
    """Each form, with its rows. With no specimens, a schedule's own fit shows it."""
    if task.warm and task.warm.form:
        return [(task.warm.form, np.arange(len(task)))]
    guessed, fits = guessed_signs(task), _free_values(task, best)
    forms = [form_of(Anatomy(task.formula, columns(fits, slice(row, row + 1))), guessed) for row in range(len(task))]
    first_alike = np.array([forms.index(form) for form in forms])
    return [(forms[row], np.flatnonzero(first_alike == row)) for row in np.unique(first_alike)]


def _free_values(task: Task, estimates: Estimates) -> dict[str, Array]:
    return {item.name: estimates.parameters[item.name] for item in task.free}


def _loss(task: Task, estimates: Estimates) -> Array:
    with np.errstate(all="ignore"):
        quick = task.objective.total(task.fitted(estimates.parameters))
        fine = task.objective.total(task.finer.fitted(estimates.parameters)) if estimates.steep.any() else quick
    return np.where(estimates.usable, np.where(estimates.steep, fine, quick), np.inf)


def _keep_better(task: Task, best: Estimates, found: Estimates, share: float = _NO_WORSE) -> None:
    fail_the_impossible(task, found)
    better = np.flatnonzero(found.usable & (_loss(task, found) <= share * _loss(task, best)))
    best.put(better, found.take(better))


def _let_go(task: Task, form: Form, best: Estimates) -> None:
    """Let all but the scales cross zero. Each also starts on the far side, since a skew may be stationary at zero."""
    kept = with_signs(task, form.kept, form.shares)
    loose = [name for name in form.searched if name not in form.kept]
    if loose and not task.warm:
        _keep_better(task, best, searched(kept, [best.parameters]))
    near = {name: np.where(best.usable, each, form.searched.get(name, 1)) for name, each in best.parameters.items()}
    typical = near | task.warm.typical if task.warm else near
    mirrored = [near | {name: -form.searched[name] * np.abs(typical[name]) + 0 * near[name]} for name in loose]
    unhindered = evolve(kept, shuns_negatives=False)
    for starts in filter(None, [[near], mirrored]):
        found = descended(unhindered, starts)
        lift_negatives(unhindered, found)
        is_explained = ~best.usable & ~found.usable & [reason.startswith("at the optimum") for reason in found.reason]
        best.put(np.flatnonzero(is_explained), found.take(np.flatnonzero(is_explained)))
        _keep_better(task, best, found, _NO_WORSE if starts is not mirrored else 0.999)


def _meant_order(task: Task, form: Form) -> Sequence[Hump]:
    """That of the starts, if they set the humps apart."""
    given = given_starts(task)
    if not all(given.keys() & hump.own for hump in form.humps):
        return form.humps
    values = {item.name: np.ones(1) for item in task.free} | (task.warm.typical if task.warm else {})
    places = task.formula.places(form.humps, values | {name: np.array([each]) for name, each in given.items()})[:, 0]
    return [form.humps[number] for number in places.argsort()] if (np.diff(np.sort(places)) > 1).all() else form.humps


def _put_in_order(task: Task, form: Form, best: Estimates) -> None:
    """Humps of one family need only exchange their labels. Others are searched for again, and held in order."""
    if len(form.humps) < 2:
        return
    humps, formula = _meant_order(task, form), task.formula

    def overlap(estimates: Estimates) -> Array:
        return np.asarray(formula.overlaps(humps, _free_values(task, estimates)).max(axis=0))

    if not len(rows := np.flatnonzero(best.usable & (overlap(best) > 0))):
        return
    some, unordered = with_signs(task.take(rows), form.kept, form.shares), best.take(rows)
    start, least = formula.relabelled(humps, _free_values(task, unordered)), _loss(some, unordered)
    found = descended(some, [start])
    if len(hard := np.flatnonzero((overlap(found) > 0) | ~(_loss(some, found) <= 1.001 * least + _noise(some)))):
        held = searched(evolve(some.take(hard), penalty=partial(formula.disorder, humps)), [columns(start, hard)])
        is_pressed = (held.status == CONVERGED) & (overlap(held) > -APART)
        held.mark(is_pressed, AT_BOUND, "its humps have met, and would change places")
        found.put(hard, held)
    fail_the_impossible(some, found)
    loss = _loss(some, found)
    is_lost = (overlap(found) > 0) | (is_poor(some.objective, loss) & (least < _FROM_POOR * loss))
    best.put(rows[~is_lost], found.take(np.flatnonzero(~is_lost)))
    for row in rows[is_lost]:
        best.cautions[row] += (Caution("other-form", "its humps have changed places, for want of a decent fit"),)


def _noise(task: Task) -> Array:
    return 1e-16 * task.objective.size**2


def _depart(task: Task, form: Form, best: Estimates) -> None:
    """A poor fit may take any signs. In a decent one a hump may become a dip, if that is better beyond all doubt."""
    is_bad = is_poor(task.objective, _loss(task, best))
    if not task.warm:  # No specimens have shown whether the curve needs other signs.
        is_bad |= is_degenerate(task.plain_problem, best.parameters)
    _search_with(task, form, {}, best, np.flatnonzero(is_bad), _FROM_POOR)
    heights = {hump.switch for hump in form.humps} & form.kept.keys()
    if heights and not task.options.start and task.is_vectorised():
        has_points = task.objective.used.sum(axis=0) >= task.degrees + _SPARE_POINTS
        rows = np.flatnonzero(~is_bad & has_points & is_poor(task.objective, _loss(task, best), _NOT_CLOSE))
        scales = {name: sign for name, sign in form.kept.items() if name not in heights}
        _search_with(task, form, scales, best, rows, _FROM_DECENT)


def _search_with(task: Task, form: Form, signs: dict[str, int], best: Estimates, rows: Array, share: float) -> None:
    if not (len(rows) and form.kept):
        return
    some, own = with_signs(task.take(rows), signs), best.take(rows)
    start = best_around(some.plain_problem, own.parameters, *((12, 1) if task.warm and not signs else (24, 2)))
    found = descended(some, [with_signs_of(task.take(rows).plain_problem, start, form.kept)])
    _keep_better(some, own, found, share)
    best.put(rows, own)


def _caution_signs(task: Task, form: Form, best: Estimates, rows: Array) -> None:
    """Of the scales that lack the sign of their start, or the one that was settled for all schedules."""
    meant = dict(form.kept) if task.warm else {}
    meant |= {name: np.sign(value) for name, value in given_starts(task).items() if value and name in form.kept}
    for row in rows[best.usable[rows]]:
        values = column(best.parameters, row)
        turned = [name for name, sign in meant.items() if sign * values[name] < 0]
        told = [f"{name} is {'negative' if values[name] < 0 else 'positive'}" for name in turned]
        told += [f"{name} is above 1" for name in form.shares if values[name] > 1 and name in meant]
        if told:
            text = (
                f"{listing(told)}, since it fits far worse otherwise, so this may be another curve than was meant; "
                f"settle that with {option('start')} or {option('bounds')}"
            )
            best.cautions[row] += (Caution("other-form", text),)
