"""Life tables from data, and the tables and figures that every set of them has."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from prodemog.arguments import Data, as_schedules, by_rising_age
from prodemog.curves.fitting import fit
from prodemog.curves.notices import about_the_fits, about_zeros, fit_table, verdicts
from prodemog.curves.results import Fit
from prodemog.figures import style
from prodemog.figures.schedules import draw_schedules, series
from prodemog.options.commands import public
from prodemog.options.option import Option, numbers, switch
from prodemog.options.shared import LOSS, READING, SET, LossName, Reading, Sex, check_intervals_are_wanted
from prodemog.output.columns import frame, labels
from prodemog.reading.options import age_range
from prodemog.results.result import Result
from prodemog.terminal.request import Request
from prodemog_core.arrays import Values
from prodemog_core.cautions import placed
from prodemog_core.data.known_errors import check_intervals_are_possible
from prodemog_core.data.schedules import Block, Schedules, offer_of
from prodemog_core.errors import InputError, announce, gathered_notices, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.models.curves import MortalityLaw
from prodemog_core.models.losses import Loss
from prodemog_core.mortality import laws, old_age, summaries, uncertainty
from prodemog_core.mortality import life_table as building
from prodemog_core.mortality.resistance import OMEGA
from prodemog_core.mortality.separation import INFANT_RULES
from prodemog_core.wording import option, table_named
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_YEARS_BEHIND_AN_EXTENSION = 25


TABLES, FIGURES = "life-table summary survival-ratios resistance", "survivors rates resistance"
ABRIDGED = switch("abridged", "Give ages 0, 1-4, 5-9, ….")
RADIX = Option("radix", "N", "Survivors at the first age.", default=100_000, type=float)


def _ax(text: str, flag: str) -> Any:
    if not text or text[0].isalpha():
        return text
    years = numbers(text, flag)
    return years if len(years) > 1 else years[0]


def _run(request: Request) -> Result:
    given = request.given
    if law := given.pop("model", None):
        if "extend" in given:
            raise InputError(
                f"{option('model')} replaces the whole table by a law, and {option('extend')} only its end. Give one "
                "of the two."
            )
        given["data"] = fitted = fit(request.inputs()["data"], law, **request.take([SET, LOSS, READING]))
        notice(
            f"The table is that of {fitted.model.name}, fitted by {fitted.record.fit.options.loss} loss "
            f"({option('loss')})."
        )
    return request.call()


@public(
    Option("infant_rule", "RULE", "andreev-kingkade or coale-demeny.", default=INFANT_RULES[0]),
    Option(
        "ax",
        "RULE",
        "greville, mid-interval, or years by age as 0.1,1.5,…. By default the data's own.",
        parse=_ax,
        in_python="In an array, NaN stands where a rule should apply.",
    ),
    switch("cohort", "The data are the deaths of cohorts followed until all have died."),
    Option("extend", "LAW", "Replace the open interval and any sparse last ages by a law, by default up to 110."),
    Option("extend_from", "FIRST-LAST", "The ages to which that law is fitted; the last 25 years, or all."),
    Option("model", "LAW", "Fit this law to all the ages, and give its table."),
    switch("both_sexes", "Combine each female and male pair, by the sex ratio."),
    ABRIDGED,
    RADIX,
    task="Life tables",
    tables=f"{TABLES} fit",
    figures=FIGURES,
    run=_run,
)
def life_table(
    data: Data,
    *,
    sex: Sex | None = None,
    infant_rule: str = INFANT_RULES[0],
    ax: str | ArrayLike | None = None,
    cohort: bool = False,
    extend: ModelName | None = None,
    extend_from: tuple[float, float] | str | None = None,
    set: Values | None = None,
    loss: LossName | Loss | None = None,
    reading: Reading = "auto",
    both_sexes: bool = False,
    sex_ratio: float = summaries.BOYS_PER_GIRL,
    abridged: bool = False,
    open_age: float | None = None,
    radix: float = 100_000,
    intervals: bool = False,
    level: float = 0.95,
    seed: int = 0,
) -> Result:
    """Life tables from rates, probabilities, survivors or counts.

    The data may also be a fitted law. `set`, `loss` and `reading` are for the law of `extend`, whose loss is Poisson
    where there are counts, and else log. The table fit comes with a law, and summary then has its status and cautions.
    The intervals are from Chiang's standard error of ex or, where deaths are few, from a simulation. A column se
    of the death rates takes the place of the counts.
    """
    check_intervals_are_wanted(intervals, level, seed)
    _check_combination(data, both_sexes, sex_ratio, intervals)
    fitted = data.record.fit if isinstance(data, Fit) and isinstance(data.model, MortalityLaw) else None
    if fitted and open_age is not None and extend is None:
        schedules, open_age = _tables_of_law(fitted, open_age), None
    else:
        schedules = as_schedules(data)
    schedules = building.cohort_survival(schedules) if cohort else schedules
    if ax is not None and not isinstance(ax, str):
        schedules, ax = _with_own_ax(schedules, by_rising_age(data, ax)), None
    made = _plain_tables(schedules, sex, infant_rule, ax, for_a_law=extend is not None)
    if extend is not None:
        options = {"set": set, "loss": loss, "reading": reading}
        made, fitted = _extended(made, schedules, extend, extend_from, 110 if open_age is None else open_age, options)
    elif extend_from is not None or set or loss or reading != "auto":
        raise InputError(
            f"{option('extend_from')}, {option('set')}, {option('loss')} and {option('reading')} concern a law. Name "
            f"it with {option('extend')}."
        )
    if intervals:
        check_intervals_are_possible(schedules, "mx")
    limits = uncertainty.expectation_intervals(made, schedules, level, seed) if intervals else None
    if both_sexes:
        made = summaries.both_sexes(made, sex_ratio)
    made = made.map(
        lambda block: summaries.regrouped(block, abridged, open_age, f"For older ages use {option('extend')}.")
    )
    return life_table_result(
        "Life table", uncertainty.with_intervals(made, limits) if limits else made, radix, fit=fitted
    )


def _check_combination(data: Data, both_sexes: bool, sex_ratio: float, intervals: bool) -> None:
    if sex_ratio != summaries.BOYS_PER_GIRL and not both_sexes:
        raise InputError(
            f"{option('sex_ratio')} weighs the sexes when they are combined. Add {option(both_sexes=True)}, or leave "
            "it out."
        )
    if intervals and (both_sexes or isinstance(data, Fit)):
        raise InputError(
            f"{option(intervals=True)} rests on one population's own counts, so it cannot go with "
            f"{option(both_sexes=True)} or a fitted law. Add up the sexes' counts first; for a law, use fit "
            f"{option('bootstrap')} with {table_named('derived')}."
        )


def _plain_tables(schedules: Schedules, sex: str | None, infant_rule: str, ax: Any, for_a_law: bool) -> Schedules:
    if schedules.measure in ("deaths", "dx"):
        raise InputError(
            f"A life table needs mx, qx, lx, or deaths with exposure, but the data are {schedules.measure}. "
            f"If these are the deaths of a cohort followed to its end, say so with {option(cohort=True)}."
            + offer_of(schedules.left_out, "exposure")
        )
    if sex is None and "sex" not in schedules.keys and "ax" not in schedules and schedules.blocks[0].ages.start[0] == 0:
        notice(f"The sex is not given, so infant ax is the mean of both sexes' ({option('sex')}).")
    if not for_a_law:
        made = building.life_table(schedules, sex=sex, infant_rule=infant_rule, ax=ax)
        if made.each(old_age.lacks_end).any():
            notice(f"{option('extend', 'LAW')} carries such a table on by a law of your choice.")
    else:
        usable = building.usable_mortality(schedules, for_a_law=True)
        made = building.tables_as_given(usable, sex=sex, infant_rule=infant_rule, ax=ax)
    if sex is not None and "sex" not in made.keys:
        made = evolve(made, keys={**made.keys, "sex": np.full(len(made), sex)})
    return made


def _tables_of_law(fitted: CurveFit, open_age: float) -> Schedules:
    sound = fitted.sound()
    assert isinstance(sound.curve, MortalityLaw)
    data = sound.data
    return laws.law_table(sound.curve, sound.values, data.keys, len(data), open_age, data.files, sound.first_age)


def _with_own_ax(data: Schedules, ax: np.ndarray) -> Schedules:
    def with_ax(block: Block) -> Block:
        if ax.shape not in ((), (len(block.ages),), (len(data), len(block.ages))) or (ax < 0).any():
            raise InputError(f"Give ax as one number of years, not negative, for each of the {len(block.ages)} ages.")
        values = np.array(np.broadcast_to(ax, (len(data), len(block.ages)))[block.rows])
        if ax.ndim == 0 and block.ages.is_open:
            values[:, -1] = np.nan  # A share of a year says nothing of an open interval.
        return evolve(block, values={**block.values, "ax": values})

    return data.map(with_ax)


def _extended(
    made: Schedules,
    given: Schedules,
    name: ModelName,
    ages: tuple[float, float] | str | None,
    last: float,
    options: dict[str, Any],
) -> tuple[Schedules, CurveFit]:
    law = default_registry().find(name, "curve", "mortality").model
    assert isinstance(law, MortalityLaw)
    laws.require_old_ages(law)

    def behind(block: Block) -> Block:
        end = block.ages.edges[-1 - block.ages.is_open]
        wanted = max(law.from_age, end - _YEARS_BEHIND_AN_EXTENSION) if law.from_age else 0
        first = min(int(np.searchsorted(block.ages.start, wanted)), max(len(block.ages) - len(law.parameters) - 3, 0))
        return block.part(first, len(block.ages))

    has_counts = {"exposure", "deaths"} <= {*given.measures} and len(given) == len(made)
    options["loss"] = options["loss"] or ("poisson" if has_counts else "log")
    source = (given if has_counts else made).trimmed()
    source = source.map(behind) if ages is None else source.between(*age_range(ages))
    with gathered_notices(silent=True):
        fitted = fit(source, law, **options).record.fit
    problems = fitted.failures()
    for block in made.blocks if ages is None else ():
        if (end := block.ages.edges[-1 - block.ages.is_open]) < law.from_age + 10:
            too_young = f"it stops at {end:g}, and {law.name} needs ten years of data from age {law.from_age:g}"
            problems |= dict.fromkeys(
                block.rows.tolist(), f"{too_young}; choose another law, or give {option('extend_from')}"
            )
    extended = laws.extend(made, law, fitted.values, last, problems)
    used = f"ages {fitted.data.ages}" if len(fitted.data.blocks) == 1 else "each table's own ages"
    notice(f"Extended to age {last:g} by {law.name}, fitted by {fitted.options.loss} loss to {used}.")
    if "se" in given and ("se" not in source or fitted.options.loss.is_for_counts):
        notice(f"The column se is not used in fitting {law.name}.")
    for remark in [*about_zeros(fitted), *about_the_fits([fitted])]:
        notice(remark)
    announce(placed(fitted.estimates.cautions, fitted.data.keys, law.name))
    old_age.say_how_closed(extended)
    return extended, fitted


def life_table_result(
    title: str,
    tables: Schedules,
    radix: float,
    parameters: Mapping[str, Any] | None = None,
    more: Mapping[str, Callable[[], pd.DataFrame]] | None = None,
    fit: CurveFit | None = None,
) -> Result:
    """`fit` is the law that the tables, or their ends, come from."""
    if not 0 < radix < np.inf:
        raise InputError(f"The radix must be a positive number, not {radix:g}.")

    def on_radix(block: Block) -> Block:
        return evolve(
            block, values={k: v * radix if k in ("lx", "dx", "Lx", "Tx") else v for k, v in block.values.items()}
        )

    def ratios(block: Block) -> Block:
        ages = summaries.equal_steps(block.ages)
        values = summaries.survival_ratios(Schedules({}, [block], "mx"), ages)
        return Block(block.rows, ages, {"survival_ratio": values})

    def resistance(block: Block) -> Block:
        values = {"resistance": summaries.table_resistance(block), "force": summaries.approximate_force(block)}
        return evolve(block, values=values)

    given = parameters or {}  # They come first, and an entered figure stands in place of the one read off the table.
    judged = verdicts(fit, tables.keys, len(tables)) if fit else {}
    named = {
        "life-table": lambda: tables.map(on_radix).table(),
        "summary": lambda: frame({**given, **tables.summarise(summaries.indicators), **given, **judged}, tables.keys),
        "survival-ratios": lambda: tables.map(ratios).table(),
        "resistance": lambda: tables.map(resistance).table(),
    }
    plots = {
        "survivors": partial(draw_schedules, data=tables, title=title, measure="lx"),
        "rates": partial(draw_schedules, data=tables, title=title, measure="mx"),
        "resistance": partial(_draw_resistance, tables=tables),
    }
    return Result(title, named | dict(more or {}) | fit_table(fit), plots, schedules=tables).citing(
        fit.curve if fit else None
    )


def _draw_resistance(ax: Axes, tables: Schedules) -> None:
    lines = {}
    for block in tables.blocks:
        age = block.ages.start
        for row, values in zip(block.rows, summaries.table_resistance(block), strict=True):
            lines[row] = (age[age <= OMEGA - 10], values[age <= OMEGA - 10])
    ordered = [lines[row] for row in range(len(tables))]
    series(ax, ordered, labels(tables.keys, len(tables)), "Resistance", style.AGE, "r(x) = l/(1−l) · x/(110−x)")
