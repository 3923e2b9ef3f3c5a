"""Checks of projectors."""

from __future__ import annotations

import re
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core import Array, Future, Projector, Schedules, schedules
from prodemog_core.arrays import Values
from prodemog_core.data.schedules import stack
from prodemog_core.models.calling import accepts, required_names
from prodemog_core.models.projectors import ASSUMPTIONS
from prodemog_core.population.assumptions import Assumption
from prodemog_core.population.projection import project
from prodemog_registry.checks.outcome import Fault, Inapplicable, Remark, shown
from prodemog_registry.checks.populations import YEAR, YEARS, Sizes, Steady, require_steady
from prodemog_registry.checks.specimens import SEXES
from prodemog_registry.checks.suite import Suite, accepted, any_accepted

_MIGRANTS = 1000
_RAISED = {"fertility": 1.5, "mortality": 2, "migration": _MIGRANTS, "sex_ratio": 1.4}
_CHANGE = YEAR + 10


class ProjectorChecks(Suite):
    model: Projector
    at_other_settings = ("covers-the-years", "finite-and-not-negative", "accounts-balance", "fits-what-it-reports")

    @cached_property
    def takes(self) -> list[str]:
        return [name for name in ASSUMPTIONS if accepts(self.model.project, name) and name not in self.model.declared]

    def _run(self, population: Schedules, given: dict[str, Any], years: int = YEARS, held: Values | None = None) -> Any:
        assumed = {name: each if isinstance(each, Assumption) else Assumption(each) for name, each in given.items()}
        _, futures, spreads = project(self.model, population, years, assumed, self.settings | dict(held or {}))
        return futures[0], spreads[0]

    def _assumed(self, steady: Steady) -> dict[str, Any]:
        return {name: getattr(steady, name)() for name in self.takes}

    def _future(self, steady: Steady, **changed: Schedules) -> Future:
        return self._run(steady.population, self._assumed(steady) | changed)[0]

    def _bare(self, case: Steady | Sizes, years: int = YEARS, held: Values | None = None) -> Future:
        """With nothing that it can do without."""
        needed = required_names(self.model.project, 2)
        given = self._assumed(case if isinstance(case, Steady) else Steady(5))
        return self._run(case.population, {name: given[name] for name in given if name in needed}, years, held)[0]

    def _steady(self, growth: float) -> list[Steady]:
        if {"fertility", "mortality"} <= set(self.takes):
            return [Steady(width, growth, other) for other, width in product((False, True), (5, 1))]
        return [Steady(width, growth, censuses=3, apart=apart) for width, apart in ((5, 5), (1, 5), (5, 10), (1, 1))]

    @cached_property
    def futures(self) -> dict[Steady | Sizes, Future]:
        """Of each ordinary population that it takes. One for totals is not tried on other ages."""
        of_sizes: dict[Steady | Sizes, Future] = any_accepted([Sizes()], self._bare)
        if any(len(each.ages) == 1 for each in of_sizes.values()):
            return of_sizes | any_accepted([Sizes(0.01)], self._bare)
        return self.ordinary([Sizes(), *self._steady(0.01)], self._bare)

    def exercise(self) -> object:
        with_everything = any_accepted(self._steady(0)[:2], self._with_migrants) if self.takes else {}
        return self.futures, with_everything

    def _with_migrants(self, steady: Steady, migrants: int = _MIGRANTS, form: str = "by age") -> Future:
        migration = {
            "by age": steady.migration(migrants),
            "as a total": schedules([0], width=[np.inf], migration=[migrants]),
            "by year": _dated([steady.migration(migrants / 5)] * YEARS, apart=1),
        }
        return self._future(steady, **{"migration": migration[form]} if "migration" in self.takes else {})

    def check_covers_the_years(self) -> None:
        for case, future in self.futures.items():
            for asked, each in ({YEARS: future} | any_accepted([30], partial(self._bare, case))).items():
                if (each.years[0], each.years[-1]) != (YEAR, YEAR + asked) or (np.diff(each.years) <= 0).any():
                    raise Fault(
                        f"Asked for {asked} years from {YEAR}, it gave {each.years[0]} to {each.years[-1]}. "
                        "Start at the latest date, and end there plus `years`."
                    )

    def check_starts_from_the_population(self) -> None:
        """One for totals may start from its fit, which is near the data in the case that suits it best."""
        misses = {}
        for case, future in self.futures.items():
            latest = case.population.select(year=YEAR)
            for sex, counts in future.population.items():
                given = (latest.select(sex=sex) if sex in SEXES else latest)["population"].sum()
                starts = np.append(given, future.past.get("fitted", [])[-1:])
                story = f"Given {case}, it starts from {counts[0].sum():,.0f} people ({sex}) for {given:,.0f}."
                misses[story] = np.abs(counts[0].sum() / starts - 1).min()
        worst = (max if len(future.ages) > 1 else min)(misses, key=misses.__getitem__)
        if misses[worst] > 0.008:
            raise Fault(f"{worst} The first row is the latest population itself.")

    def check_finite_and_not_negative(self) -> None:
        for future in self.futures.values():  # The core itself refuses counts that are negative or not finite.
            if not 0.2 < (ratio := future.totals[-1] / future.totals[0]) < 5:
                raise Fault(
                    f"An ordinary population is multiplied by {ratio:.2g} in twenty years. Check the rates' units."
                )
            if any((future.steps.get(name, np.zeros(1)) < 0).any() for name in ("births", "deaths")):
                raise Fault("It reports births or deaths below zero. Count migrants apart, in the column migration.")

    def check_accounts_balance(self) -> None:
        with_migrants = any_accepted(self._steady(0)[:2], self._with_migrants) if "migration" in self.takes else {}
        for future in (*self.futures.values(), *with_migrants.values()):
            if not {"births", "deaths"} <= future.steps.keys():
                raise Inapplicable("It reports no births and deaths.")
            _require_balance(future)

    def check_fits_what_it_reports(self) -> None:
        """Its past is the data and a fit to them, and its parameters give its future."""
        sizes, future = next(iter(self.futures.items()))
        if not isinstance(sizes, Sizes) or not (future.past or future.parameters):
            raise Inapplicable("It reports no fit to the past.")
        if future.past:
            given = np.interp(future.past["year"], sizes.years, sizes.totals)
            fitted = np.where(np.isnan(future.past["fitted"]), given, future.past["fitted"])
            if not (np.allclose(future.past["observed"], given) and np.allclose(fitted, given, rtol=0.3)):
                raise Fault("Its `past` is not the data with a fit to them. Give totals, each beside its own year.")
        held = {name: value for name, value in future.parameters.items() if name in self.model.parameter_names}
        for again in any_accepted([sizes], partial(self._bare, held=held)).values():
            if not np.allclose(again.totals, future.totals, rtol=1e-3):
                raise Fault(f"It reports {shown(held)}, but gives another future when set to them. Use them alike.")

    def check_follows_a_steady_trend(self) -> None:
        """It need not follow one. If it does, then with the right sign and timing, by single years and by five."""
        if set(self.takes) & set(required_names(self.model.project, 2)):
            raise Inapplicable("Its future follows from its assumptions.")
        found = accepted([Sizes(growth, apart) for growth, apart in product((None, 0.01, -0.01), (5, 1))], self._bare)
        paces = {case: np.log(each.totals[1] / each.totals[0]) / np.diff(each.years)[0] for case, each in found.items()}
        if len({case.growth for case in paces}) > 1 and np.ptp(list(paces.values())) < 1e-9:
            raise Inapplicable("Its future does not depend on the past.")
        for case, pace in paces.items():
            past = np.diff(np.log(case.totals)) / case.apart
            if not 0.2 < pace / past[-1] < 1.25 * max(past / past[-1]):
                raise Fault(
                    f"Given {case}, lately by {past[-1]:.2%} a year, it goes on by {pace:.2%} a year. "
                    "Check the sign and the units of its trend, and that its first step is after the latest date."
                )
            yearly = paces.get(evolve(case, apart=1), pace)
            if case.growth and not np.isclose(pace, yearly, rtol=0.3):
                raise Fault(f"One trend goes on by {yearly:.2%} from yearly dates, but by {pace:.2%} from five-yearly.")

    def check_keeps_a_stationary_population(self) -> None:
        self._require_exact(growth=0)

    def check_keeps_a_stable_population(self) -> None:
        self._require_exact(growth=0.01)

    def _require_exact(self, growth: float) -> None:
        needed = [name in self.takes for name in ("fertility", "mortality")]
        is_by_age = any(len(each.ages) > 1 for each in self.futures.values())
        if not all(needed) and (any(needed) or not is_by_age):
            raise Inapplicable("Its future does not follow from a population's ages and rates alone.")
        for steady, future in accepted(self._steady(growth), self._future).items():
            require_steady(future, steady)
            fertility, (female, male) = steady.fertility(), steady.mortality()["ex"][:, 0]
            given = {"tfr": fertility["asfr"][0] @ fertility.ages.width, "e0_female": female, "e0_male": male}
            for name in given.keys() & future.steps.keys():
                if not np.allclose(future.steps[name], given[name], rtol=0.01):
                    raise Fault(f"It reports {name} as {future.steps[name][0]:.4g}, but was given {given[name]:.4g}.")

    def _cases_with(self, name: str) -> list[Steady]:
        if name not in self.takes:
            raise Inapplicable(f"It takes no {name.replace('_', ' ')}.")
        return self._steady(0)[:2]

    @property
    def _says_it_is_constant(self) -> bool:
        return bool(re.search(r"constant|fixed|\bheld\b", self.model.description, re.IGNORECASE))

    def check_adds_migrants(self) -> None:
        cases, is_tried = self._cases_with("migration"), False
        forms = ["by age", "as a total"] + ["by year"] * (not self._says_it_is_constant)
        for migrants, form in product((_MIGRANTS, -_MIGRANTS), forms):
            for steady, future in any_accepted(
                cases, partial(self._with_migrants, migrants=migrants, form=form)
            ).items():
                _require_migrants(future, self._with_migrants(steady, 0, form), migrants, form)
                is_tried = True
        if not is_tried:
            raise Fault("It asks for migration, but refuses it both by age and as a total.")

    def check_takes_the_sex_ratio(self) -> None:
        def boys_per_girl(steady: Steady) -> float:
            futures = self._future(steady, sex_ratio=steady.sex_ratio(_RAISED["sex_ratio"])), self._future(steady)
            if not set(SEXES) <= futures[0].population.keys() or len(futures[0].ages) == 1:
                raise Inapplicable("It does not give the newborn of each sex.")
            raised, usual = (each.population["male"][1, 0] / each.population["female"][1, 0] for each in futures)
            return float(raised / usual)

        for found in accepted(self._cases_with("sex_ratio"), boys_per_girl).values():
            if not np.isclose(found, _RAISED["sex_ratio"], rtol=0.02):
                raise Fault(
                    f"With {_RAISED['sex_ratio']} times the sex ratio, there are {found:.2f} times the boys for each "
                    "girl. It is boys per girl at birth."
                )

    def check_follows_its_assumptions(self) -> None:
        """An assumption that is raised from some date tells in the right direction, and from that date."""
        names = [name for name in self.takes if name != "sex_ratio"]
        if not names:
            raise Inapplicable("It takes no assumptions.")
        for name in names:
            sign, cases = -1 if name == "mortality" else 1, self._cases_with(name)
            for gain in accepted(cases, partial(self._gain, name, first=None)).values():
                if not sign * gain[YEAR + YEARS] > 1e-4:
                    raise Fault(
                        f"Higher {name} changes the population by {gain[YEAR + YEARS]:+.2%}. Check its use and sign."
                    )
        for name in names:
            for gain in any_accepted(self._cases_with(name), partial(self._gain, name, first=_CHANGE)).values():
                start = min((year for year, each in gain.items() if abs(each) > 1e-6), default=None)
                if start != min(year for year in gain if year > _CHANGE):
                    is_held = start in (None, list(gain)[1])
                    effect = f"first differs in {start}" if start else "stays as it was"
                    raise (Remark if is_held and self._says_it_is_constant else Fault)(
                        f"When {name} rises in {_CHANGE}, the population {effect}. Take each step's own "
                        "with `by_step`, or refuse several periods with InputError."
                    )

    def _gain(self, name: str, steady: Steady, first: int | None) -> dict[int, float]:
        """By year, the relative effect on the total of raising an assumption: always, or from this year on."""
        usual, raised = getattr(steady, name)(), getattr(steady, name)(_RAISED[name])
        if first:
            years = range(YEAR, YEAR + YEARS, steady.width)
            raised = _dated([raised if year >= first else usual for year in years], steady.width)
        future = self._future(steady, **{name: raised})
        return dict(zip(future.years.tolist(), future.totals / self._future(steady).totals - 1, strict=True))

    def check_paths_follow_theirs(self) -> None:
        if not accepts(self.model.project, "paths"):
            raise Inapplicable("It takes no sample paths.")

        def totals(steady: Steady) -> tuple[Array, Array]:
            raised = steady.fertility(_RAISED["fertility"])
            uncertain = Assumption(steady.fertility(), lambda _: np.tile(raised["asfr"], (1, 20, 1)), 20)
            _, spread = self._run(steady.population, self._assumed(steady) | {"fertility": uncertain})
            if spread is None:
                raise Fault("It asks for `paths`, but gives none. Return them in the Future's `paths`.")
            return np.median(spread.indicators["population"], axis=0), self._future(steady, fertility=raised).totals

        for found, wanted in accepted(self._cases_with("fertility"), totals).values():
            if not np.allclose(found, wanted, rtol=0.02):
                raise Fault(
                    f"Paths of some fertility end at {found[-1]:,.0f} people, but as the central assumption it gives "
                    f"{wanted[-1]:,.0f}. Project each path as the central one is."
                )


