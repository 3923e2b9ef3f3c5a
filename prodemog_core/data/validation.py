"""The door: every collection of schedules is built and checked here."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages, intervals
from prodemog_core.data.measures import COUNT_OF_RATE, MEASURES
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError, choose
from prodemog_core.wording import option


class ScheduleError(InputError):
    """A fault that lies in some schedules, and not in the others."""

    def __init__(self, message: str, schedules: ArrayLike = ()) -> None:
        super().__init__(message)
        self.schedules = np.unique(schedules)


_FEW_EVENTS = 30


def schedules(
    age: Ages | ArrayLike,
    *,
    width: ArrayLike | None = None,
    keys: Mapping[str, Any] | None = None,
    **measures: ArrayLike,
) -> Schedules:
    """Schedules from arrays in standard units, as in `schedules(range(15, 50), asfr=rates)`.

    Each measure has one value for each age, or one row of them for each schedule. Survivors may be on any radix.
    """
    if isinstance(age, Ages):
        width = age.width
        age = age.start
    try:
        ages = np.asarray(age, float).ravel()
        widths = np.broadcast_to(np.nan if width is None else np.asarray(width, float), ages.shape)
        arrays = {name: np.atleast_2d(np.asarray(values, float)) for name, values in measures.items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"Ages, widths and measures must be numbers, with one width for each age: {error}.") from error
    count = max((len(array) for array in arrays.values()), default=1)
    for name, array in arrays.items():
        if array.shape not in ((1, len(ages)), (count, len(ages))):
            raise InputError(f"{name} has shape {array.shape}, but there are {len(ages)} ages and {count} schedules.")
    if "lx" in arrays and len(ages) and (arrays["lx"] > 1).any():
        largest = np.fmax.reduce(arrays["lx"], axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
        radix = largest if ages.min() == 0 else 10 ** np.ceil(np.log10(largest))
        arrays |= {name: arrays[name] / radix for name in ("lx", "dx", "Lx", "Tx", "se") if name in arrays}
    keys = keys or ({"schedule": np.arange(1, count + 1)} if count > 1 else {})
    for name, column in keys.items():
        if np.size(column) not in (1, count):
            raise InputError(f"The key {name} has {np.size(column)} values for {count} schedules.")
    data, _ = from_rows(
        np.repeat(np.arange(count), len(ages)),
        {name: np.broadcast_to(column, count) for name, column in keys.items()},
        np.tile(ages, count),
        np.tile(widths, count),
        {name: np.broadcast_to(array, (count, len(ages))).ravel() for name, array in arrays.items()},
    )
    return data


def from_rows(
    schedule: Array,
    keys: Mapping[str, Array],
    age: Array,
    width: Array,
    values: Mapping[str, Array],
    *,
    measure: str | None = None,
    last_age: str | None = None,
    place: Callable[[int], str] | None = None,
) -> tuple[Schedules, list[str]]:
    """Schedules from the rows of a long table in standard units, and what was inferred about their ages.

    `schedule` numbers each row's schedule from 0, and `keys` has one entry for each number. `width` is NaN where it
    is not stated. `place` names a row's place in its file, for messages.
    """

    def name_of(number: int) -> list[str]:
        return [f"{name}={column[number]}" for name, column in keys.items()]

    def where(row: int) -> str:
        parts = ", ".join([f"age {age[row]:g}", *name_of(schedule[row])])
        return f"{parts} ({place(row)})" if place else parts

    if not len(age) or not values:
        raise InputError("There are no data: give ages and a measure such as asfr, mx, qx, lx or population.")
    if not np.isfinite(age).all():
        raise InputError(f"An age is not a number, at {where(int(np.argmin(np.isfinite(age))))}. Correct it.")
    are_totals = measure == "population" and not age.any()  # Their rates are crude ones, and no schedules.
    values = _with_rates(values, schedule, where, {} if are_totals else COUNT_OF_RATE)
    measure = choose("measure", measure, values) if measure else next(name for name in MEASURES if name in values)
    order = np.lexsort((age, schedule))
    same_schedule = np.diff(schedule[order]) == 0
    repeated = same_schedule & (np.diff(age[order]) == 0)
    if repeated.any():
        raise ScheduleError(
            f"An age is repeated, at {where(order[1:][repeated][0])}. Remove one of the rows, or add a key column "
            "(country, year, sex) that tells the schedules apart.",
            schedule[order[1:][repeated]],
        )
    blocks, inferred = [], []
    for numbers, rows in _rows_by_ages(order, same_schedule, age, width):
        try:
            ages, positions, notes = intervals(age[rows[0]], width[rows[0]], measure, last_age)
        except InputError as error:
            name = ", ".join(name_of(numbers[0])) or "the schedule"
            raise ScheduleError(f"In {name}, {error}. Correct the ages or their widths.", numbers) from None
        inferred += notes
        arrays = {name: np.full((len(numbers), len(ages)), np.nan) for name in values}
        for name, array in arrays.items():
            array[:, positions] = values[name][rows]
        if "lx" in values:
            _check_survivors(values["lx"], numbers, rows, where)
        blocks.append(Block(numbers, ages, arrays))
    return Schedules(keys, merge_blocks(blocks), measure), list(dict.fromkeys(inferred))


def _with_rates(
    values: Mapping[str, Array], schedule: Array, where: Callable[[int], str], rates: Mapping[str, str]
) -> dict[str, Array]:
    """The measures, each within its range, with rates worked out from counts where none are given."""
    checked = {choose("measure", name, MEASURES): column for name, column in values.items()}
    for rate, count in rates.items():
        if rate not in checked and count in checked and "exposure" in checked:
            with np.errstate(all="ignore"):
                checked[rate] = np.where(checked["exposure"] > 0, checked[count] / checked["exposure"], np.nan)
    for name, column in checked.items():
        measure = MEASURES[name]
        for wrong, fault in (
            (np.isinf(column), "is infinite. Correct it, or leave the cell empty"),
            (column < measure.lowest, "is negative. Correct it, or leave the cell empty if it is missing"),
            (
                (column > measure.highest * (1 + 1e-12)) & ~_is_a_few_events(name, checked),
                f"is above {measure.highest:g}. Check it, or its unit ({option('per')})",
            ),
        ):
            if wrong.any():
                row = int(wrong.argmax())
                raise ScheduleError(f"{name} {column[row]:g} at {where(row)} {fault}.", schedule[wrong])
    return checked


def _is_a_few_events(rate: str, values: Mapping[str, Array]) -> Array:
    """One birth in half a woman-year is a rate of 2, and no fault. A wrong unit would show in larger counts too."""
    if (
        COUNT_OF_RATE.get(rate) not in values
        or "exposure" not in values
        or not (values[rate] > MEASURES[rate].highest).any()
    ):
        return np.zeros(1, bool)
    count = values[COUNT_OF_RATE[rate]]
    with np.errstate(all="ignore"):
        is_counted = (count % 1 == 0) & np.isclose(values[rate] * values["exposure"], count, 0.01)
        most = MEASURES[rate].highest * values["exposure"]
    return np.asarray(is_counted & (count <= np.minimum(most + 2 * np.sqrt(np.abs(most)) + 3, _FEW_EVENTS)))


def _rows_by_ages(order: Array, same_schedule: Array, age: Array, width: Array) -> list[tuple[Array, Array]]:
    """For each distinct list of ages: its schedules, and their rows as a matrix."""
    firsts = np.flatnonzero(np.append(True, ~same_schedule))
    stops = np.append(firsts[1:], len(order))
    pairs = np.column_stack([age[order], np.nan_to_num(width[order], nan=-1.0)])
    alike: dict[bytes, list[int]] = {}
    for number, (first, stop) in enumerate(zip(firsts.tolist(), stops.tolist(), strict=True)):
        alike.setdefault(pairs[first:stop].tobytes(), []).append(number)
    return [
        (np.array(numbers), order[firsts[numbers, None] + np.arange(stops[numbers[0]] - firsts[numbers[0]])])
        for numbers in alike.values()
    ]


def _check_survivors(survivors: Array, numbers: Array, rows: Array, where: Callable[[int], str]) -> None:
    by_age = survivors[rows]
    rising = by_age[:, 1:] > np.fmin.accumulate(by_age, axis=1)[:, :-1] * (1 + 1e-12)
    if rising.any():
        message = f"Survivors rise at {where(rows[:, 1:][rising][0])}. lx can only fall with age: correct it."
        raise ScheduleError(message, numbers[rising.any(axis=1)])
