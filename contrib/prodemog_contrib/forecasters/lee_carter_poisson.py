"""Lee-Carter by Poisson likelihood."""

import numpy as np

from prodemog_contrib.forecasters.bilinear import FORMULA, LATEX, Bilinear, exposure_of, jump_off_setting
from prodemog_core import Array, Draws, Forecaster, History, InputError, Outlook, hookimpl

MOST_CYCLES = 2000
MOST_ZEROS = 0.2  # The share of years with no deaths, beyond which an age has no b of its own.
SETTLED = 1e-7  # The largest change of a log rate in a cycle.


def newton_step(residuals: Array, expected: Array, slopes: Array) -> Array:
    """For each column's coefficient of `slopes`, and never so far as to move a log rate by more than 1."""
    step = slopes @ residuals / (slopes**2 @ expected).clip(min=1e-300)
    longest = 1 / np.abs(slopes).max().clip(min=1e-300)
    return step.clip(-longest, longest)


def fitted(deaths: Array, exposure: Array, start: Bilinear) -> Bilinear:
    """a, k and b in turn. a has a closed form, and the others take one step of Newton's method."""
    a, b, k, totals = start.a, start.b, start.k, deaths.sum(axis=0)
    cautions: tuple[str, ...] = ()
    for _ in range(MOST_CYCLES):
        expected = exposure * np.exp(a + np.outer(k, b))
        ratio = totals / expected.sum(axis=0)
        a, expected = a + np.log(ratio), expected * ratio
        k_step = newton_step((deaths - expected).T, expected.T, b)
        k, expected = k + k_step, expected * np.exp(np.outer(k_step, b))
        # Centred, k is nearly independent of a, and the cycles converge sooner.
        a, k = a + k.mean() * b, k - k.mean()
        b_step = newton_step(deaths - expected, expected, k)
        b = b + b_step
        if np.abs(k_step).max() * np.abs(b).max() + np.abs(b_step).max() * np.abs(k).max() < SETTLED:
            break
    else:
        cautions = ("the likelihood was still rising, since some age has deaths in too few years; group the ages",)
    return Bilinear(a, b / b.sum(), k * b.sum(), cautions)


def with_sparse_ages(fit: Bilinear, past: History, exposure: Array, is_sparse: Array) -> Bilinear:
    """The fit of the other ages, with b at these taken from their neighbours, and a from their own deaths."""
    age = past.ages.start
    b = np.interp(age, age[~is_sparse], fit.b)
    deaths = np.maximum((past.rates * exposure).sum(axis=0), 0.5)
    a = np.log(deaths / (exposure * np.exp(np.outer(fit.k, b))).sum(axis=0))
    caution = f"{is_sparse.sum()} of its ages often have no deaths, so they take their b from their neighbours"
    return Bilinear(a, b / b.sum(), fit.k * b.sum(), (*fit.cautions, caution))


def forecast(past: History, steps: int, draws: Draws, jump_off: str) -> Outlook:
    exposure = exposure_of(past, "the Poisson likelihood", "use lee-carter")
    deaths = past.rates * exposure
    # The likelihood would give such an age a huge b, and bend k to fit its few deaths.
    is_sparse = (deaths == 0).mean(axis=0) > MOST_ZEROS
    if is_sparse.all():
        raise InputError("no age has deaths in nearly every year, which the likelihood needs; group the ages")
    kept = ~is_sparse
    fit = fitted(deaths[:, kept], exposure[:, kept], Bilinear.by_svd(past.log_rates[:, kept]))
    if is_sparse.any():
        fit = with_sparse_ages(fit, past, exposure, is_sparse)
    return fit.outlook(past, steps, draws, jump_off)


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [
        Forecaster(
            name="lee-carter-poisson",
            subject="mortality",
            description="Lee-Carter fitted to the deaths by Poisson likelihood, which takes zeros as they are.",
            formula=FORMULA,
            latex=LATEX,
            reference="Brouhns, Denuit and Vermunt (2002)",
            settings=[jump_off_setting("fit")],
            forecast=forecast,
            fewest_periods=4,
        )
    ]
