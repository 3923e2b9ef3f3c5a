"""Separation factors (ax), and through them the passage between death rates and a life table's other columns.

Arrays have a row for each schedule and a column for each interval. The rules are stated in docs/life-tables.md.
"""

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block

INFANT_RULES = ("andreev-kingkade", "coale-demeny")
AX_RULES = ("greville", "mid-interval")

# Pieces (from, intercept, slope) of a line in m0 or q0, for females and for males.
_FIRST_YEAR = {
    ("andreev-kingkade", "mx"): (
        [(0, 0.14903, -2.05527), (0.01724, 0.04667, 3.88089), (0.06891, 0.31411, 0)],
        [(0, 0.14929, -1.99545), (0.0230, 0.02832, 3.26021), (0.08307, 0.29915, 0)],
    ),
    ("andreev-kingkade", "qx"): (
        [(0, 0.1490, -2.0867), (0.0170, 0.0438, 4.1075), (0.0658, 0.3141, 0)],
        [(0, 0.1493, -2.0367), (0.0226, 0.0244, 3.4994), (0.0785, 0.2991, 0)],
    ),
    ("coale-demeny", "mx"): ([(0, 0.053, 2.800), (0.107, 0.350, 0)], [(0, 0.045, 2.684), (0.107, 0.330, 0)]),
    ("coale-demeny", "qx"): ([(0, 0.05, 3.000), (0.1, 0.35, 0)], [(0, 0.0425, 2.875), (0.1, 0.33, 0)]),
}
_ONE_TO_FOUR = {
    "mx": ([(0, 1.522, -1.518), (0.107, 1.361, 0)], [(0, 1.651, -2.816), (0.107, 1.352, 0)]),
    "qx": ([(0, 1.524, -1.627), (0.1, 1.361, 0)], [(0, 1.653, -3.013), (0.1, 1.352, 0)]),
}

# An interval's "load" is width × rate, and its "force" is -ln(1 - q). At high loads a fixed ax, or a steep rise in
# Greville's formula, would give a q above 1. So the force is kept below these multiples of the load.
_MOST_FORCE, _MOST_GREVILLE_FORCE = 2.0, 1.25
# Greville's formula is the start of a series, and at high loads its q falls as the rate rises. From the first of these
# loads it gives way, along a straight line, to a force that equals the load at the second and beyond.
_LAST_GREVILLE, _FIRST_CONSTANT = 2.2, 3.0
COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")


@frozen(eq=False)
class Separation:
    """The rules for some schedules. `male` is 1, 0, or a half for both sexes; `given` is NaN where a rule applies."""

    ages: Ages
    male: Array | float = 0.5
    infant: str = INFANT_RULES[0]
    rule: str = AX_RULES[0]
    given: Array | float = np.nan

    def from_rates(self, mx: Array) -> tuple[Array, Array]:
        """qx and ax for the closed intervals. In an open one they mean nothing."""
        width = self._width
        fixed = self._fixed(mx[:, 0], "mx", mx.shape)
        by_greville, load = np.isnan(fixed), width * mx
        rise = self._log_slope(mx) * width if by_greville.any() else np.zeros(mx.shape)
        ax = np.where(by_greville, width * _greville_share(load, rise), fixed)
        with np.errstate(all="ignore"):
            ruled = load / (1 + (width - ax) * mx)
            most_force = np.where(by_greville, _MOST_GREVILLE_FORCE, _MOST_FORCE) * load
            qx = np.minimum(ruled, -np.expm1(-most_force))
            high = by_greville & (load > _LAST_GREVILLE)
            qx[high] = -np.expm1(-_high_force(load[high], rise[high]))
            return qx, np.where(qx == ruled, ax, (1 / mx - width * (1 - qx) / qx).clip(0, width))

    def from_probabilities(self, qx: Array) -> tuple[Array, Array]:
        """mx and ax for the closed intervals: the inverse of `from_rates`."""
        width = self._width
        fixed = self._fixed(qx[:, 0], "qx", qx.shape)
        with np.errstate(all="ignore"):
            force = -np.log1p(-qx)
            ax = np.where(np.isnan(fixed), width / 2, fixed)
            plain = qx / (width - (width - ax) * qx)
            mx = np.where(qx < 1, np.maximum(plain, force / width / _MOST_FORCE), plain)
            by_greville = np.isnan(fixed) & (qx < 1)
            for _ in range(20 if by_greville.any() else 0):
                rise = self._log_slope(np.where(qx < 1, mx, np.nan)) * width
                mx = np.where(by_greville, _greville_load(qx, force, rise) / width, mx)
            # The identity for ax loses its digits when deaths are very few, and there the rule itself holds.
            ax = np.where(by_greville, width * _greville_share(width * mx, self._log_slope(mx) * width), ax)
            return mx, np.where(qx > 0.1, (1 / mx - width * (1 - qx) / qx).clip(0, width), ax)

    @property
    def _width(self) -> Array:
        width = self.ages.width
        return np.where(np.isinf(width), width[-2] if len(width) > 1 else 1, width)

    def _fixed(self, first: Array, measure: str, shape: tuple[int, ...]) -> Array:
        """ax wherever it does not depend on the interval's own rate, and NaN where Greville's formula applies."""
        ax = np.tile(np.where((self.rule == "greville") & (self._width > 1), np.nan, self._width / 2), (shape[0], 1))
        edges = self.ages.edges[:3].tolist()
        if edges[:2] == [0, 1]:
            ax[:, 0] = self._by_sex(_FIRST_YEAR[self.infant, measure], first)
        if edges == [0, 1, 5]:
            if measure == "mx" and self.infant == "andreev-kingkade":
                first, measure = first / (1 + (1 - ax[:, 0]) * first), "qx"
            ax[:, 1] = self._by_sex(_ONE_TO_FOUR[measure], first)
        if edges[:2] == [0, 5]:
            ax[:, 0] = 0.75  # Most deaths under five fall in the first year.
        return np.where(np.isnan(self.given), ax, self.given)

    def _by_sex(self, pieces_by_sex: tuple[list, list], value: Array) -> Array:
        def line(pieces: list) -> Array:
            start, intercept, slope = np.array(pieces).T
            piece = np.searchsorted(start, value, side="right") - 1
            return intercept[piece] + slope[piece] * value

        return (1 - self.male) * line(pieces_by_sex[0]) + self.male * line(pieces_by_sex[1])

    def _log_slope(self, mx: Array) -> Array:
        """The slope of ln m between each interval's neighbours; at an end, between it and its one neighbour."""
        middle = self.ages.start + self._width / 2
        position = np.arange(len(middle))
        before, after = np.maximum(position - 1, 0), np.minimum(position + 1, len(middle) - 1)
        with np.errstate(all="ignore"):
            logs = np.log(mx)
            slope = (logs[:, after] - logs[:, before]) / (middle[after] - middle[before])
            backward = (logs - logs[:, before]) / (middle - middle[before])
        slope = np.where(np.isnan(mx[:, after]), backward, slope)
        return np.where(np.isfinite(slope), slope, 0).clip(-2 / self._width, 2 / self._width)


