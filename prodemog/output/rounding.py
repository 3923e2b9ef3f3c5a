"""Numbers rounded as a journal would print them: one number of decimals in a column, and no more than matter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from prodemog_core.data.measures import MEASURES

Numbers = Sequence[float | None]

_DECIMALS = {
    **dict.fromkeys(("aicc", "bic", "delta_aicc", "delta_bic"), 1),
    **dict.fromkeys(("mx", "qx"), 5),
    **dict.fromkeys(("isc", "isc_cumulated", "ax", "ex", "e0", "e65", "e_first"), 2),
}
_NEAR_ONE = ("r2", "median_r2", "r2_cumulated")
_SHARES = ("akaike_weight", "mean_akaike_weight", "share", "win_share", "beats_next", "focus_beats")
_EXACT = ("age", "width", "year", "cohort", "decade", "period", "origin", "from", "to", "median_rank", "first_age")
_COUNTS = (
    *("schedules", "populations", "wins", "ranked", "converged", "cautions", "cases"),
    *("rival_ranked", "rival_at_range"),
)
_BY_AGE = ("observed", "fitted", "residual", "rate", "observed_cumulated", "fitted_cumulated")
_MOST_DECIMALS = 6
_LARGEST_PLAIN = 1e13


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return "" if value is None or math.isnan(value) else str(value)
    if abs(value) >= _LARGEST_PLAIN:
        return significant(value)
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}"


def significant(value: float | None, figures: int = 3) -> str:
    """With a power of ten, as in 1.75e-30, where the zeros would be too many to count."""
    if value is None or value == 0 or not math.isfinite(value):
        return fixed(value, 0)
    if _is_plain(value):
        return fixed(value, max(_decimals_for(value, figures), 0))
    digits, _, power = f"{value:.{figures - 1}e}".partition("e")
    return f"{digits}e{int(power)}"


def _is_plain(value: float) -> bool:
    return 1e-4 <= abs(value) < _LARGEST_PLAIN


def _decimals_for(value: float, figures: int) -> int:
    """The decimals that show so many significant figures."""
    return figures - 1 - int(f"{value:.{figures - 1}e}".partition("e")[2])


def share(value: float | None) -> str:
    """Only a share that is exactly 0 or 1 is printed so."""
    text = fixed(value, 3)
    return text if value in (0, 1) else {"0.000": "<0.001", "1.000": ">0.999"}.get(text, text)


def to_error(estimate: float | None, error: float | None, *limits: float | None) -> list[str]:
    """An estimate and its limits to the place of the error's second figure, with two to seven figures of its own."""
    if not (estimate and error and math.isfinite(estimate) and math.isfinite(error)):
        return [significant(value, 4) for value in (estimate, *limits)]
    decimals = min(max(_decimals_for(error, 2), _decimals_for(estimate, 2)), _decimals_for(estimate, 7))
    if _is_plain(estimate):
        return [fixed(value, max(decimals, 0)) for value in (estimate, *limits)]
    figures = decimals - _decimals_for(estimate, 1) + 1
    return [significant(value, figures) for value in (estimate, *limits)]


def with_errors(estimates: Numbers, errors: Numbers, limits: Sequence[Numbers]) -> list[list[str]]:
    """One quantity's estimates as 5.33 (0.25), then its limits; all to the same place if the errors are alike."""
    known = np.array([error for error in errors if error and math.isfinite(error)])
    decimals = max(_decimals_for(float(np.median(known)), 2), 0) if len(known) else None
    sizes = np.array([abs(value) for value in estimates if value and math.isfinite(value)] or [0.0])
    if decimals is not None and _suits(decimals, sizes, known):
        texts = [[fixed(value, decimals) for value in each] for each in (estimates, errors, *limits)]
    else:
        own, *ends = by_row(estimates, errors, limits)
        texts = [own, [significant(error, 2) for error in errors], *ends]
    joined = [f"{text} ({error})" if text and error else text for text, error in zip(*texts[:2], strict=True)]
    return [joined, *texts[2:]]


def _suits(decimals: int, sizes: np.ndarray, errors: np.ndarray) -> bool:
    """Whether so many decimals show every error, a middling estimate's first two figures, and no more than seven."""
    unit = 10.0**-decimals
    is_fine_enough = errors.min() >= unit and np.median(sizes) >= 10 * unit
    return bool(is_fine_enough and sizes.max() < 1e7 * unit and decimals <= _MOST_DECIMALS)


def by_row(estimates: Numbers, errors: Numbers, limits: Sequence[Numbers]) -> list[list[str]]:
    """Estimates, then their limits, with each row rounded to its own error."""
    rows = list(map(to_error, estimates, errors, *limits))
    return [[row[place] for row in rows] for place in range(1 + len(limits))]


def column(name: str, values: Numbers, like: Sequence[Numbers] = ()) -> list[list[str]]:
    """The texts of a column, then of any others that are to be rounded `like` it, such as its limits."""
    columns = [values, *like]
    if name in _SHARES:
        return [[share(value) for value in each] for each in columns]
    if name in _EXACT:
        return [["" if value is None else f"{value:.10g}" for value in each] for each in columns]
    known = [value for value in values if value is not None]
    if all(isinstance(value, int) for value in known) and not like:
        return [_whole_numbers(name, values)]
    decimals = _decimals(name, np.array(list(filter(math.isfinite, known)), float))
    text = significant if decimals is None else partial(fixed, decimals=decimals)
    return [list(map(text, each)) for each in columns]


def _whole_numbers(name: str, values: Numbers) -> list[str]:
    """One that counts nothing may be a code, which takes no commas."""
    form = "," if name in _COUNTS or name in MEASURES else ""
    return ["" if value is None else format(value, form) for value in values]


def _decimals(name: str, values: np.ndarray) -> int | None:
    if name in _NEAR_ONE:  # It is what they lack of 1 that tells them apart.
        lacking = max(1 - float(np.median(values)), 1e-12) if len(values) else 1.0
        return min(max(_decimals_for(lacking, 2), 4), _MOST_DECIMALS)
    return _DECIMALS[name] if name in _DECIMALS else _common_decimals(values, name in _BY_AGE or name in MEASURES)


def _common_decimals(values: np.ndarray, may_vanish: bool) -> int | None:
    """Four figures for the largest value and three for a middling one; None if one number cannot suit all.

    Values that run over the ages `may_vanish` in their tails. Any other keeps two figures at least.
    """
    sizes = np.abs(values[values != 0])
    if not (sizes % 1).any():
        return 0
    largest, middling, least = (float(size) for size in np.percentile(sizes, [100, 50, 0]))
    decimals = max(_decimals_for(largest, 4), _decimals_for(middling, 3), 0)
    if may_vanish and _decimals_for(largest, 2) <= _MOST_DECIMALS:
        decimals = min(decimals, _MOST_DECIMALS, max(_decimals_for(largest, 6), 0))
    else:
        decimals = max(decimals, _decimals_for(least, 2))
        if decimals > _MOST_DECIMALS or decimals > max(_decimals_for(largest, 7), 0):
            return None
    # Data that were given to fewer decimals gain no zeros.
    return next((fewer for fewer in range(decimals) if (sizes.round(fewer) == sizes).all()), decimals)
