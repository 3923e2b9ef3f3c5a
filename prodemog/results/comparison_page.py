"""The report of a comparison."""

from collections import Counter
from collections.abc import Mapping
from functools import partial

import numpy as np

from prodemog.output.columns import frame, labels, places
from prodemog.reports.page import Page, Picture, Section, Table
from prodemog.results.cautions import about_the_data
from prodemog.results.fit import Fit
from prodemog.results.result import Result
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.estimates import AT_BOUND, CONVERGED, FAILED, NOT_APPLICABLE, NOT_CONVERGED
from prodemog_core.fitting.ranking import Ranking

_STATUS_IN_WORDS = {
    AT_BOUND: "stopped at the edge of a parameter's range, so a simpler model may do as well",
    NOT_CONVERGED: "did not settle, so its parameters should not be interpreted",
    FAILED: "gave no usable curve and is not ranked",
    NOT_APPLICABLE: "could not be applied and is not ranked",
}
_LEADERS_OVER_TIME = 2


def comparison_page(comparison: Result, fits: Mapping[str, Fit], ranking: Ranking, shown: int) -> Page:
    """`shown` is the schedule whose curves and parameters are given in full."""
    data, loss = ranking.fits[0].data, ranking.fits[0].options.loss
    summary, many = comparison.table("summary"), len(data) > 1
    order, name = summary["model"].tolist(), labels(data.take(shown).keys, 1)[0]

    def picture(figure: str, caption: str, size: tuple[float, float] = (7.2, 4.6)) -> Picture:
        return Picture.of(caption, partial(comparison.plot, figure), size)

    explanation = (
        f"Each model is fitted to {data.measure} by {loss.description or f'the {loss} loss'} and ranked by AICc, "
        "which weighs the fit against "
        "the number of parameters (k). The Akaike weight is a model's share of the support among those compared."
    )
    table = (
        summary
        if many
        else comparison.table("ranking").drop(columns=[*data.keys, "reason", "caution"], errors="ignore")
    )
    sections = [
        Section("Ranking", [explanation], tables=[Table.of(table)]),
        Section("Warnings", items=_warnings(list(fits), ranking)),
    ]
    if many:
        pictures = [
            picture("ranking", "How well each model fits"),
            picture("wins", "How often each model is best; ties count for each"),
        ]
        sections.append(Section("Over all schedules", pictures=pictures))
        height = float(np.clip(1.5 + 0.15 * len(set(places(data.keys, len(data)))), 3, 15))
        winners = (
            [picture("winners", "The best model by population and year", (8, height))]
            if "winners" in comparison.figures
            else []
        )
        sections.append(Section("Who wins where", pictures=winners, tables=[_winners(list(fits), ranking)]))
    pictures = [picture("curves", "The fitted curves over the data"), picture("residuals", "What the best models miss")]
    sections.append(Section(f"Fitted curves: {name}" if name else "Fitted curves", pictures=pictures))
    over_time = [
        Picture.of(f"{model}: {figure.partition('-')[2]}", partial(fits[model].plot, figure), (6, 3.2))
        for model in order[:_LEADERS_OVER_TIME]
        for figure in [each for each in fits[model].figures if each.startswith("parameter-")][:8]
    ]
    if over_time:
        sections.append(Section("Parameters over time", ["For the leading models."], pictures=over_time))
    sections.append(Section("Formulas and parameters", [_intervals_in_words(fits[order[0]], name if many else "")]))
    sections += [_model(model, fits[model], shown) for model in order]
    best = summary.iloc[0]
    verdict = f"has the best median rank, and is best on {best['wins']:,}" if many else "ranks first"
    lead = f"{comparison.title}. The {best['model']} model {verdict} ({'median ' * many}R² {best['median_r2']:.4f})."
    return Page(f"Comparison of {data.subject} models" + ("" if many or not name else f": {name}"), lead, sections)


def _warnings(names: list[str], ranking: Ranking) -> list[str]:
    warnings = list(about_the_data(ranking.fits))
    for name, fit in zip(names, ranking.fits, strict=True):
        for status, count in Counter(fit.estimates.status).items():
            if status != CONVERGED:
                reason = Counter(fit.estimates.reason[fit.estimates.status == status]).most_common(1)[0][0]
                where = f"On {count:,} of {len(fit.data):,} schedules, " if len(fit.data) > 1 else ""
                warnings.append(f"{where}{name} {_STATUS_IN_WORDS[status]}: {reason}.")
        if len(doubted := np.flatnonzero(fit.estimates.caution != "")):
            where = f" on {len(doubted):,} of {len(fit.data):,} schedules, such as {fit.data.label(doubted[0])}"
            warnings.append(f"Caution for {name}{where * (len(fit.data) > 1)}: {fit.estimates.caution[doubted[0]]}.")
    if (ranking.usable & np.isnan(ranking.aicc)).any():
        warnings.append("Some models have too many parameters for so few ages to have an AICc. They are ranked last.")
    if MEASURES[ranking.fits[0].data.measure].at_exact_ages:
        warnings.append("Such values accumulate their errors from age to age, so the intervals are too narrow.")
    return warnings or ["None: every fit converged."]


def _winners(names: list[str], ranking: Ranking) -> Table:
    """For each population, the model that is best most often."""
    data = ranking.fits[0].data
    distinct, number = np.unique(places(data.keys, len(data)), return_inverse=True)
    wins = np.array([np.bincount(number, each, len(distinct)) for each in ranking.wins]).astype(int)
    best = np.where(wins.any(axis=0), np.array(names, object)[wins.argmax(axis=0)], "")
    return Table.of(
        frame(
            {
                "population": distinct,
                "schedules": np.bincount(number),
                "best most often": best,
                "wins": wins.max(axis=0),
            }
        )
    )


def _intervals_in_words(fit: Fit, name: str) -> str:
    drawn = fit.record.bootstrap
    how = f"{drawn.level:.0%} bootstrap intervals" if drawn else "95% intervals from the standard errors"
    return (
        f"{'The estimates are for ' + name + '. ' if name else ''}Lower and upper are {how}. "
        "They show how firmly the data fix "
        "the best curve of each family, not how far that curve is from the truth."
    )


def _model(name: str, fit: Fit, row: int) -> Section:
    from scipy.special import stdtrit

    one = fit.record.fit.take(np.array([row]))
    estimate, error = (
        np.array([each[0] for each in values.values()]) for values in (one.estimates.parameters, one.standard_errors)
    )
    if fit.record.bootstrap:
        lower, upper = fit.record.bootstrap.limits(np.array(list(fit.record.bootstrap.of(row).values())))
    else:
        spare = 1e9 if one.options.loss.is_for_counts else max(one.statistics["n"][0] - one.statistics["k"][0], 1)
        low, high = np.array([[item.lower, item.upper] for item in fit.model.parameters]).T
        lower, upper = ((estimate + sign * stdtrit(spare, 0.975) * error).clip(low, high) for sign in (-1, 1))
    columns = {
        "parameter": fit.model.parameter_names,
        "estimate": estimate,
        "std_error": error,
        "lower": lower,
        "upper": upper,
    }
    table = frame(columns | {"meaning": [item.meaning for item in fit.model.parameters]})
    about = " ".join(filter(None, [fit.model.description, fit.model.reference and f"Source: {fit.model.reference}."]))
    return Section(name, [about], fit.formula, tables=[Table.of(table)], level=3)