def _greville_share(load: Array | float, rise: Array) -> Array:
    """ax as a share of the width. `rise` is that of ln m across the interval."""
    return 0.5 - (load - rise) / 12


def _last_greville_force(rise: Array) -> Array:
    qx = _LAST_GREVILLE / (1 + (1 - _greville_share(_LAST_GREVILLE, rise)) * _LAST_GREVILLE)
    return np.fmin(-np.log1p(-qx), _MOST_GREVILLE_FORCE * _LAST_GREVILLE)


def _high_force(load: Array, rise: Array) -> Array:
    kept = ((_FIRST_CONSTANT - load) / (_FIRST_CONSTANT - _LAST_GREVILLE)).clip(min=0)
    return load + kept * (_last_greville_force(rise) - _LAST_GREVILLE)


def _greville_load(qx: Array, force: Array, rise: Array) -> Array:
    """The load that gives this probability: the root of Greville's quadratic, or the inverse of `_high_force`."""
    linear = 1 - qx * (0.5 - rise / 12)
    root = 2 * qx / (linear + np.sqrt(linear**2 - qx**2 / 3))
    low = np.maximum(root, force / _MOST_GREVILLE_FORCE)
    joint = _last_greville_force(rise)
    kept = ((_FIRST_CONSTANT - force) / (_FIRST_CONSTANT - joint)).clip(min=0)
    return np.where(force <= joint, low, force - kept * (joint - _LAST_GREVILLE))


def separation_of(ages: Ages, sex: str) -> Separation:
    return Separation(ages, {"female": 0.0, "male": 1.0}.get(sex, 0.5))


def complete(rows: Array, ages: Ages, mx: Array, qx: Array, ax: Array) -> Block:
    """The remaining columns. In an open interval qx is 1 and ax is the life expectancy."""
    survivors = np.cumprod(np.column_stack([np.ones(len(qx)), 1 - qx[:, :-1]]), axis=1)
    with np.errstate(all="ignore"):
        years_each = np.where(qx == 1, 0, (1 - qx) * ages.width) + qx * ax
        # Worked from the end, so that it stays defined after the survivors have run out.
        ex = years_each.T.copy()
        ex[-1] = np.where(qx[:, -1] == 1, ex[-1], np.nan)
        for position in range(len(ages) - 2, -1, -1):
            ex[position] += (1 - qx[:, position]) * ex[position + 1]
        columns = (mx, qx, ax, survivors, survivors * qx, survivors * years_each, survivors * ex.T, ex.T)
    return Block(rows, ages, dict(zip(COLUMNS, columns, strict=True)))
