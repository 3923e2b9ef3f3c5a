"""Checks of forecasters."""

from functools import cached_property

import numpy as np

from prodemog_core import Ages, Forecaster, History, Outlook, Schedules, schedules
from prodemog_core.forecasting.history import series_in
from prodemog_core.forecasting.jobs import Band, Job, Method, Sampling, jobs_for
from prodemog_core.models.curves import Curve
from prodemog_core.models.subjects import SUBJECTS
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import Fault, Inapplicable
from prodemog_registry.registry import default_registry

_YEARS, _SAMPLING = 20, Sampling(paths=100)


def _made_up_past(subject: str, years: int, step: int, width: int, people: float) -> Schedules:
    """Two populations whose rates fall by about one per cent a year, with counts that vary by chance."""
    random, year = np.random.default_rng(0), 2020 - step * np.arange(years)[::-1]
    if subject == "mortality":
        ages = Ages.single(0, 100) if width == 1 else Ages.abridged(100)
        shape, count = specimens.death_rates(ages.start + np.minimum(ages.width, 5) / 2), "deaths"
        keys = {"sex": np.repeat(["female", "male"], years)}
    else:
        ages = Ages(np.arange(15, 51, width))
        shape, count = 0.1 * np.exp(-(np.log(ages.middle / 29) ** 2) / 0.07), "births"
        keys = {"region": np.repeat(["north", "south"], years)}
    trend = np.cumsum(random.normal(-0.01 * step, 0.01, years))
    rates = np.outer(np.outer([0.85, 1.15], np.exp(trend - trend[-1])), shape)
    exposure = np.full(rates.shape, people)
    counts = {count: random.poisson(rates * exposure), "exposure": exposure}
    return schedules(ages, keys=keys | {"year": np.tile(year, 2)}, **counts)


def _require_no_jump(past: History, outlook: Outlook, cure: str) -> None:
    last, first = past.index(past.rates[-1]), past.index(outlook.rates[0])
    if not abs(first / last - 1) < 0.08 + 0.02 * past.step:
        raise Fault(f"On ages {past.ages}, the {past.index_name} jumps from {last:.3g} to {first:.3g} at once. {cure}")


class ForecasterChecks:
    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster = forecaster

    def _job(self, step: int = 1, width: int = 1, people: float = 1e6) -> Job:
        forecaster, subject = self.forecaster, self.forecaster.subject
        if subject not in ("fertility", "mortality"):
            raise Inapplicable(f"There are no made-up series of {subject}.")
        carried = self._simplest_curve() if forecaster.carries_models else None
        method = Method(forecaster.name, forecaster, forecaster.values(), carried, carried.values() if carried else {})
        past = _made_up_past(subject, max(30 // step, forecaster.fewest_periods), step, width, people)
        job = jobs_for(method, series_in(past, SUBJECTS[subject]), _YEARS, _SAMPLING)[0]
        if isinstance(job, str):
            raise Fault(f"It cannot be given an ordinary past: {job}.")
        return job

    def _simplest_curve(self) -> Curve:
        curves = [entry.model for entry in default_registry().search("curve", self.forecaster.subject, "prodemog")]
        return min((each for each in curves if isinstance(each, Curve)), key=lambda each: len(each.parameters))

    @cached_property
    def _ordinary(self) -> tuple[History, Outlook]:
        job = self._job()
        return job.past, job.outlook()  # The core itself refuses wrong shapes, and rates that are not possible.

    def check_starts_from_the_past(self) -> None:
        past, outlook = self._ordinary
        _require_no_jump(past, outlook, "Give rates per person-year, beginning with the step after the past's last.")

    def check_keeps_the_age_pattern(self) -> None:
        past, outlook = self._ordinary
        assert past.exposure is not None
        # With fewer events, chance alone would move a rate by several per cent.
        is_telling = past.rates[-1] * past.exposure[-1] > 1000
        change = np.abs(np.log(outlook.rates[0] / past.rates[-1]))[is_telling]
        if not np.average(change, weights=np.sqrt(past.rates[-1][is_telling])) < 0.12:
            at = int(np.flatnonzero(is_telling)[change.argmax()])
            raise Fault(
                f"In the first year the rates jump to another age pattern: at age {past.ages.label(at)}, from "
                f"{past.rates[-1, at]:.3g} to {outlook.rates[0, at]:.3g}. Start from the last observed rates."
            )

    def check_paths_surround_the_forecast(self) -> None:
        past, outlook = self._ordinary
        paths = past.index(outlook.paths)
        if not np.ptp(paths[:, -1]) > 0:
            raise Fault("All its paths are the same, so its intervals are empty. Add errors from `draws`.")
        below = (paths < past.index(outlook.rates)).mean(axis=0)
        if (np.abs(below - 0.5) > 0.3).any():
            share = below[np.abs(below - 0.5).argmax()]
            raise Fault(f"{share:.0%} of the paths lie below the forecast. Centre their errors on it.")

    def check_intervals_widen(self) -> None:
        past, outlook = self._ordinary
        band = Band.of(past.index(outlook.rates), past.index(outlook.paths), _SAMPLING.level)
        first, last = (band.upper - band.lower)[[0, -1]]
        if not last > 1.25 * first:
            raise Fault(
                f"The interval of {past.index_name} is {first:.3g} wide after one year and {last:.3g} after {_YEARS}. "
                "Let errors build up along each path, as `draws.walk` does."
            )

    def check_repeats_with_its_seed(self) -> None:
        if not np.array_equal(self._ordinary[1].paths, self._job().outlook().paths):
            raise Fault("Two runs give different paths. Take all random numbers from `draws`, and keep no state.")

    def check_takes_groups_and_periods(self) -> None:
        single_years, by_single_years = self._ordinary
        cure = "A group's rate is per person-year too: weight it by `past.ages.width` in any total."
        groups, by_groups = (job := self._job(width=5)).past, job.outlook()
        _require_no_jump(groups, by_groups, cure)
        changes = [
            past.index(outlook.rates[-1]) / past.index(past.rates[-1]) - 1
            for past, outlook in ((single_years, by_single_years), (groups, by_groups))
        ]
        if not abs(changes[0] - changes[1]) < 0.01 + 0.3 * abs(changes[0]):
            raise Fault(
                f"In {_YEARS} years the {groups.index_name} changes by {changes[0]:+.1%} from single years of age, but "
                f"by {changes[1]:+.1%} from the like in groups. {cure}"
            )
        job = self._job(step=5, width=5)
        _require_no_jump(job.past, job.outlook(), "A step is as long as the past's periods: see `past.step`.")

    def check_takes_zeros(self) -> None:
        self._job(people=2000).outlook()
