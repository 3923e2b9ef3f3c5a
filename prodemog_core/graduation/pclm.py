"""The penalised composite link model: smooth single years behind grouped counts (Rizzi, Gampe and Eilers)."""

import numpy as np
from attrs import astuple

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.graduation.penalised import CountModel, Smoothed, Solution, figures, roughness
from prodemog_core.graduation.splitting import membership, scaled_to

_PENALTIES = np.logspace(4, -0.5, 10)
# The log of infant mortality above the curve through the later ages: its usual size, and how far it strays.
_INFANT_EXCESS, _INFANT_SPREAD = 2.0, 1.0
_LEAST_POPULATION = 1e7
_SHARE_PAST_THE_END, _RATE_PAST_THE_END = 1e-5, 0.72


def split_people(ages: Ages, people: Array, *, is_open: bool, penalty: float | None = None) -> Smoothed:
    """A population is no sample, and may be in thousands, so its size must not decide how much it is smoothed."""
    scale = np.maximum(_LEAST_POPULATION / np.nansum(people, axis=1, keepdims=True), 1)
    found = pclm(ages, people * scale, is_open=is_open, penalty=penalty)
    return Smoothed(found.values / scale, found.figures)


def pclm(
    ages: Ages,
    counts: Array,
    exposure: Array | None = None,
    *,
    is_open: bool,
    infant_apart: bool = False,
    penalty: float | None = None,
) -> Smoothed:
    """Counts by single year, or rates if there is exposure. By default the penalty is the one of least BIC.

    `ages` are closed; if `is_open`, the last stands for an open group that ends where human life does.
    """
    years = len(ages.single_years())
    if exposure is None:
        offset = np.ones((len(counts), years))
    elif years == len(ages):
        offset = exposure
    else:
        shape = split_people(ages, exposure, is_open=is_open, penalty=_PENALTIES[-1]).values
        offset = scaled_to(ages, shape, exposure)
    used = offset @ membership(ages).T > 0
    if is_open:
        # One more year, with one event at most, holds the tail in place: next to nobody is that old.
        one = np.ones(len(counts))
        few = np.minimum(_SHARE_PAST_THE_END * counts.sum(axis=1), one) if exposure is None else one
        lived = one if exposure is None else one / _RATE_PAST_THE_END
        ages = Ages([*ages.edges, ages.edges[-1] + 1])
        counts, offset = np.column_stack([counts, few]), np.column_stack([offset, lived])

    basis = _splines(offset.shape[1])
    splines = basis.shape[1]
    lift = np.ones(offset.shape[1])
    if infant_apart:
        basis = np.column_stack([basis, np.arange(len(basis)) == 0])
        lift[0] = np.exp(_INFANT_EXCESS)
    model = CountModel(counts, membership(ages), offset * lift, basis)
    solution, chosen = _best(model, splines, _PENALTIES if penalty is None else _down_to(penalty), penalty is None)
    values = lift * model.factor(solution.coefficients)
    found = figures(solution, used, chosen)
    at_an_end = solution.converged & np.isin(chosen, _PENALTIES[[0, -1]]) & (penalty is None)
    end = np.where(
        chosen == _PENALTIES[0], "its penalty is the largest that is tried", "its penalty is the least that is tried"
    )
    found |= {"status": np.where(at_an_end, "at-bound", found["status"]), "reason": np.where(at_an_end, end, "")}
    return Smoothed(values[:, :years], found)


def _splines(years: int) -> Array:
    """Cubic B-splines with a knot about every second year."""
    from scipy.interpolate import BSpline

    margin, intervals = 0.01 * (years - 1), years // 2
    spacing = (years - 1 + 2 * margin) / intervals
    knots = -margin + spacing * np.arange(-3, intervals + 4)
    return BSpline.design_matrix(np.arange(years), knots, 3).toarray()


def _down_to(penalty: float) -> Array:
    return np.append(_PENALTIES[penalty < _PENALTIES][::3], penalty)


def _best(model: CountModel, splines: int, penalties: Array, by_bic: bool) -> tuple[Solution, Array]:
    """The fit of least BIC, or the last. Each starts from the smoother one before it."""
    count, size = len(model.counts), model.basis.shape[1]
    start = np.zeros((count, size))
    start[:, :splines] = np.log(model.counts.sum(axis=1) / model.offset.sum(axis=1))[:, None]
    matrix = np.eye(size) / _INFANT_SPREAD**2
    solutions = []
    for penalty in penalties:
        matrix[:splines, :splines] = penalty * roughness(splines, 2)
        solutions.append(model.solve(matrix, start))
        start = solutions[-1].coefficients
    price = np.log(model.used.sum(axis=1))
    bic = [each.deviances.sum(axis=1) + price * each.leverages.sum(axis=1) for each in solutions]
    best = np.argmin(bic, axis=0) if by_bic else np.full(count, -1)
    fields = zip(*(astuple(each) for each in solutions), strict=True)
    return Solution(*(np.array(field)[best, np.arange(count)] for field in fields)), penalties[best]
