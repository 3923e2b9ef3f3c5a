"""Fertility where registration is poor: the age pattern of recent births, at the level of the reported parities.

Brass's P/F ratio is as in the UN's Manual X (1983), with Coale and Trussell's coefficients. The relational Gompertz
model is Zaba's ratio method, as in Moultrie et al. (2013). Arrays have a row for each population, and a column for each
of the groups 15-19 to 45-49.
"""

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.models.observed import RowCautions, caution_where
from prodemog_core.numerics import regress
from prodemog_core.wording import option

GROUPS = Ages(np.arange(15, 51, 5))

# For each group: the weights of its own rate, of the next one's (for the last, the one before) and of the TFR.
_INTERPOLATION = {
    "census": np.array(
        [
            [2.531, 3.321, 3.265, 3.442, 3.518, 3.862, 3.828],
            [-0.188, -0.754, -0.627, -0.563, -0.763, -2.481, 0.016],
            [0.0024, 0.0161, 0.0145, 0.0029, 0.0006, -0.0001, -0.0002],
        ]
    ),
    "birth": np.array(
        [
            [2.147, 2.838, 2.760, 2.949, 3.029, 3.419, 3.535],
            [-0.244, -0.758, -0.594, -0.566, -0.823, -2.966, -0.007],
            [0.0034, 0.0162, 0.0133, 0.0025, 0.0006, -0.0001, -0.0002],
        ]
    ),
}
# For the share of the next group's rate that moves down, from ages that are half a year too old.
_MOVING = np.array(
    [
        [0.031, 0.068, 0.094, 0.120, 0.162, 0.270],
        [2.287, 0.999, 1.219, 1.139, 1.739, 3.454],
        [0.114, -0.233, -0.977, -1.531, -3.592, -21.497],
    ]
)
# A group that has had less of the TFR than this can put the level over 10% off, as 20-24 does where births are late.
_LEAST_REACHED = 0.15
# Booth's standard as modified by Zaba: its gompits at exact ages 11 to 50, and its mean parities.
_GOMPITS = np.array(
    [
        [-3.1709, -2.7426, -2.3685, -2.0408, -1.7521, -1.4929, -1.2506, -1.0448, -0.8593, -0.6913],
        [-0.5333, -0.3852, -0.2442, -0.1078, 0.0256, 0.1585, 0.2915, 0.4252, 0.5610, 0.7000],
        [0.8427, 0.9901, 1.1441, 1.3063, 1.4787, 1.6643, 1.8660, 2.0889, 2.3399, 2.6260],
        [2.9550, 3.3287, 3.7598, 4.2550, 4.8097, 5.4131, 6.1286, 7.0702, 8.6484, 15],
    ]
).ravel()
_STANDARD_PARITIES = np.array([0.05217, 0.25495, 0.49570, 0.70668, 0.86813, 0.96790, 0.99774])
_SUITED = {"alpha": (-0.3, 0.3), "beta": (0.8, 1.25)}


@frozen(eq=False)
class Estimate:
    ages: Ages
    rates: Array
    figures: dict[str, Array]
    points: dict[str, Array]
    """What a demographer looks at to choose the groups, with a column for each point."""
    doubts: list[RowCautions]


def _ratios(rates: Array, parities: Array, age_at: str, used: Array | None = None) -> tuple[Array, Array, Array]:
    """The parities that the rates imply, the P/F ratios, and the groups that set the level."""
    tfr = 5 * rates.sum(axis=1, keepdims=True)
    own, neighbour, whole = _INTERPOLATION[age_at]
    before = 5 * (rates.cumsum(axis=1) - rates)
    equivalents = before + own * rates + neighbour * rates[:, [1, 2, 3, 4, 5, 6, 5]] + whole * tfr
    ratios = parities / np.where(equivalents > 0, equivalents, np.nan)
    if used is None:
        used = np.arange(len(GROUPS)) == 1 + (equivalents[:, 1:] >= _LEAST_REACHED * tfr).argmax(axis=1)[:, None]
    return equivalents, ratios, used


def _if_falling(ratios: Array, used: Array) -> RowCautions:
    """Older women bore their children when rates were higher. Both methods assume that they did not."""
    rise = ratios[:, 4] / ratios.mean(axis=1, where=used) - 1
    text = "the P/F ratios rise by {:.0%} up to 35-39, so fertility may be falling, and the TFR too high"
    return caution_where("unsuited-method", rise > 0.1, text, rise)


