"""A curve or a link fitted to each year of a past, in the form in which it can be carried forward.

From figures, such as a TFR, mean and spread, back to the schedules of a model that has them.
Each step of a path is solved from the step before, by Gauss-Newton. A model with more parameters than there are figures
keeps its shape as far as it can, and one with fewer comes as near as it can. Both are judged by the rates and not by
the parameters, so two ways of writing one curve give one forecast.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices, listing
from prodemog_core.fitting.choosing_loss import settle_loss
from prodemog_core.fitting.curve_fit import fit_curves
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.statuses import CONVERGED
from prodemog_core.forecasting.history import History
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import call
from prodemog_core.models.curves import Curve
from prodemog_core.models.links import RelationalLink
from prodemog_core.relational.relation import bent, relate, transformed
from prodemog_core.solver.coordinates import Coordinates
from prodemog_core.wording import option
from prodemog_core.workers import Workers

_Fitted = tuple[dict[str, Array], Coordinates, Callable[[Values], Array], tuple[str, ...]]
_ROUNDS, _NUDGE = 3, 1e-5
_SCALES = np.array([0.01, 0.2, 0.1])  # A miss of this size in the log TFR, mean age or log spread counts as one.
_SHAPE_WEIGHT = 1.0  # Small beside the figures, so that it settles only what they leave open.


@frozen(eq=False)
class Course:
    """How a model's parameters have moved.

    `points` has a row for each year and a column for each free parameter, on a scale where any number is allowed.
    `rates(points)` gives the schedule of each point along the last axis, and NaN where no population could have it.
    `moved(rates)` applies the model's changes since the last year to that year's observed rates.
    `parameters` are the same estimates on their own scales, and `cautions` are those of the fits.

    `figures` has a row for each year of what the parameters mean, whichever way the model is written: the log TFR,
    mean age and log spread, or the log death rates. `solved(figures)` gives the model's schedules for such figures,
    which are by path and step.
    """

    points: Array
    rates: Callable[[Array], Array]
    moved: Callable[[Array], Array]
    parameters: Mapping[str, Array]
    cautions: tuple[str, ...]
    figures: Array
    solved: Callable[[Array], Array]


def course_of(model: Curve | RelationalLink, past: History, given: Values) -> Course:
    """`given` holds the model's settings, and any parameters that are held."""
    fitted = _curve_course if isinstance(model, Curve) else _link_course
    parameters, box, schedules, cautions = fitted(model, past, given)  # type: ignore[arg-type]
    if not len(box):
        raise InputError(f"every parameter of {model.name} is held, so there is nothing to carry forward")
    subject = past.subject
    highest = 1 if subject.total else subject.highest
    points = box.point(parameters, len(past.years)).T

    def possible(found: Array) -> Array:
        is_possible = np.isfinite(found) & (found >= subject.lowest - 1e-10) & (found <= highest)
        is_possible &= past.subject.forecasting.is_possible(found, past.ages)
        return np.where(is_possible.all(axis=-1, keepdims=True), found.clip(min=subject.lowest), np.nan)

    def rates(points: Array) -> Array:
        with np.errstate(all="ignore"):
            found = schedules(box.values(box.inside(points.reshape(-1, len(box)).T)))
        return possible(found.reshape(*points.shape[:-1], -1))

    def moved(future: Array) -> Array:
        fitted = rates(points[-1]).clip(min=np.finfo(float).tiny)
        if MEASURES[subject.measure].logarithmic:
            return possible(future * np.exp(past.log_rates[-1]) / fitted)
        # Where the model has next to nothing its changes are added, since a ratio there may be of any size.
        ratio = np.minimum(past.rates[-1], 2 * fitted) / fitted
        found = (past.rates[-1] + ratio * (future - fitted)).clip(subject.lowest, highest)
        if subject.total:  # It changes by just the factor by which the model's does.
            wanted = past.index(past.rates[-1]) * past.index(future) / past.index(fitted)
            found = (found * (wanted / past.index(found))[..., None]).clip(max=highest)
        return found

    rules = subject.forecasting
    figures = rules.figures(rates(points), past.ages)

    def solved(wanted: Array) -> Array:
        with np.errstate(all="ignore"):
            if figures is None:
                return rates(wanted)
            if (settled := rules.from_figures(wanted)) is not None:
                return possible(settled)
            return solved_back(rates, partial(rules.figures, ages=past.ages), points, wanted)

    return Course(points, rates, moved, parameters, cautions, points if figures is None else figures, solved)


