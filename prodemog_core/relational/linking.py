"""Estimating and applying a link, for one pair of schedules."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import InputError
from prodemog_core.fitting.functions import least_squares
from prodemog_core.fitting.statistics import agreement
from prodemog_core.fitting.statuses import CONVERGED
from prodemog_core.models.calling import call
from prodemog_core.models.links import RelationalLink
from prodemog_core.numerics import regress
from prodemog_core.relational.shares import Shares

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


def transformed(link: RelationalLink, shares: Shares, values: Values) -> Array:
    return _by_age(link.transform, values, shares.share, shares.age)


def _by_age(function: Callable[..., Any], values: Values, given: Array, *age: Array) -> Array:
    result = call(function, values, given, *age)
    if np.shape(result) != given.shape:
        raise InputError(f"the link's {function.__name__}() must give one value for each exact age")
    return np.array(result, float)


def bent(link: RelationalLink, base: Array, values: Values) -> Array:
    return _by_age(link.reshape, values, base) if link.reshape else base


def linked_share(link: RelationalLink, base: Shares, values: Values) -> Array:
    with np.errstate(all="ignore"):
        line = values["a"] + values["b"] * bent(link, transformed(link, base, values), values)
    share = _by_age(link.inverse, values, line, base.age)
    # A link moves neither the start of a schedule nor its end.
    if base.is_fertility:
        share[0], share[-1] = 0, 1
    else:
        share[0] = 1 if base.share[0] == 1 else share[0]
    return share


def valid_share(link: RelationalLink, base: Shares, values: Values) -> Array:
    share = linked_share(link, base, values)
    change = np.diff(share) * (1 if base.is_fertility else -1)
    if not (change >= -1e-12).all():
        given = ", ".join(f"{name} = {values[name]:g}" for name in link.parameter_names)
        raise InputError(f"{given} gives no valid schedule near age {base.age[np.argmin(change >= -1e-12)]:g}")
    return share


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
            return base.untransformed(linked_share(link, base, values | trial), target.total)

        found, status = least_squares(schedule, target.untransformed(target.share, target.total), free, [values])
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