def pf_ratio(rates: Array, parities: Array, age_at: str, used: Array | None) -> Estimate:
    """`used` marks the groups whose ratios set the level: by default 20-24, or an older one where births are late."""
    tfr = 5 * rates.sum(axis=1, keepdims=True)
    equivalents, ratios, used = _ratios(rates, parities, age_at, used)
    k = ratios.mean(axis=1, where=used)
    reached = equivalents.min(axis=1, where=used, initial=np.inf) / tfr[:, 0]
    if age_at == "census":
        moved = (_MOVING[0] + (_MOVING[1] * rates[:, :-1] + _MOVING[2] * rates[:, 1:]) / tfr).clip(0, 1) * rates[:, 1:]
        rates = rates + np.pad(moved, ((0, 0), (0, 1))) - np.pad(moved, ((0, 0), (1, 0)))
    too_young = "a chosen group has had only {:.0%} of the TFR; take older " + option("groups")
    doubts = [
        caution_where("unsuited-method", reached < _LEAST_REACHED, too_young, reached),
        _if_falling(ratios, used),
        caution_where(
            "unbelievable", (k < 0.7) | (k > 2), "k is {:.2f}, so the rates or the parities may be in another unit", k
        ),
    ]
    points = {"age": GROUPS.start, "mean_parity": parities, "equivalent": equivalents, "ratio": ratios, "used": used}
    return Estimate(GROUPS, k[:, None] * rates, {"tfr": k * tfr[:, 0], "k": k}, points, doubts)


def _at_census_ages(rates: Array, shift: float) -> Array:
    """Rates whose ages are `shift` years too old, moved to the half year for which P/F has coefficients."""
    from scipy.interpolate import PchipInterpolator

    cumulated = PchipInterpolator(GROUPS.edges - shift, np.pad(rates.cumsum(axis=1), ((0, 0), (1, 0))), axis=1)
    return np.diff(cumulated(np.minimum(GROUPS.end - 0.5, GROUPS.end[-1] - shift)), prepend=0)


def _gompit(share: Array) -> Array:
    return -np.log(-np.log(share))


def _share(gompit: Array) -> Array:
    return np.exp(-np.exp(-gompit))


def _standard(age: Array) -> Array:
    return np.interp(age, np.arange(11, 51), _GOMPITS)


@frozen(eq=False)
class _Series:
    """Cumulated rates or mean parities beside the standard's gompits. Each point joins a group to the next."""

    observed: Array
    standard: Array
    chosen: Array

    @property
    def z(self) -> Array:
        ratio = self.observed[:, :-1] / self.observed[:, 1:]
        return _gompit(np.where((ratio > 0) & (ratio < 1), ratio, np.nan))

    @property
    def constants(self) -> tuple[Array, Array, float]:
        """Zaba's e and g for each point, and c."""
        u, v = self.standard[:-1], self.standard[1:]
        a, b = np.exp(-u), np.exp(-v)
        g = (u * a - v * b) / (a - b)
        return -np.log(a - b) - g, g, float(((u - v) ** 2 * a * b / (a - b) ** 2)[:3].mean())


def relational_gompertz(
    rates: Array, before_15: Array, parities: Array | None, shift: float, rate_points: Array, parity_points: Array
) -> Estimate:
    """`shift` is the years by which mothers were younger at the birth than their stated ages."""
    series = {"F": _Series(before_15[:, None] + 5 * rates.cumsum(axis=1), _standard(GROUPS.end - shift), rate_points)}
    if parities is not None:
        series["P"] = _Series(parities, _gompit(_STANDARD_PARITIES), parity_points)
    z = np.hstack([each.z for each in series.values()])
    e, g, c = (np.hstack(parts) for parts in zip(*(each.constants for each in series.values()), strict=True))
    chosen = np.hstack([each.chosen for each in series.values()])
    used = chosen & np.isfinite(z)
    intercept, beta = regress(np.where(used, z - e, np.nan).T, g[:, None])[:, :, None]
    beta = np.where(beta > 0, beta, np.nan)
    alpha = intercept - c.mean() / 2 * (beta - 1) ** 2
    level = list(series.values())[-1]
    implied, sets_level = level.observed / _share(alpha + beta * level.standard), used[:, -len(level.chosen) :]
    tfr = implied[:, :-1].sum(axis=1, where=sets_level, keepdims=True) / sets_level.sum(axis=1, keepdims=True)
    cumulated = np.pad(_share(alpha + beta * _standard(GROUPS.start)), ((0, 0), (1, 1)), constant_values=(0, 1))

    figures = {"tfr": tfr[:, 0], "alpha": alpha[:, 0], "beta": beta[:, 0]}
    doubts = [
        caution_where(
            "unsuited-method", (used != chosen).any(axis=1), "a chosen point is left out, since its values do not rise"
        )
    ]
    if parities is not None:
        as_tabled = (_at_census_ages(rates, shift), parities, "census") if shift else (rates, parities, "birth")
        _, ratios, groups = _ratios(*as_tabled)
        doubts.append(_if_falling(ratios, groups))
    for name, (low, high) in _SUITED.items():
        text = f"{name} is {{:.2f}}, outside {low} to {high}, so the standard suits these data badly"
        doubts.append(
            caution_where("unsuited-method", (figures[name] < low) | (figures[name] > high), text, figures[name])
        )
    places = {"series": np.repeat(list(series), len(GROUPS) - 1), "age": np.tile(GROUPS.start[:-1], len(series))}
    points = places | {"z": z, "e": e, "g": g, "residual": z - e - intercept - beta * g, "used": used}
    return Estimate(Ages(np.arange(10, 51, 5)), tfr * np.diff(cumulated) / 5, figures, points, doubts)
