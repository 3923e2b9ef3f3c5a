"""The continuous distributions of scipy.stats as curves: of the age at childbearing, and of the age at death.

All get their starts in one way. A grid of shapes is laid over the distribution's domain, each shape is moved and
stretched to the schedule's mean and variance, and those that then lie nearest to the schedule are the starts.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import product
from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.errors import InputError, unknown
from prodemog_core.models.base import Parameter, Setting
from prodemog_core.models.curves import Curve, FertilityCurve, MortalityLaw
from prodemog_core.models.observed import Moments, Observed
from prodemog_core.models.subjects import Subject

SCIPY = "scipy"
_SIZES = np.array([0.02, 0.15, 0.4, 0.7, 1.3, 2.2, 3.5, 6, 12, 40])  # Of shapes. At just 1, many are degenerate.
_LARGEST_SHAPE = 500.0  # Some densities overflow not far beyond.
_USUAL_LOC = (-200.0, 300.0)  # Beyond these a curve is only creeping towards a limiting one.
_TAIL = 0.002  # Left out of a shape's moments at each end, so that every distribution has some.
_STARTS = 3
_WORST_SUITED = 1.25  # Times the normal's loss.
_BY_SERIES = ("ncf", "nct", "ncx2", "rice", "tukeylambda")  # scipy iterates for each value, and a fit may take seconds.
_CELLS_AT_ONCE = 1_000_000

_BELL = 27.4, 0.21  # The median and log-spread of a typical fertility schedule, whose mean is 28 and deviation 6.


def is_from_scipy(thing: object) -> bool:
    """Whether it is a distribution of any sort. This does not import scipy.stats, which is slow."""
    return any(kind.__module__.startswith("scipy.stats") for kind in type(thing).__mro__)


def distribution_named(name: str) -> Any:
    from scipy import stats

    known = {key.lower(): each for key, each in vars(stats).items() if isinstance(each, stats.rv_continuous)}
    if isinstance(vars(stats).get(name.lower()), stats.rv_discrete):
        return vars(stats)[name.lower()]  # To be refused for what it is.
    if name.lower() not in known:
        raise unknown("distribution of scipy.stats", name, known)
    return known[name.lower()]


def curves_of(distribution: Any) -> tuple[Curve, ...]:
    """One for each subject in which a distribution means something."""
    from scipy import stats

    unfrozen = getattr(distribution, "dist", distribution)
    if isinstance(unfrozen, stats.rv_discrete):
        raise InputError(f"The distribution {unfrozen.name} is discrete, but a curve of age needs a continuous one.")
    if not isinstance(unfrozen, stats.rv_continuous):
        raise InputError(f"Give a distribution such as scipy.stats.gamma, not a {type(distribution).__name__}.")
    if unfrozen is not distribution:
        raise InputError(
            f"The distribution {unfrozen.name} is frozen, so it has no parameters to estimate. Give it without "
            f"brackets, as scipy.stats.{unfrozen.name}."
        )
    return _curves_of(distribution)


@lru_cache(maxsize=256)
def _curves_of(distribution: Any) -> tuple[Curve, ...]:
    family = _Family.of(distribution)
    return _fertility_curve(family), _mortality_law(family)


@cache
def suited_distributions(subject: Subject) -> list[Any]:
    """Those that are quick to fit, and have a shape that is not far worse than the normal's on typical schedules."""
    from scipy import stats

    if not any(curve.subject == subject.name for curve in curves_of(stats.norm)):
        return []
    block = subject.typical(Ages(np.arange(30, 96)))
    assert block is not None
    observed = subject.observed(block.ages, subject.measure, block[subject.measure][:: len(block) // 4].T)
    loss = subject.default_loss(subject.measure, has_counts=False)

    def misfit(distribution: Any) -> float:
        curve: Any = next(each for each in curves_of(distribution) if each.subject == subject.name)
        with np.errstate(all="ignore"):
            fitted = subject.rate_at(curve, block.ages.middle, curve.starts(observed)[0])
            return float(np.median(np.square(loss.of(observed.rate, fitted, None)).sum(axis=0)))

    known = [each for _, each in sorted(vars(stats).items()) if isinstance(each, stats.rv_continuous)]
    most = _WORST_SUITED * misfit(stats.norm)
    return [each for each in known if _is_quick(each) and misfit(each) <= most]


def _has_own(distribution: Any, method: str) -> bool:
    """Where a distribution lacks one, scipy falls back on slow numerical work."""
    from scipy import stats

    return getattr(type(distribution), method) is not getattr(stats.rv_continuous, method)


def _is_quick(distribution: Any) -> bool:
    pdf, cdf, sf, ppf = (_has_own(distribution, method) for method in ("_pdf", "_cdf", "_sf", "_ppf"))
    is_explicit = pdf and cdf and (sf or ppf) and distribution.name not in _BY_SERIES
    are_estimated = all(isinstance(each, Parameter) for each in _shapes(distribution))
    return is_explicit and distribution.numargs <= 2 and are_estimated


def _shapes(distribution: Any) -> Iterator[Parameter | Setting]:
    """A whole number cannot be estimated, so it is a setting."""
    names = re.findall(r"\w+", distribution.shapes or "")
    stated = {each.name: each for each in getattr(distribution, "_shape_info", list)()}
    for name in names:
        if name in stated and stated[name].integrality:
            yield Setting(name, "Shape, a whole number", 5)
            continue
        if name in stated:
            low, high = np.round(stated[name].domain, 12).tolist()
        else:
            takes_negatives = not np.isnan(distribution.support(*(-0.5 if each == name else 1.5 for each in names))[0])
            low, high = -math.inf if takes_negatives else 0, math.inf
        yield Parameter(name, "Shape", low, high, usual=(max(low, -_LARGEST_SHAPE), min(high, _LARGEST_SHAPE)))


@frozen(eq=False, slots=False)
class _Family:
    """A distribution whose methods take a curve's values by name."""

    distribution: Any
    name: str
    shapes: tuple[Parameter | Setting, ...]

    @classmethod
    def of(cls, distribution: Any) -> _Family:
        from scipy import stats

        name = re.sub(r"[^\w-]+", "-", distribution.name).strip("-") or "distribution"
        is_scipys = vars(stats).get(name) is distribution
        return cls(distribution, f"{SCIPY}:{name}" if is_scipys else name, tuple(_shapes(distribution)))

    def at(self, method: str, age: Any, values: Values) -> Array:
        shapes = [values[item.name] for item in self.shapes]
        try:
            return getattr(self.distribution, method)(age, *shapes, loc=values["loc"], scale=values["scale"])
        except OverflowError:  # Some raise for the whole array where one value is too large.
            return np.full(np.broadcast(age, *shapes, values["loc"], values["scale"]).shape, np.nan)

    def log_alive(self, age: Any, values: Values) -> Array:
        # The logsf that a distribution inherits solves for the median of every value, which takes far longer.
        if _has_own(self.distribution, "_logsf"):
            return self.at("logsf", age, values)
        return np.log(self.at("sf", age, values))

    def hazard(self, age: Array, values: Values) -> Array:
        alive = self.log_alive(age, values)
        return np.where(alive == -np.inf, np.inf, np.exp(self.at("logpdf", age, values) - alive))

    def declared(self, *first: Parameter) -> dict[str, Any]:
        has_an_end = math.isfinite(self.distribution.a) or math.isfinite(self.distribution.b)
        placing = [
            Parameter("loc", "Location: the age from which x is counted", usual=_USUAL_LOC, kink=has_an_end),
            Parameter("scale", "Scale in years", lower=0),
        ]
        return {
            "parameters": [*first, *placing, *(item for item in self.shapes if isinstance(item, Parameter))],
            "settings": [item for item in self.shapes if isinstance(item, Setting)],
            "reference": "scipy.stats" if ":" in self.name else "",
        }

    def written(self, method: str, age: str) -> str:
        arguments = ", ".join([age, *(item.name for item in self.shapes), "loc", "scale"])
        return f"{self.name.rpartition(':')[2]}.{method}({arguments})"

    def placed(self, mean: Any, deviation: Any, held: Values) -> dict[str, Array]:
        """Each shape of the grid, with this mean and standard deviation: by shape and schedule."""
        grid = _grid(self, tuple((item.name, held[item.name]) for item in self.shapes if item.name in held))
        scale = deviation / grid["deviation"][:, None]
        placed = {"loc": mean - scale * grid["mean"][:, None], "scale": scale}
        return placed | {item.name: np.broadcast_to(grid[item.name][:, None], scale.shape) for item in self.shapes}


@lru_cache(maxsize=512)
def _grid(family: _Family, held: tuple[tuple[str, float], ...]) -> dict[str, Array]:
    """Shapes from all over the domain, with the mean and standard deviation of each."""
    step = 1 if len(family.shapes) <= 2 else 3
    choices = [[dict(held)[each.name]] if each.name in dict(held) else _trials(each, step) for each in family.shapes]
    table = np.array(list(product(*choices)), float)
    shapes = {item.name: table[:, place] for place, item in enumerate(family.shapes)}
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        low, high = (np.broadcast_to(end, len(table)) for end in family.distribution.support(*shapes.values()))
        edges = _spanning(low, high)
        age = (edges[1:] + edges[:-1]) / 2
        mass = np.nan_to_num(family.at("pdf", age, shapes | {"loc": 0, "scale": 1}) * np.diff(edges, axis=0), posinf=0)
        amount = np.diff(np.clip(mass.cumsum(axis=0) / mass.sum(axis=0), _TAIL, 1 - _TAIL), axis=0, prepend=_TAIL)
        moments = Moments.of(age, amount)
    if not (is_valid := moments.variance > 0).any():
        raise InputError(f"{family.name} is not defined for these shapes")
    found = shapes | {"mean": moments.mean, "deviation": np.sqrt(moments.variance)}
    return {name: each[is_valid] for name, each in found.items()}


def _trials(shape: Any, step: int) -> Array:
    sizes = _SIZES[step // 2 :: step]
    if math.isfinite(shape.lower) and math.isfinite(shape.upper):
        return shape.lower + (shape.upper - shape.lower) * sizes / (1 + sizes)
    return shape.lower + sizes if math.isfinite(shape.lower) else np.r_[-sizes[-2::-1], sizes[:-1]]


def _spanning(low: Array, high: Array) -> Array:
    """Points across each support, by point and support, closest near its ends or else near zero."""
    line = np.linspace(-1, 1, 161)[:, None]
    reach = np.exp(2 * np.sinh(2 * line))
    return np.select(
        [np.isfinite(low) & np.isfinite(high), np.isfinite(low), np.isfinite(high)],
        [low + (high - low) * reach / (1 + reach), low + reach, high - reach[::-1]],
        np.sinh(7 * line) / 2,
    )


def _misfits(curve: Callable[[Array, Values], Array], candidates: Values, observed: Observed) -> tuple[Array, Array]:
    """By candidate and schedule: the sums of squares of the errors, and of the errors in logarithms."""
    age, rate = observed.age.reshape(-1, 1, 1), observed.rate.reshape(len(observed.rate), 1, -1)
    count = len(candidates["loc"])
    sums = []
    for part in np.array_split(np.arange(count), min(count, 1 + count * rate.size // _CELLS_AT_ONCE)):
        fitted = curve(age, {name: each[part] for name, each in candidates.items()})
        errors = np.where(rate >= 0, fitted - rate, 0), np.where(rate > 0, np.log(fitted / rate), 0)
        sums.append(np.square(errors).sum(axis=1))
    squares, logarithms = np.nan_to_num(np.concatenate(sums, axis=1), nan=np.inf, posinf=np.inf)
    return squares, logarithms


def _nearest(candidates: Values, misfit: Array, count: int) -> list[dict[str, Array]]:
    schedules = np.arange(misfit.shape[1])
    misfit = np.where((candidates["loc"] < _USUAL_LOC[0]) | (candidates["loc"] > _USUAL_LOC[1]), np.inf, misfit)
    best = misfit.argsort(axis=0, kind="stable")[:count]
    return [{name: each[rank, schedules] for name, each in candidates.items()} for rank in best]


def _joined(several: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([each[name] for each in several]) for name in several[0]}


def _fertility_curve(family: _Family) -> FertilityCurve:
    def rate(age: Array, /, **values: Any) -> Array:
        return values["tfr"] * family.at("pdf", age, values)

    def integral(age: Array, /, **values: Any) -> Array:
        return values["tfr"] * family.at("cdf", age, values)

    def with_moments(moments: Moments, held: Values, stretch: float = 1) -> dict[str, Array]:
        placed = family.placed(moments.mean, stretch * np.sqrt(moments.variance), held)
        return placed | {"tfr": np.broadcast_to(moments.total, placed["loc"].shape)}

    def initial(moments: Moments, /, **held: Any) -> dict[str, Array]:
        """With the shape that is nearest to a bell which leans a little to the right."""
        candidates, age = with_moments(Moments(1.0, 28.0, 36.0), held), np.arange(10.5, 55)
        median, spread = _BELL
        bell = np.exp(-((np.log(age / median) / spread) ** 2) / 2) / (age * spread * math.sqrt(2 * math.pi))
        shape = _nearest(candidates, _misfits(rate_of, candidates, Observed(age, age, bell, age))[0], 1)[0]
        stretch = np.sqrt(moments.variance) / 6
        placing = {"loc": moments.mean + (shape["loc"][0] - 28) * stretch, "scale": shape["scale"][0] * stretch}
        return {name: each[0] for name, each in shape.items()} | placing | {"tfr": moments.total}

    def rate_of(age: Array, values: Values) -> Array:
        return rate(age, **values)

    def starts(observed: Observed, /, **held: Any) -> list[dict[str, Array]]:
        # The wider ones are for a loss under which the curve must reach every birth.
        candidates = _joined([with_moments(observed.moments, held, stretch) for stretch in (1, 1.6)])
        squares, logarithms = _misfits(rate_of, candidates, observed)
        return [*_nearest(candidates, squares, _STARTS), *_nearest(candidates, logarithms, 1)]

    return FertilityCurve(
        family.name,
        description="A distribution of the age at childbearing.",
        formula=f"f(x) = tfr·{family.written('pdf', 'x')}",
        rate=rate,
        integral=integral if _has_own(family.distribution, "_cdf") else None,
        initial=initial,
        starts=starts,
        support=(-math.inf, math.inf),
        **family.declared(Parameter("tfr", "Total fertility rate", lower=0)),
    )


def _mortality_law(family: _Family) -> MortalityLaw:
    def hazard(age: Array, /, **values: Any) -> Array:
        return family.hazard(age, values)

    def survival(age: Array, /, **values: Any) -> Array:
        return np.exp(family.log_alive(age, values) - family.log_alive(0.0, values))

    def nearest(observed: Observed, held: Values, count: int) -> list[dict[str, Array]]:
        # Data that start late, or stop early, understate the spread of all deaths.
        mean, deviation = observed.moments.mean, np.sqrt(observed.moments.variance)
        candidates = _joined(
            [
                family.placed(mean + shift * stretch * deviation, stretch * deviation, held)
                for stretch, shift in [(1, 0), *product((1.5, 3, 10), (-0.6, 0, 1.5))]
            ]
        )
        return _nearest(candidates, _misfits(family.hazard, candidates, observed)[1], count)

    return MortalityLaw(
        family.name,
        description="A distribution of the age at death, less any part of it that lies before birth.",
        formula=f"l(x) = {family.written('sf', 'x')} / {family.written('sf', '0')}",
        hazard=hazard,
        survival=survival,
        initial=lambda observed, /, **held: nearest(observed, held, 1)[0],
        starts=lambda observed, /, **held: nearest(observed, held, 2 * _STARTS),
        from_age=15,
        **family.declared(),
    )
