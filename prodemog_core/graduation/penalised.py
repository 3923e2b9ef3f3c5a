"""Penalised Poisson fits to grouped counts: the composite link model (PCLM), and its engine, which TOPALS shares."""

from __future__ import annotations

import numpy as np
from attrs import astuple, evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.graduation.splitting import membership, scaled_to

_MOST_STEPS, _MOST_HALVINGS = 200, 25
_NEGLIGIBLE_GAIN = 1e-6  # In the penalised deviance.
_LARGEST_STEP = 5.0
_PENALTIES = np.logspace(4, -0.5, 10)
# The log of infant mortality above the curve through the later ages: its usual size, and how far it strays.
_INFANT_EXCESS, _INFANT_SPREAD = 2.0, 1.0
_LEAST_POPULATION = 1e7
_SHARE_PAST_THE_END, _RATE_PAST_THE_END = 1e-5, 0.72


@frozen(eq=False)
class Solution:
    coefficients: Array
    errors: Array
    deviances: Array
    leverages: Array
    """How far each group's fitted count follows its own. They add up to the effective degrees of freedom."""
    converged: Array


@frozen(eq=False)
class CountModel:
    """A group's count is Poisson, and its mean is the sum of offset·exp(basis·θ) over its single ages.

    `members` has a row for each group, with 1 at each of its ages. A group whose offsets are all nil is not used.
    """

    counts: Array
    members: Array
    offset: Array
    basis: Array

    @property
    def used(self) -> Array:
        return self.offset @ self.members.T > 0

    def take(self, rows: Array) -> CountModel:
        return evolve(self, counts=self.counts[rows], offset=self.offset[rows])

    def factor(self, coefficients: Array) -> Array:
        return np.exp((coefficients @ self.basis.T).clip(-200, 200))

    def means(self, coefficients: Array) -> Array:
        return (self.offset * self.factor(coefficients)) @ self.members.T

    def deviances(self, coefficients: Array) -> Array:
        """Each group's part."""
        means = self.means(coefficients)
        with np.errstate(all="ignore"):
            surprise = np.where(self.counts > 0, self.counts * np.log(self.counts / means), 0)
        return np.where(self.used, 2 * (surprise - self.counts + means), 0)

    def solve(self, penalty: Array, start: Array) -> Solution:
        """Minimise deviance + θ′·penalty·θ by Fisher's scoring. Each schedule stops by itself."""
        coefficients, active = start.copy(), np.arange(len(start))
        for _ in range(_MOST_STEPS):
            coefficients[active], gain = self.take(active).improved(coefficients[active], penalty)
            active = active[gain > _NEGLIGIBLE_GAIN]
            if not len(active):
                break
        change, relative = self._derivatives(coefficients)
        covariance = np.linalg.inv(_invertible(relative.transpose(0, 2, 1) @ change + penalty))
        return Solution(
            coefficients,
            errors=np.sqrt(np.einsum("nkk->nk", covariance)),
            deviances=self.deviances(coefficients),
            leverages=(relative @ covariance * change).sum(axis=2),
            converged=~np.isin(np.arange(len(start)), active),
        )

    def improved(self, coefficients: Array, penalty: Array) -> tuple[Array, Array]:
        """One step, halved until it does good, and what it gained."""

        def loss(trial: Array) -> Array:
            return self.deviances(trial).sum(axis=1) + (trial @ penalty * trial).sum(axis=1)

        change, relative = self._derivatives(coefficients)
        score = np.einsum("ng,ngk->nk", self.counts - self.means(coefficients), relative)
        information = relative.transpose(0, 2, 1) @ change
        slope = score - coefficients @ penalty
        step = np.linalg.solve(_invertible(information + penalty), slope[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LARGEST_STEP, 1)
        before = loss(coefficients)
        for _ in range(_MOST_HALVINGS):
            gain = before - loss(coefficients + step)
            is_worse = ~(gain > -_NEGLIGIBLE_GAIN)
            if not is_worse.any():
                break
            step[is_worse] /= 2
        return np.where(is_worse[:, None], coefficients, coefficients + step), gain

    def _derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """Of each group's mean, and of its logarithm, by each coefficient."""
        single = self.offset * self.factor(coefficients)
        means = single @ self.members.T
        firsts = self.members.argmax(axis=1)
        change = np.add.reduceat(single[..., None] * self.basis, firsts, axis=1)
        return change, change / np.where(means > 0, means, np.inf)[..., None]


def _invertible(matrices: Array) -> Array:
    """Counts at a single age leave a slope undetermined."""
    return matrices + 1e-9 * np.eye(matrices.shape[-1])


def roughness(size: int, order: int) -> Array:
    """The matrix of the sum of squared differences."""
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


@frozen(eq=False)
class Smoothed:
    """Values by single year, and the figures of their fit."""

    values: Array
    figures: dict[str, Array]


def figures(solution: Solution, used: Array, penalty: Array | float) -> dict[str, Array]:
    """As in the statistics of a curve's fit, with k the effective degrees of freedom.

    `used` marks the data's groups, which come first.
    """
    points, groups = used.sum(axis=1), used.shape[1]
    degrees, deviance = solution.leverages[:, :groups].sum(axis=1), solution.deviances[:, :groups].sum(axis=1)
    spare = points - degrees
    with np.errstate(all="ignore"):
        return {
            "status": np.where(solution.converged, "converged", "not-converged"),
            "n": points,
            "k": degrees,
            "penalty": np.broadcast_to(penalty, len(points)),
            "loss": deviance,
            "dispersion": np.where(spare >= 1, deviance / spare, np.nan),
        }


def years_lived(rates: Array) -> Array:
    """In each single year by one who enters the first. The last is open."""
    rates = rates.clip(min=1e-12)
    entering = np.exp(rates - np.cumsum(rates, axis=1))
    dying = -np.expm1(-rates)
    dying[:, -1] = 1
    return entering * dying / rates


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
