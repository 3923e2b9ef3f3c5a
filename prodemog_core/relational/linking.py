"""Estimating and applying a link, for one pair of schedules."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError
from prodemog_core.fitting.functions import least_squares
from prodemog_core.fitting.statistics import agreement
from prodemog_core.fitting.statuses import CONVERGED
from prodemog_core.models.calling import call
from prodemog_core.models.known_subjects import SUBJECTS
from prodemog_core.models.links import RelationalLink
from prodemog_core.models.shares import Shares
from prodemog_core.numerics import regress

LINK_ESTIMATORS = ("direct", "two-lines", "fit")


@frozen(eq=False)
class Relation:
    """A link's parameters for one target, and the two transforms at `age`, NaN where either is undefined."""

    parameters: dict[str, float]
    status: str
    r2: float
    age: Array
    base: Array
    target: Array
    left_out: Array


def _kind_of_shares(data: Schedules) -> type[Shares]:
    kinds = {name: subject.shares for name, subject in SUBJECTS.items() if subject.shares}
    if data.subject not in kinds or data.measure not in SUBJECTS[data.subject or ""].measures:
        data.require(*(measure for name in kinds for measure in SUBJECTS[name].measures), purpose="A link")
    return kinds.get(data.subject or "") or next(kinds[name] for name in kinds if SUBJECTS[name].is_in(data))


def linkable(data: Schedules) -> Schedules:
    return _kind_of_shares(data).linkable(data)


def shares_of(data: Schedules) -> list[Shares]:
    kind = _kind_of_shares(data)
    return [kind.of(one.ages, one[data.measure][0]) for one in data]


def transformed(link: RelationalLink, shares: Shares, values: Values) -> Array:
    return _by_age(link.transform, values, shares.share, shares.age)


def _by_age(function: Callable[..., Any], values: Values, given: Array, *age: Array) -> Array:
    result = call(function, values, given, *age)
    if np.shape(result) != given.shape:
        raise InputError(f"the link's {function.__name__}() must give one value for each exact age")
    return np.array(result, float)


def bent(link: RelationalLink, base: Array, values: Values) -> Array:
    return _by_age(link.reshape, values, base) if link.reshape else base


def linked(link: RelationalLink, base: Shares, values: Values) -> Shares:
    with np.errstate(all="ignore"):
        line = values["a"] + values["b"] * bent(link, transformed(link, base, values), values)
    moved = base.moved_to(_by_age(link.inverse, values, line, base.age))
    return evolve(moved, level={name: values.get(name, own) for name, own in base.level.items()})


def validly_linked(link: RelationalLink, base: Shares, values: Values) -> Shares:
    found = linked(link, base, values)
    if not found.is_valid().all():
        given = ", ".join(f"{name} = {values[name]:g}" for name in link.parameter_names)
        raise InputError(f"{given} gives no valid schedule near age {base.age[found.is_valid().argmin()]:g}")
    return found


def relate(
    link: RelationalLink, base: Shares, target: Shares, given: Values, estimator: str | Callable[[], Values]
) -> Relation:
    """`given` holds the settings and any held parameters. The estimator is named, or is a closed form to call."""
    values = link.parameter_defaults | dict(given)
    x, y = transformed(link, base, values), transformed(link, target, values)
    used = np.isfinite(x) & np.isfinite(y) & base.observed & target.observed
    if used.sum() < 3:
        raise InputError(f"the transform is defined at only {used.sum()} ages, and a line needs 3")
    if np.ptp(x[used]) == 0:
        raise InputError("the base's transform is the same at every age, so no line can be fitted; check the settings")
    x, y, status = np.where(used, x, np.nan), np.where(used, y, np.nan), CONVERGED
    if callable(estimator):
        values |= estimator()
    else:
        axis = _by_age(link.axis, values, base.age) if link.axis else base.age
        values |= _line(bent(link, x, values), y, axis if estimator == "two-lines" else None, given)
    free = [parameter for parameter in link.parameters if parameter.name not in given]
    if estimator == "fit" and free:

        def schedule(**trial: float) -> Array:
            return linked(link, base, values | trial | target.level).values()

        found, status = least_squares(schedule, target.values(), free, [values])
        values |= found
    x = bent(link, x, values)
    r2 = agreement(y[:, None], (values["a"] + values["b"] * x)[:, None], used[:, None])["r2"][0]
    parameters = {name: float(values[name]) for name in link.parameter_names}
    return Relation(parameters, status, r2, base.age, x, y, base.age[~used & target.observed])


def _line(x: Array, y: Array, axis: Array | None, given: Values) -> dict[str, float]:
    """a and b, by regressing y on x, or by regressing each on the axis."""
    if axis is not None:
        x, y = (np.where(np.isfinite(axis), values, np.nan) for values in (x, y))
    if "b" in given:
        b = given["b"]
    elif "a" in given:
        b = np.nansum(x * (y - given["a"])) / np.nansum(x**2)
    else:
        b = regress(y, x)[1] if axis is None else regress(y, axis)[1] / regress(x, axis)[1]
    return {"a": given.get("a", np.nanmean(y) - b * np.nanmean(x)), "b": b}