def _curve_course(curve: Curve, past: History, given: Values) -> _Fitted:
    subject = curve.about
    measures = {subject.measure: past.rates}
    if past.exposure is not None:
        measures["exposure"] = past.exposure
        if count := subject.count_of(subject.measure):
            measures[count] = past.rates * past.exposure
    data = Schedules({"year": past.years}, [Block(np.arange(len(past.years)), past.ages, measures)], subject.measure)
    with gathered_notices(silent=True):
        loss, data = settle_loss(subject, data, None)
        (fit,) = fit_curves(data, [(curve, FitOptions(loss=loss, set=given, engine="batch"))], Workers())
    if failures := fit.failures():
        raise InputError(f"in {past.years[max(failures)]} {failures[max(failures)]}")
    task = next(fit.tasks())

    def schedules(values: Values) -> Array:
        rates = task.predict(task.fixed | dict(values)).T
        if not past.ages.is_open:
            return rates
        # No curve is fitted to an open interval, so it keeps its last proportion to the interval before it.
        return np.column_stack([rates, rates[:, -1] * proportion])

    last_fitted = task.predict(task.fixed | {name: values[-1:] for name, values in fit.estimates.parameters.items()})
    proportion = past.rates[-1, -1] / last_fitted[-1, 0] if past.ages.is_open else 1
    estimates = fit.estimates
    cautions = (
        *(remark.rstrip(".") for remark in subject.remarks(data)),
        *([f"it is {fit.unsuited[-1]} (see {option('ages')})"] if fit.unsuited[-1] else []),
        *_in_years(past, estimates.status != CONVERGED, "was not a clean optimum", estimates.reason),
        *_in_years(past, estimates.caution != "", "is not to be believed", estimates.caution),
    )
    return dict(estimates.parameters), fit.options.coordinates(curve, task.fixed), schedules, cautions


def _in_years(past: History, chosen: Array, fault: str, reasons: Array) -> list[str]:
    if not chosen.any():
        return []
    years = past.years[chosen]
    return [f"the fit to {listing(years, 3)} {fault} (in {years[-1]}, {reasons[chosen][-1]})"]


def _link_course(link: RelationalLink, past: History, given: Values) -> _Fitted:
    """Each year is related to the last, which is the base. A level such as the TFR is carried too."""
    kind, ages = past.subject.shares, past.ages.part(0, len(past.ages) - past.ages.is_open)
    assert kind is not None
    # Among rates that span powers of ten, a zero in the base would stay one for ever.
    rates = np.exp(past.log_rates) if MEASURES[past.subject.measure].logarithmic else past.rates
    shares = [kind.of_rates(ages, year[: len(ages)], past.sex) for year in rates]
    base = shares[-1]
    relations = [relate(link, base, year, given, "fit" if link.reshape else "direct") for year in shares]
    parameters = {name: np.array([each.parameters[name] for each in relations]) for name in link.parameter_names}
    parameters |= {name: np.array([year.level[name] for year in shares]) for name in base.level}
    declared = [*link.parameters, *(Parameter(name, lower=0) for name in base.level)]
    settings = link.parameter_defaults | dict(given)
    base_line = transformed(link, base, settings)

    def share(values: Values) -> Array:
        line = values["a"] + values["b"] * bent(link, base_line, base.age, values)
        return call(link.inverse, values, line, base.age)

    def schedules(values: Values) -> Array:
        linked = base.moved_to(share(settings | {name: column[:, None] for name, column in values.items()}))
        found = evolve(linked, level={name: values[name] for name in base.level}).rates(past.sex)
        if not past.ages.is_open:
            return found
        return np.column_stack([found, found[:, -1] * np.exp(past.log_rates[-1, -1] - past.log_rates[-1, -2])])

    statuses = np.array([each.status for each in relations])
    cautions = tuple(_in_years(past, statuses != CONVERGED, "was not a clean optimum", statuses))
    return parameters, Coordinates.of(declared, held=given), schedules, cautions


def solved_back(
    rates_of: Callable[[Array], Array], figures_of: Callable[..., Array | None], past: Array, wanted: Array
) -> Array:
    """The rates by path, step and age. `past` has the model's points in the years seen."""

    def features(points: Array) -> Array:
        rates = rates_of(points)
        shape = np.sqrt(rates / rates.sum(axis=-1, keepdims=True))
        return np.concatenate([np.asarray(figures_of(rates)) / _SCALES, _SHAPE_WEIGHT * shape], axis=-1)

    count, size = len(wanted), past.shape[1]
    points, found = np.tile(past[-1], (count, 1)), []
    nudges = _NUDGE * np.maximum(np.abs(past[-1]), 0.01) * np.eye(size)
    now = features(points)
    for figures in wanted.swapaxes(0, 1):
        target = np.concatenate([figures / _SCALES, now[:, len(_SCALES) :]], axis=1)
        for _ in range(_ROUNDS):
            slopes = np.nan_to_num(features(points[:, None] + nudges) - now[:, None])
            normal = slopes @ slopes.swapaxes(1, 2)
            normal += np.eye(size) * (1e-10 * normal + 1e-20)
            step = np.linalg.solve(normal, slopes @ np.nan_to_num(target - now)[..., None])[..., 0] @ nudges
            points, now = _if_nearer(features, points, now, step, target)
        found.append(rates_of(points))
    return np.stack(found, axis=1)


def _if_nearer(
    features: Callable[[Array], Array], points: Array, now: Array, step: Array, target: Array
) -> tuple[Array, Array]:
    """The points after the longest part of their step that does good, and their features."""
    points, now, waiting = points.copy(), now.copy(), np.arange(len(points))
    for share in (1, 0.3, 0.05):
        trial = points[waiting] + share * step[waiting]
        found = features(trial)
        before, after = (((each - target[waiting]) ** 2).sum(axis=1) for each in (now[waiting], found))
        is_nearer = after <= before + 1e-9
        points[waiting[is_nearer]], now[waiting[is_nearer]] = trial[is_nearer], found[is_nearer]
        if not len(waiting := waiting[~is_nearer]):
            break
    return points, now
