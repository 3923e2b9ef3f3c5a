"""Checks of forecasters.

How one follows a trend is seen from two pasts that end alike and differ only in their slope. What it takes from
elsewhere, such as a pace that is common to all countries, then cancels out.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import cached_property
from itertools import product

import numpy as np
from attrs import evolve, frozen

from prodemog_core import Ages, Array, Forecaster, History, InputError, Outlook, Schedules, schedules
from prodemog_core.forecasting.history import series_in
from prodemog_core.forecasting.jobs import Band, Method, Sampling, jobs_for
from prodemog_core.models.curves import Curve
from prodemog_core.models.subjects import SUBJECTS
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import Fault, Inapplicable, Remark
from prodemog_registry.checks.suite import Suite, accepted
from prodemog_registry.registry import default_registry

_YEARS, _SAMPLING = 20, Sampling(paths=100)
_AGES = {"mortality": [(0, 100), (50, 100), (65, 100), (80, 100), (65, 90), (0, 15)], "fertility": [(15, 50), (20, 45)]}
_SLOPE = 0.01  # A year, either side of the usual.


@frozen
class Past:
    """Two made-up populations, of which `which` is forecast.

    Their log rates change by `trend` a year: by `tilt` more at the first age, and by as much less at the last.
    """

    subject: str
    first_age: float
    last_age: float
    width: int = 1
    step: int = 1
    periods: int = 30
    trend: float = -0.01
    tilt: float = 0
    shocks: float = 0.01
    people: float = 1e6
    has_exposure: bool = True
    which: int = 0

    @property
    def ages(self) -> Ages:
        edges = np.union1d(np.arange(self.first_age, self.last_age, self.width), self.last_age)
        if self.subject == "fertility":
            return Ages(edges)
        return Ages(np.union1d(edges, [1] * (self.first_age == 0) + [np.inf] * (self.last_age == 100)))

    def schedules(self) -> Schedules:
        random, ages = np.random.default_rng(0), self.ages
        age, before = ages.start + np.minimum(ages.width, 5) / 2, self.step * np.arange(self.periods)[::-1]
        if self.subject == "mortality":
            shape, count, key, labels = specimens.death_rates(age), "deaths", "sex", specimens.SEXES
        else:
            shape, count = 0.1 * np.exp(-(np.log(age / 29) ** 2) / 0.07), "births"
            key, labels = "region", ("north", "south")
        walk = np.cumsum(random.normal(0, self.shocks, self.periods))
        logs = (walk - walk[-1])[:, None] - np.outer(before, self.trend + self.tilt * _youth(ages))
        rates = np.concatenate([level * shape * np.exp(logs) for level in (0.85, 1.15)])
        exposure = np.full(rates.shape, self.people)
        events = random.poisson(rates * exposure)
        columns = (
            {count: events, "exposure": exposure}
            if self.has_exposure
            else {SUBJECTS[self.subject].measure: events / exposure}
        )
        return schedules(
            ages, keys={key: np.repeat(labels, self.periods), "year": np.tile(2020 - before, 2)}, **columns
        )

    def __str__(self) -> str:
        kind = "periods of five years" if self.step > 1 else "years"
        more = " with no exposure" * (not self.has_exposure) + " with zeros" * (self.people < 1e4)
        return f"{self.periods} {kind} at ages {self.ages}{more}"


def _youth(ages: Ages) -> Array:
    return np.interp(ages.start, ages.start[[0, -1]], [1, -1])


class ForecasterChecks(Suite):
    model: Forecaster
    at_other_settings = ("paths-surround-the-forecast", "follows-a-steady-trend")

    def _forecast(self, case: Past) -> tuple[History, Outlook]:
        forecaster = self.model
        carried = self._simplest_curve() if forecaster.carries_models else None
        method = Method(forecaster.name, forecaster, self.settings, carried, carried.values() if carried else {})
        data = evolve(case, periods=max(case.periods, forecaster.fewest_periods)).schedules()
        job = jobs_for(method, series_in(data, SUBJECTS[case.subject]), _YEARS, _SAMPLING)[case.which]
        if isinstance(job, str):
            raise Fault(f"It cannot be given an ordinary past: {job}.")
        return job.past, job.outlook()  # The core itself refuses wrong shapes, and rates that are not possible.

    def _simplest_curve(self) -> Curve:
        curves = [entry.model for entry in default_registry().search("curve", self.model.subject, "prodemog")]
        return min((each for each in curves if isinstance(each, Curve)), key=lambda each: len(each.parameters))

    @cached_property
    def _ordinary(self) -> tuple[Past, History, Outlook]:
        """The first past that it takes, with its forecast."""
        subject, from_age = self.model.subject, math.ceil(self.model.from_age)
        spans = dict.fromkeys((max(first, from_age), last) for first, last in _AGES.get(subject, ()) if from_age < last)
        if not spans:
            raise Inapplicable(f"There are no made-up series of {subject} from age {from_age}.")
        grids = product([(1, 1, 30), (5, 1, 30), (5, 5, 8)], spans)
        ((case, found),) = self.ordinary(
            [Past(subject, *span, *grid) for grid, span in grids], self._forecast, most=1
        ).items()
        return case, *found

    @cached_property
    def _both_populations(self) -> list[tuple[History, Outlook]]:
        case = self._ordinary[0]
        return list(accepted([case, evolve(case, which=1)], self._forecast).values())

    def exercise(self) -> None:
        case = self._ordinary[0]
        accepted([evolve(case, which=1), case], self._forecast)

    def check_starts_from_the_past(self) -> None:
        for past, outlook in self._both_populations:
            _require_no_jump(
                past, outlook, "Give rates per person-year, beginning with the step after the past's last."
            )

    def check_keeps_the_age_pattern(self) -> None:
        for past, outlook in self._both_populations:
            change = np.abs(np.log(outlook.rates[0] / past.rates[-1]))
            if not _mean_by_age(past, change) < 0.11 + 0.01 * past.step:
                at = int(np.nanargmax(change * (_weights(past) > 0)))
                raise Fault(
                    f"In the first step the rates jump to another age pattern: at age {past.ages.label(at)}, from "
                    f"{past.rates[-1, at]:.3g} to {outlook.rates[0, at]:.3g}. Start from the last observed rates."
                )

    def check_paths_surround_the_forecast(self) -> None:
        case, past, outlook = self._ordinary
        if not np.ptp(past.index(outlook.paths)[:, -1]) > 0:
            raise Fault("All its paths are the same, so its intervals are empty. Add errors from `draws`.")
        # With a steady trend the paths are close together, so that a slip of one step shows.
        for each in (outlook, self._forecast(evolve(_steady(case), trend=-0.02, shocks=0.003))[1]):
            below = (past.index(each.paths) < past.index(each.rates)).mean(axis=0)
            if (np.abs(below - 0.5) > 0.3).any():
                share = below[np.abs(below - 0.5).argmax()]
                raise Fault(f"{share:.0%} of the paths lie below the forecast. Centre their errors on it.")
            if _mean_by_age(past, np.abs(np.sign(each.paths - each.rates).mean(axis=0))).max() > 0.6:
                raise Fault("Age by age, most paths lie to one side of the forecast. Centre their errors on it.")

    def check_intervals_widen(self) -> None:
        _, past, outlook = self._ordinary
        band = Band.of(past.index(outlook.rates), past.index(outlook.paths), _SAMPLING.level)
        first, last = (band.upper - band.lower)[[0, -1]]
        story = f"The interval of {past.index_name} is {first:.3g} wide after one step and {last:.3g} at the end."
        if not last > 1.25 * first:
            raise Fault(f"{story} Let errors build up along each path, as `draws.walk` does.")
        if first > 0.5 * band.central[0]:
            raise Fault(f"{story} The past has moved by about 1% a year. Check the scale of the errors.")

    def _years_of_trend(self, case: Past, by: str = "trend") -> Array:
        """How many years' worth of a steady trend, or of its tilt, the forecast has taken at each step."""
        usual = getattr(case, by)
        (past, steeper), (_, flatter) = (
            self._forecast(evolve(case, **{by: usual + each})) for each in (_SLOPE, -_SLOPE)
        )
        gap = np.log(steeper.rates / flatter.rates) / (2 * _SLOPE)
        if by == "trend":
            return _mean_by_age(past, gap)
        youth = _youth(past.ages) - _mean_by_age(past, _youth(past.ages))
        return _mean_by_age(past, gap * youth) / _mean_by_age(past, youth**2)

    def check_follows_a_steady_trend(self) -> None:
        """It need not follow one. If it does, then with the right sign and timing, by single years and by five."""
        case = _steady(self._ordinary[0])
        found = accepted(dict.fromkeys([case, evolve(case, step=5, periods=8)]), self._years_of_trend)
        for each, taken in found.items():
            if taken[-1] < -1 and self._overshoots_the_past(each):
                raise Fault(
                    f"Given {each} with a steady trend, it runs against the trend. Check the sign of its drift."
                )
            _require_on_time(each, taken)
        ends = [taken[-1] for taken in found.values()]
        if ends[0] > 2 and self._years_of_trend(case, "tilt")[-1] < -0.6 * ends[0]:
            raise Fault(
                "It gives the old the trend of the young, and the young that of the old. Check the order of ages."
            )
        if case.subject == "mortality":
            past, outlook = self._forecast(case)
            if past.index(outlook.rates[-1]) < past.index(past.rates[len(past.rates) // 3]):
                raise Fault("After a steady fall in mortality, it forecasts a steep rise. Check the sign of its trend.")
        if ends[0] < -1:
            raise Remark("It goes back towards the past's mean, and does not follow a trend.")
        if max(ends) > 2 and np.ptp(ends) > 2.5 + 0.15 * max(ends):
            yearly, by_fives = found.values()
            # A trend may fade by steps, unless the model says that it does so by years.
            is_by_steps = np.allclose(yearly[: len(by_fives)], by_fives / 5, rtol=0.1)
            says_years = any(re.search(r"\b(a|each|per) year|yearly", item.meaning) for item in self.model.settings)
            raise (Remark if is_by_steps and not says_years else Fault)(
                f"In {_YEARS} years it takes {ends[0]:.1f} years' worth of a steady trend from yearly data, but "
                f"{ends[1]:.1f} from five-yearly. A step is `past.step` years long, in a drift and in its damping."
            )

    def _overshoots_the_past(self, case: Past) -> bool:
        """A return to the mean also turns against a trend, but it stays within the past, however short that is."""
        short = evolve(case, periods=max(4, self.model.fewest_periods))
        with suppress(InputError):
            return bool(self._years_of_trend(short)[-1] < -1.05 * short.step * (short.periods - 1))
        return True

    def check_takes_groups_and_periods(self) -> None:
        case, single_years, by_single_years = self._ordinary
        grouped, periods = evolve(case, width=5), evolve(case, width=5, step=5, periods=8)
        found = accepted([grouped, periods], self._forecast)
        cure = "A group's rate is per person-year too: weight it by `past.ages.width` in any total."
        if grouped in found:
            _require_no_jump(*found[grouped], cure)
            changes = [
                past.index(outlook.rates[-1]) / past.index(past.rates[-1]) - 1
                for past, outlook in ((single_years, by_single_years), found[grouped])
            ]
            if not abs(changes[0] - changes[1]) < 0.01 + 0.3 * abs(changes[0]):
                raise Fault(
                    f"In {_YEARS} years the {single_years.index_name} changes by {changes[0]:+.1%} from single years "
                    f"of age, but by {changes[1]:+.1%} from the like in groups. {cure}"
                )
        if periods in found:
            _require_no_jump(*found[periods], "A step is as long as the past's periods: see `past.step`.")

    def check_takes_zeros(self) -> None:
        accepted([evolve(self._ordinary[0], people=2000)], self._forecast)

    def check_takes_rates_alone(self) -> None:
        for found in accepted([evolve(self._ordinary[0], has_exposure=False)], self._forecast).values():
            _require_no_jump(*found, "Without counts, `past.exposure` is None.")


def _steady(case: Past) -> Past:
    """Mortality falls in both pasts, since a model may well rule out a rise."""
    return evolve(case, trend=-0.015 * (case.subject == "mortality"), shocks=0.0002, people=1e11)


def _weights(past: History) -> Array:
    """With rarer events, chance alone would move a rate by several per cent."""
    rates = past.rates[-1]
    return np.sqrt(rates) * (rates > min(0.001, rates.max() / 2))


def _mean_by_age(past: History, values: Array) -> Array:
    weights = _weights(past)
    return np.average(values[..., weights > 0], axis=-1, weights=weights[weights > 0])


def _require_no_jump(past: History, outlook: Outlook, cure: str) -> None:
    last, first = past.index(past.rates[-1]), past.index(outlook.rates[0])
    if not abs(first / last - 1) < 0.08 + 0.02 * past.step:
        raise Fault(f"On ages {past.ages}, the {past.index_name} jumps from {last:.3g} to {first:.3g} at once. {cure}")


def _require_on_time(case: Past, taken: Array) -> None:
    """A trend may be taken in part, and may fade. It may not be outrun, nor start late or early."""
    first, second, third = np.diff(taken[:3], prepend=0) / case.step
    is_late = (second > 0.3 and first < 0.5 * second) or first < -10
    is_early = first > 1.3 or (third > 0.2 and first > 1.6 * second**2 / third)
    if is_late or is_early or taken[-1] > 1.25 * _YEARS:
        raise Fault(
            f"Given {case} with a steady trend, it takes {taken[0]:.1f} years' worth of it after {case.step} and "
            f"{taken[-1]:.1f} after {_YEARS}. The first step lies one period after the past's last, and each is "
            "`past.step` years long."
        )
