"""ln m(x, t) = a(x) + b(x)·k(t): what the Lee-Carter family shares."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from prodemog_core import Array, Draws, History, InputError, Outlook, Setting, option

FORMULA = "ln m(x, t) = a(x) + b(x)·k(t), with Σb = 1; k is a random walk with drift"
LATEX = r"\ln m(x,t) = a_x + b_x\,k_t, \quad \sum_x b_x = 1 \\ k_{t+1} = k_t + d + \varepsilon_t"


def jump_off_setting(default: str) -> Setting:
    meaning = "Whether the forecast starts from the last fitted rates or the last actual ones"
    return Setting("jump_off", meaning, default, choices=("fit", "actual"))


@frozen(eq=False)
class Bilinear:
    a: Array
    b: Array
    k: Array
    cautions: tuple[str, ...] = ()

    @classmethod
    def by_svd(cls, log_rates: Array) -> Bilinear:
        a = log_rates.mean(axis=0)
        over_time, sizes, over_age = np.linalg.svd(log_rates - a, full_matrices=False)
        total = over_age[0].sum()
        # Where rises cancel falls, b cannot be made to add up to 1. Its scale changes no rate.
        total = total if abs(total) > 1e-8 else 1
        return cls(a, over_age[0] / total, sizes[0] * over_time[:, 0] * total)

    def log_rates(self, k: Array) -> Array:
        return self.a + k[..., None] * self.b

    def adjusted(self, past: History, adjust: str) -> Bilinear:
        """With each year's k refitted. Where b changes sign there may be no such k, and it stays as it was."""
        if adjust == "none":
            return self
        k = _nearest_roots(_misfit(self, past, adjust), self.k, 1 / np.abs(self.b).max())
        if not (rootless := np.isnan(k)).any():
            return evolve(self, k=k)
        caution = (
            f"no k gives the observed {'e0' if adjust == 'e0' else 'deaths'} in {rootless.sum()} of {len(k)} years "
            f"(the last is {past.years[rootless][-1]}), so it stays unadjusted there"
        )
        return evolve(self, k=np.where(rootless, self.k, k), cautions=(caution,))

    def outlook(self, past: History, steps: int, draws: Draws, jump_off: str) -> Outlook:
        start = past.log_rates[-1] if jump_off == "actual" else self.log_rates(self.k[-1])
        expected, paths = walked(self.k, steps, draws)
        changes = np.diff(self.k)
        sigma = changes.std(ddof=1)
        parameters = {"drift": changes.mean(), "drift_se": sigma / np.sqrt(len(changes)), "sigma": sigma}
        if past.exposure is not None:
            parameters["deviance"] = deviance(
                past.rates * past.exposure, past.exposure * np.exp(self.log_rates(self.k))
            )
        return Outlook(
            rates=np.exp(start + expected[..., None] * self.b),
            paths=np.exp(start + paths[..., None] * self.b),
            parameters=parameters,
            by_age={"a": self.a, "b": self.b},
            by_year={"k": self.k},
            cautions=self.cautions,
        )


def walked(k: Array, steps: int, draws: Draws) -> tuple[Array, Array]:
    """The expected change of a random walk with drift at each step, and its paths."""
    changes = np.diff(k)
    expected = changes.mean() * np.arange(1, steps + 1)
    return expected, expected + draws.walk(changes[:, None], steps)[..., 0]


def deviance(deaths: Array, expected: Array) -> float:
    from scipy.special import kl_div

    return float(2 * kl_div(deaths, expected).sum())


def exposure_of(past: History, purpose: str, otherwise: str) -> Array:
    if past.exposure is None:
        raise InputError(
            f"{purpose} needs deaths with their exposure ({option('exposure')}); for rates alone, {otherwise}"
        )
    return past.exposure


def _misfit(fit: Bilinear, past: History, adjust: str) -> Callable[[Array], Array]:
    """A function of each year's k that is zero where the year is matched."""
    if adjust == "e0":
        observed = past.index(past.rates)
        return lambda k: past.index(np.exp(fit.log_rates(k))) / observed - 1
    exposure = exposure_of(past, f"the adjustment {adjust}", f"use {option(set={'adjust': 'e0'})}")
    weights = exposure * (fit.b / np.abs(fit.b).max() if adjust == "dxt" else 1)
    deaths = (exposure * past.rates).sum(axis=1)
    return lambda k: (weights * (np.exp(fit.log_rates(k)) - past.rates)).sum(axis=1) / deaths


def _nearest_roots(misfit: Callable[[Array], Array], start: Array, unit: float) -> Array:
    """By Newton's method, for all years at once; NaN where it finds none. A `unit` moves some rate by a factor e."""
    k = start
    for _ in range(40):
        value = misfit(k)
        if (np.abs(value) < 1e-11).all():
            break
        slope = (misfit(k + 1e-6 * unit) - value) / (1e-6 * unit)
        k = k - np.nan_to_num(value / slope).clip(-unit / 2, unit / 2)
    return np.where(np.abs(misfit(k)) < 1e-9, k, np.nan)
