"""A link's transform of a schedule, and the schedule that it makes of a base."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError
from prodemog_core.models.calling import call
from prodemog_core.models.known_subjects import SUBJECTS
from prodemog_core.models.links import RelationalLink
from prodemog_core.models.shares import Shares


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


def scale_of_age(link: RelationalLink, age: Array, values: Values) -> Array:
    """The scale on which the transform is nearly straight."""
    return _by_age(link.axis, values, age) if link.axis else age
