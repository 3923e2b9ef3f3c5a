"""Losses: what a residual is, what likelihood it implies, and how data are resampled under it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from attrs import field, frozen

from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, choose
from prodemog_core.models.calling import accepts


@frozen(eq=False, repr=False)
class Loss:
    """A sum of squared residuals, as in `Loss("relative", lambda observed, fitted: fitted / observed - 1)`.

    `residuals(observed, fitted)` works element by element on arrays, and is zero where the two agree. If it also names
    `exposure` it is given that. An observation whose residual is undefined even then, as a zero is under a logarithm,
    is left out. Residuals are taken to share one variance, which is estimated.
    """

    is_for_counts: ClassVar[bool] = False
    """Whether counts fix the variance, so that it is not estimated."""

    name: str
    residuals: Callable[..., Array]
    description: str = field(default="", kw_only=True)
    label: str = field(default="Residual", kw_only=True)
    """For the axis on which residuals are drawn, with the sign that observed less fitted has."""

    @property
    def needs_exposure(self) -> bool:
        return accepts(self.residuals, "exposure")

    def of(self, observed: Array, fitted: Array, exposure: Array | None) -> Array:
        if exposure is None:
            return self.residuals(observed, fitted)
        return self.residuals(observed, fitted, exposure=exposure)

    def can_use(self, observed: Array, exposure: Array | None) -> Array:
        with np.errstate(all="ignore"):
            return np.isfinite(observed) & np.isfinite(self.of(observed, observed, exposure))

    def minus_twice_log_likelihood(self, loss: Array, observed: Array, exposure: Array | None, weight: Array) -> Array:
        """For each schedule, less constants that all models share. Ages run down; an unused one has no weight."""
        points = (weight > 0).sum(axis=0)
        return points * np.log(np.maximum(loss, np.finfo(float).tiny) / points)

    def resample(
        self, observed: Array, fitted: Array, exposure: Array | None, inflation: Array, generator: Any, replicates: int
    ) -> Array:
        """One schedule, a row for each replicate: the curve plus each age's own residual, with a random sign."""
        stretch = inflation * generator.choice([-1, 1], (replicates, len(observed)))
        wanted = stretch * self.of(observed, fitted, exposure)
        # A residual cannot be inverted in general, but is near to a difference or to a ratio.
        candidates = fitted + stretch * (observed - fitted), fitted * (observed / fitted) ** stretch
        by_difference, by_ratio = (np.abs(self.of(each, fitted, exposure) - wanted) for each in candidates)
        return np.where((by_ratio < by_difference) | np.isnan(by_difference), candidates[1], candidates[0])

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<loss {self.name}>"


@frozen(eq=False, repr=False)
class CountLoss(Loss):
    """A deviance. `saturated(counts, exposure)` is the log-likelihood of a perfect fit, and `draw` samples counts."""

    is_for_counts: ClassVar[bool] = True

    saturated: Callable[[Array, Array], Array] = field(kw_only=True)
    draw: Callable[..., Array] = field(kw_only=True)
    highest: float = field(default=np.inf, kw_only=True)

    def minus_twice_log_likelihood(self, loss: Array, observed: Array, exposure: Array | None, weight: Array) -> Array:
        assert exposure is not None
        perfect = np.where(weight > 0, weight * self.saturated(observed * exposure, exposure), 0).sum(axis=0)
        return (loss - 2 * perfect) * (weight > 0).sum(axis=0) / weight.sum(axis=0)

    def resample(
        self, observed: Array, fitted: Array, exposure: Array | None, inflation: Array, generator: Any, replicates: int
    ) -> Array:
        """Counts drawn around the observed ones, over their exposure."""
        assert exposure is not None
        return self.draw(generator, np.nan_to_num(observed), np.nan_to_num(exposure), (replicates, len(observed)))


def _difference(observed: Array, fitted: Array) -> Array:
    return fitted - observed


def _log_ratio(observed: Array, fitted: Array) -> Array:
    return np.log(fitted / observed)


def _half_deviance(observed: Array, fitted: Array) -> Array:
    ratio = fitted / observed
    return np.where(observed > 0, observed * (ratio - 1 - np.log(ratio)).clip(min=0), fitted)


def _poisson_residuals(observed: Array, fitted: Array, exposure: Array) -> Array:
    return np.copysign(np.sqrt(2 * exposure * _half_deviance(observed, fitted)), fitted - observed)


def _poisson_saturated(counts: Array, exposure: Array) -> Array:
    from scipy.special import gammaln, xlogy

    return xlogy(counts, counts) - counts - gammaln(counts + 1)


def _poisson_draw(generator: Any, rate: Array, exposure: Array, shape: tuple[int, int]) -> Array:
    return generator.poisson(rate * exposure, shape) / exposure


def _binomial_residuals(observed: Array, fitted: Array, exposure: Array) -> Array:
    half = _half_deviance(observed, fitted) + _half_deviance(1 - observed, 1 - fitted)
    return np.where((fitted >= 0) & (fitted <= 1), np.copysign(np.sqrt(2 * exposure * half), fitted - observed), np.nan)


def _binomial_saturated(counts: Array, exposure: Array) -> Array:
    parts = (counts, np.maximum(exposure - counts, 0), exposure)
    events, others, everyone = (_poisson_saturated(each, exposure) for each in parts)
    return events + others - everyone


def _binomial_draw(generator: Any, share: Array, exposure: Array, shape: tuple[int, int]) -> Array:
    trials = np.maximum(np.round(exposure), 1).astype(np.int64)
    return generator.binomial(trials, share.clip(0, 1), shape) / trials


SQUARES = Loss("squares", _difference, description="least squares", label="Observed − fitted")
LOG = Loss("log", _log_ratio, description="least squares on logarithms", label="ln(observed / fitted)")
POISSON = CountLoss(
    "poisson",
    _poisson_residuals,
    description="Poisson likelihood",
    label="Deviance residual",
    saturated=_poisson_saturated,
    draw=_poisson_draw,
)
BINOMIAL = CountLoss(
    "binomial",
    _binomial_residuals,
    description="binomial likelihood",
    label="Deviance residual",
    saturated=_binomial_saturated,
    draw=_binomial_draw,
    highest=1.0,
)
LOSSES = {loss.name: loss for loss in (SQUARES, LOG, POISSON, BINOMIAL)}


def as_loss(loss: str | Loss) -> Loss:
    """The loss of this name, or the user's own once it is seen to work."""
    if not isinstance(loss, Loss):
        if callable(loss):
            raise InputError("Give your loss a name, as in loss=Loss('mine', residuals), with Loss from prodemog_core.")
        return LOSSES[choose("loss", loss, LOSSES)]
    if loss is LOSSES.get(loss.name):
        return loss
    if loss.name in LOSSES:
        raise InputError(f"The name {loss.name} is taken by one of our losses. Give yours another.")
    observed = np.array([[[0.1]], [[0.2]]])
    fitted = observed * np.array([1, 1.1, 0.9])[:, None]
    try:
        with np.errstate(all="ignore"):
            residuals = loss.of(observed, fitted, np.full(observed.shape, 100.0) if loss.needs_exposure else None)
    except Exception as error:
        raise InputError(f"The residuals of the {loss} loss raised {type(error).__name__}: {error}") from error
    if np.shape(residuals) != fitted.shape or not np.allclose(residuals[:, 0], 0) or not residuals[:, 1:].any():
        raise InputError(
            f"The {loss} loss must give one residual for each fitted value, which is zero where that equals the "
            "observed one. Do not square or sum them: the loss is their sum of squares."
        )
    return loss
