"""The integral of a rate that may start or stop abruptly, at an age that differs from schedule to schedule.

It is Gauss-Legendre on fixed panels. Where the rate leaves zero with a jump, a corner or a pole, that age is found by
repeated division, and the panels beside it are integrated anew on pieces that shrink towards it. What is left under the
last piece is taken as a power of the distance, so that it is the sum of a geometric series.
"""

from collections.abc import Callable

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.models.calling import columns
from prodemog_core.numerics import panel_nodes

Rate = Callable[[Array, Values], Array]
QUICK, FINE, FINEST = 2, 5, 11
"""Nodes to a panel. The optimiser uses the first, and each of the others checks the one before."""

_ABRUPT = 1e-6  # A first rate above this share of the peak. Lower would spend time on curves that merely underflow.
_PIECES = 3.0 ** np.arange(-14, 1)  # Shorter ones would be lost in the rounding of an age.
_PANELS_REDONE = 3  # Further off, a pole no longer troubles the plain rule.


def integrator(rate: Rate, edges: Array, grid: Array, order: int) -> Callable[[Values], Array]:
    """A function from parameters to the integrals between neighbouring edges. Panels also end at the `grid`'s ages."""
    margin = 0 if order < FINE else 2  # An end just outside the edges matters too.
    first, stop = np.searchsorted(grid, edges[0], "right"), np.searchsorted(grid, edges[-1])
    cuts = np.union1d(edges, grid[max(first - margin, 0) : stop + margin])
    firsts, end = np.searchsorted(cuts, edges[:-1]), np.searchsorted(cuts, edges[-1])
    if order >= FINE:

        @np.errstate(invalid="ignore")
        def integrals(values: Values) -> Array:
            return np.add.reduceat(by_panel(rate, cuts, values, order)[0, :end], firsts)

        return integrals
    nodes, weights = panel_nodes(cuts, order)
    return lambda values: np.add.reduceat(rate(nodes.ravel(), values) * weights.reshape(-1, 1), order * firsts)


def by_panel(rate: Rate, cuts: Array, values: Values, order: int = FINE, powers: int = 1) -> Array:
    """The integrals of the rate times 1, age, age², …, by power, panel and schedule."""
    nodes, weights = panel_nodes(cuts, order)
    rates = rate(nodes.ravel(), values)
    with np.errstate(all="ignore"):
        found = np.array([weights * nodes**power for power in range(powers)])[:, :, None]
        found = (found @ rates.reshape(*nodes.shape, -1))[:, :, 0]
        for way in (1, -1):
            _mend_end(rate, values, cuts[::way], nodes.ravel()[::way], rates[::way], found[:, ::way], order)
    return found


def _mend_end(rate: Rate, values: Values, cuts: Array, age: Array, rates: Array, found: Array, order: int) -> None:
    """Correct `found` where the rate first leaves zero. The ages may run either way."""
    first = (rates > 0).argmax(axis=0)
    is_abrupt = (first > 0) & (rates[first, np.arange(len(first))] > _ABRUPT * np.fmax.reduce(rates))
    if not len(abrupt := np.flatnonzero(is_abrupt)):
        return
    own, first = columns(values, abrupt), first[abrupt]
    end = _last_zero(rate, own, age[first - 1], age[first])
    panel = np.searchsorted(np.abs(cuts - cuts[0]), np.abs(end - cuts[0]), "right") - 1
    before = np.zeros((len(found), len(abrupt)))
    for later in panel + np.arange(_PANELS_REDONE)[:, None]:
        exists = later < len(cuts) - 1
        so_far = _from_end(rate, own, end, cuts[np.minimum(later + 1, len(cuts) - 1)], order, len(found))
        found[:, later[exists], abrupt[exists]] = (so_far - before)[:, exists]
        before = so_far


def _last_zero(rate: Rate, values: Values, zero: Array, positive: Array) -> Array:
    each = np.arange(len(zero))
    for _ in range(12):  # Sixteen parts at a time, down to the rounding of an age.
        age = np.linspace(zero, positive, 17)
        first = np.vstack([rate(age[1:-1], values) > 0, each >= 0]).argmax(axis=0)
        zero, positive = age[first, each], age[first + 1, each]
    return zero


def _from_end(rate: Rate, values: Values, end: Array, to: Array, order: int, powers: int) -> Array:
    nodes, weights = panel_nodes(_PIECES, order)
    age = end + nodes.reshape(-1, 1) * (to - end)
    amounts = np.where(age == end, 0, rate(age, values)) * weights.reshape(-1, 1) * np.abs(to - end)
    nearest, next_nearest = amounts[:order].sum(axis=0), amounts[order : 2 * order].sum(axis=0)
    rest = np.where(nearest < next_nearest, nearest**2 / (next_nearest - nearest), np.where(nearest > 0, np.inf, 0))
    is_rounding = nearest < 1e-12 * amounts.sum(axis=0)  # As where a polynomial touches zero. It is no pole.
    rest = np.where((np.abs(to - end) > 1e-7) & ~is_rounding, rest, 0)
    return np.array([(amounts * age**power).sum(axis=0) + rest * end**power for power in range(powers)])