def _require_balance(future: Future) -> None:
    change = np.diff(future.totals)
    flows = future.steps["births"] - future.steps["deaths"] + future.steps.get("migration", 0)
    if (wrong := ~np.isclose(change, flows, rtol=0, atol=1e-9 * future.totals.max())).any():
        step = int(wrong.argmax())
        raise Fault(
            f"From {future.years[step]} the population changes by {change[step]:.6g}, but births − deaths + migration "
            f"is {flows[step]:.6g}. Count every entry and exit, the deaths of the newborn too."
        )


def _require_migrants(future: Future, closed: Future, migrants: int, form: str) -> None:
    """An undated figure may be read as that of a step or of a year. The yearly ones are each a fifth."""
    step, gained = future.years[1] - future.years[0], future.totals[1] - closed.totals[1]
    readings = [migrants * step / 5] if form == "by year" else [migrants, migrants * step]
    story = f"Given net migrants {form}, the first step gains {gained:,.0f} people"

    def is_about(wanted: float) -> bool:
        return bool(0.9 < gained / wanted < 1.5)  # Those who come early in a step have children within it.

    if not any(map(is_about, readings)):
        raise Fault(f"{story} for {readings[0]:,.0f}. Add them once, with their sign, as `by_step` gives them.")
    if not is_about(reported := future.steps.get("migration", [gained])[0]):
        raise Fault(f"{story}, but reports {reported:,.0f}. Report those that it adds.")
    if {"births", "deaths"} <= future.steps.keys():
        _require_balance(future)
    if form != "as a total" and len(future.ages) > 1:
        sex = "female" if "female" in future.population else next(iter(future.population))
        is_their_age = (future.ages.end > 25) & (future.ages.start < 30 + step)
        if not (future.population[sex][1] - closed.population[sex][1]) @ is_their_age / gained > 0.55:
            raise Fault(f"{story}, but not the women aged 25 to 29 who were given. Keep their sex and their ages.")


def _dated(periods: list[Schedules], apart: int) -> Schedules:
    keys = {name: np.tile(labels, len(periods)) for name, labels in periods[0].keys.items()}
    return stack(periods, keys | {"year": np.repeat(YEAR + apart * np.arange(len(periods)), len(periods[0]))})
