"""The report of a comparison."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.curves import fit_tables
from prodemog.curves.doubts import of_parameters
from prodemog.curves.notices import about_the_data
from prodemog.curves.records import FitRecord
from prodemog.curves.standings import Standings
from prodemog.curves.verdict import Verdict
from prodemog.output.columns import DATES, frame, records, shared_label, telling_keys
from prodemog.output.presentation import heading
from prodemog.output.tables import display
from prodemog.reports.page import Page, Picture, Reported, Section, Table, as_html
from prodemog.reports.picker import Picker, pack
from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.statuses import AT_BOUND, CONVERGED, FAILED, NOT_APPLICABLE, NOT_CONVERGED
from prodemog_core.ranking.bands import by_age_band
from prodemog_core.ranking.ranks import CV, TRIAL

_STATUS_IN_WORDS = {
    AT_BOUND: "stopped at the edge of a parameter's range, so a simpler model may do as well",
    NOT_CONVERGED: "did not settle, so its parameters should not be interpreted",
    FAILED: "gave no usable curve and is not ranked",
    NOT_APPLICABLE: "could not be applied and is not ranked",
}
_LEADERS_OVER_TIME, _PARAMETERS_OVER_TIME, _MOST_GROUPS, _CAUTIONS_IN_SIGHT = 2, 8, 600, 5
_IN_THE_LEAD = 2  # Sentences of the verdict.
_LARGEST_PAGE = 4_850_000  # Bytes, with a margin under 5 MB for the script and the command.
_CAPTIONS = {
    "ranking": "How well each model fits",
    "wins": "How often each model is best; ties count for each",
    "pairs": "How often it beats each rival; a tie counts half",
    "winners": "The best model by population and date",
    "grid": "The leading models on some of the schedules",
    "heatmap": "What the verdict's model misses, by age and date",
    "curves": "The fitted curves over the data",
    "residuals": "What the best models miss",
    "frontier": "Error against the number of parameters",
    "ages": "Fitted over observed, by age",
    "where": "How often it beats its chief rivals in each group",
    "components": "The parts that add up to the curve",
}
_WIDE = ("winners", "grid", "heatmap")


def comparison_page(comparison: Reported, fits: Mapping[str, Reported], verdict: Verdict) -> Page:
    standings = verdict.standings
    data, many = standings.data, len(standings.data) > 1
    stored, name = standings.record.fits, verdict.names[verdict.model]
    shared = shared_label(data.keys)
    title = f"Comparison of {standings.ranking.fits[0].subject.name} models" + (f": {shared}" if shared else "")
    before = [
        *([Section(f"The verdict on {name}", items=later)] if (later := verdict.sentences[_IN_THE_LEAD:]) else []),
        _ranking(standings),
        *(_against_its_rivals(comparison, verdict) if many and verdict.sentences else ()),
        *_size_and_ages(comparison, verdict),
        *_warnings(standings),
    ]
    after = [
        *(_over_all_schedules(comparison, standings) if many else ()),
        Section(
            "Fit to the data", pictures=_pictures(comparison, *(["grid", "heatmap"] * many), "curves", "residuals")
        ),
        Section("Formulas and parameters", [_about_parameters(stored[0])]),
        *(
            _model(stored[each], fits[stored[each].name], place)
            for place, each in enumerate(standings.featured(standings.order))
        ),
    ]
    page = Page(title, _lead(comparison.title, verdict), [*before, *after])
    picker, left_out = comparison_picker(standings, _LARGEST_PAGE - len(as_html(page).encode()))
    choosing = Section("Any schedule, any models" if many else "Any models", [left_out], picker=picker)
    return evolve(page, sections=[*before, choosing, *after])


def _lead(title: str, verdict: Verdict) -> str:
    standings, name = verdict.standings, verdict.names[verdict.model]
    cautions = standings.words["caution"][verdict.model]
    doubt = (
        f"{(cautions != '').sum():,} of {name}'s fits carry a caution."
        if verdict.is_of_many
        else f"Caution on {name}: {cautions[0]}."
    )
    return " ".join(
        [
            f"{title}, ranked by {standings.criterion_in_words}.",
            *verdict.sentences[:_IN_THE_LEAD],
            *([doubt] if any(cautions) else []),
        ]
    )


def _against_its_rivals(comparison: Reported, verdict: Verdict) -> Iterator[Section]:
    name, record = verdict.names[verdict.model], verdict.standings.record
    yield Section(f"{name} against its rivals", pictures=_pictures(comparison, "where", "pairs"))
    duels = Verdict(Standings(evolve(record, by=()))).table().drop(columns="model")
    text = "“Rival at range” counts the schedules on which the rival has stopped at the end of a usual range."
    yield Section("Rival by rival", [text], tables=[Table.of(duels)], level=3, folded=True)
    if "where" in comparison.tables:
        text = (
            "A group of one population has no interval. With many groups, some will stand out by chance. The data's "
            "own figures divide the schedules into thirds."
        )
        table = Table.of(verdict.where.drop(columns="model"), _MOST_GROUPS)
        yield Section(f"Where {name} wins and loses", [text], tables=[table], level=3, folded=True)


def _size_and_ages(comparison: Reported, verdict: Verdict) -> Iterator[Section]:
    standings = verdict.standings
    text = "More parameters nearly always fit better, and a curve that fits the peak well may be far off in a tail."
    yield Section("Size and ages", [text], pictures=_pictures(comparison, "frontier", "ages"))
    ratios = {
        standings.names[model]: by_age_band(standings.ranking.fits[model])
        for model in standings.featured(standings.order)
    }
    lines = [
        {"model": name} | {band: float(f"{ratio:.3g}") for band, ratio in zip(each["band"], each["ratio"], strict=True)}
        for name, each in ratios.items()
    ]
    yield Section(
        "Fitted over observed, for each model and age band", tables=[Table.of(records({}, lines))], level=3, folded=True
    )
    yield from _own_figures(standings.record.fits[verdict.model])


def _own_figures(record: FitRecord) -> Iterator[Section]:
    """The medians, where there are several schedules."""
    table = fit_tables.derived(evolve(record, bootstrap=None))
    if "data" in table and len(table := table.dropna(subset=["estimate", "data"])):
        table = table.assign(difference=table["estimate"] - table["data"]).groupby("figure", sort=False)
        shown = table[["estimate", "data", "difference"]].median().reset_index()
        text = ["Each is the median over the schedules."] if len(record.fit.data) > 1 else []
        yield Section(f"{record.name}'s figures beside the data's own", text, tables=[Table.of(shown)], level=3)


def _pictures(result: Reported, *names: str) -> list[Picture]:
    return [
        evolve(Picture.of(_CAPTIONS[name], result.drawing(name)), is_wide=name in _WIDE)
        for name in names
        if name in result.figures
    ]


def _ranking(standings: Standings) -> Section:
    data, record, loss = standings.data, standings.record, standings.ranking.fits[0].options.loss
    unseen = f", without ages {record.held_out}," if record.held_out else ""
    meaning = (
        "The data are taken for the truth, and the error is the root mean square of the residuals from it."
        if record.criterion == TRIAL
        else "The CV error is the mean loss at ages that the fit has not seen."
        if record.criterion == CV
        else "That charges nothing for parameters, so it favours the models that have most."
        if record.criterion.is_relative
        else "That weighs the fit against the number of parameters, k."
    )
    text = [
        f"Each model is fitted to {data.measure}{unseen} by {loss.description or f'the {loss} loss'} and ranked by "
        f"{standings.criterion_in_words}. {meaning} The Akaike weight is a model's share of the support among those "
        f"compared, by {standings.ranking.weighed_by.label}.",
        " ".join(standings.how_ranked()),
    ]
    if len(data) == 1:
        return Section("Ranking", text, tables=[Table.of(standings.ranking_table().iloc[:, len(data.keys) :])])
    text.append(
        "The order is head to head: no model loses to the next on most schedules. One that has no fit to a schedule "
        "has lost there. “Rank in size” is among the models with no more parameters. “Beats next” is the share of "
        f"schedules on which a model beats the one ranked after it. Its {100 * record.level:g}% interval resamples "
        "whole populations, so it needs more than one."
    )
    if record.focus:
        text.append(f"“Focus beats” is the share on which {record.focus} beats the model.")
    summary = Standings(evolve(record, by=())).summary_table()
    least_telling = ["ranked", "cautions", "converged", "mean_akaike_weight", "same_as"]
    return Section("Ranking", text, tables=[Table.of(summary[[*summary.columns.drop(least_telling), *least_telling]])])


def _warnings(standings: Standings) -> Iterator[Section]:
    ranking, data = standings.ranking, standings.data
    warnings = list(about_the_data(ranking.fits))
    if (ranking.usable & np.isnan(ranking.score)).any():
        warnings.append(f"Some fits have no value of {standings.criterion_in_words}, and are ranked after the others.")
    if MEASURES[data.measure].at_exact_ages:
        warnings.append("Such values accumulate their errors from age to age, so the intervals are too narrow.")
    cautions = [text for model in standings.featured(standings.order) if (text := _caution(standings, model))]
    statuses = [text for model in standings.order for text in _statuses(standings, model)]
    calm = "Some fits did not simply converge." if statuses else "None: every fit converged."
    yield Section("Warnings", [] if warnings or cautions else [calm], items=warnings + cautions[:_CAUTIONS_IN_SIGHT])
    if more := cautions[_CAUTIONS_IN_SIGHT:]:
        yield Section(f"Cautions for {len(more)} more of the models", items=more, level=3, folded=True)
    if statuses:
        yield Section("Fits that did not simply converge", items=statuses, level=3, folded=True)


def _caution(standings: Standings, model: int) -> str:
    data, cautions = standings.data, standings.words["caution"][model]
    if not len(doubted := np.flatnonzero(cautions != "")):
        return ""
    where = f" on {len(doubted):,} of {len(data):,} schedules, such as {data.label(doubted[0])}"
    return f"Caution for {standings.names[model]}{where * (len(data) > 1)}: {cautions[doubted[0]]}."


def _statuses(standings: Standings, model: int) -> Iterator[str]:
    statuses, reasons = standings.words["status"][model], standings.words["reason"][model]
    for status, count in Counter(statuses[statuses != CONVERGED]).items():
        reason = Counter(reasons[statuses == status]).most_common(1)[0][0]
        where = f"On {count:,} of {len(statuses):,} schedules, " if len(statuses) > 1 else ""
        yield f"{where}{standings.names[model]} {_STATUS_IN_WORDS[status]}: {reason}."


def _over_all_schedules(comparison: Reported, standings: Standings) -> Iterator[Section]:
    yield Section("Over all schedules", pictures=_pictures(comparison, "ranking", "wins"))
    data = standings.data
    populations = telling_keys({name: data.keys[name] for name in data.keys if name not in DATES}, len(data))
    by = standings.record.by or tuple(populations if any(name in data.keys for name in DATES) else ())
    pictures = _pictures(comparison, "winners")
    if by or pictures:
        yield Section("Who wins where", pictures=pictures)
    if by:
        table = Table.of(Standings(evolve(standings.record, by=by)).best_table(), _MOST_GROUPS)
        yield Section(f"The best model by {' and '.join(by)}", tables=[table], level=3, folded=not standings.record.by)


def _about_parameters(record: FitRecord) -> str:
    if len(record.fit.data) > 1:
        return "In the order of the ranking. Each table gives the spread of the estimates over the schedules."
    drawn = record.bootstrap
    how = (
        f"{100 * drawn.level:g}% bootstrap intervals"
        if drawn
        else f"95% intervals from the {record.fit.options.errors} standard errors"
    )
    return (
        f"The intervals are {how}. They show how firmly the data fix the best curve of each family, not how far that "
        "curve is from the truth."
    )


def _model(record: FitRecord, fit: Reported, place: int) -> Section:
    model, name, is_leader = record.fit.curve, record.name, place < _LEADERS_OVER_TIME
    figures = _spread(record) if len(record.fit.data) > 1 else _estimates(record)
    doubted = [f"Caution: {each.text}." for each in of_parameters(record).values()] if len(record.fit.data) == 1 else []
    names = [*model.parameter_names, *record.fit.options.ties]
    meanings = [*(item.meaning for item in model.parameters), *record.fit.options.ties.values()]
    table = frame({"parameter": names, **figures, "meaning": meanings})
    about = " ".join(filter(None, [model.description, model.reference and f"Source: {model.reference}."]))
    settings = [f"{key} = {display(value)}" for key, value in record.settings.items() if value is not None]
    over_time = [figure for figure in fit.figures if figure.startswith("parameter-")][:_PARAMETERS_OVER_TIME]
    pictures = [
        Picture.of(f"Parameters over time: {figure.partition('-')[2]}", fit.drawing(figure), (6, 3.2))
        for figure in (over_time if is_leader else ())
    ]
    if is_leader or len(record.fit.data) == 1:
        pictures += [evolve(each, is_wide=True) for each in _pictures(fit, "components")]
    return Section(
        name,
        [about, *doubted],
        model.formula,
        settings,
        pictures,
        [Table.of(table)],
        level=3,
        latex=model.latex,
        folded=True,
    )


def _spread(record: FitRecord) -> dict[str, Array]:
    usable = record.fit.usable
    if not usable.any():
        return {}
    median, low, high = np.percentile(
        np.array(list(record.with_tied(record.fit.estimates.parameters).values()))[:, usable],
        [50, 10, 90],
        axis=1,
    )
    return {"median": median, "10th percentile": low, "90th percentile": high}


def _estimates(record: FitRecord) -> dict[str, Array]:
    from scipy.special import stdtrit

    one, table = record.fit, fit_tables.parameters(record)
    figures = {name: table[name].to_numpy() for name in ("estimate", "std_error", "lower", "upper") if name in table}
    if record.bootstrap:
        return figures
    is_known = record.errors.source[0] in ("given", "counts") or "dispersion" in one.statistics
    spare = 1e9 if is_known else max(one.statistics["n"][0] - one.statistics["k"][0], 1)
    reach = stdtrit(spare, 0.975) * figures["std_error"]
    bounds = np.array(
        [[item.lower, item.upper] for item in one.curve.parameters] + [[-np.inf, np.inf]] * len(one.options.ties)
    ).T
    lower, upper = (figures["estimate"] - reach).clip(*bounds), (figures["estimate"] + reach).clip(*bounds)
    return figures | {"lower": lower, "upper": upper}


_MOST_FITS = 300_000  # More would not fit in any case.


def comparison_picker(standings: Standings, room: int) -> tuple[Picker, str]:
    """The picker, and what it had to leave out: first the parameters, and then some of the schedules."""
    data = standings.data
    count = min(len(data), _MOST_FITS // len(standings.names))
    if count == len(data) and len(picker := _packed(standings, with_parameters=True)) <= room:
        return picker, ""
    while True:
        rows = np.linspace(0, len(data) - 1, count).round().astype(int)
        picker = _packed(standings if count == len(data) else Standings(standings.record.take(rows)), False)
        if len(picker) <= room or count == 1:
            break
        count = max(int(0.95 * count * room / len(picker)), 1)
    some = f", and holds {count:,} of the {len(data):,} schedules" if count < len(data) else ""
    return picker, f"To keep this file small, the picker leaves out the parameters{some}. A report on fewer has all."


def _packed(standings: Standings, with_parameters: bool) -> Picker:
    ranking, data, order = standings.ranking, standings.data, standings.order
    reason, caution = standings.words["reason"], standings.words["caution"]
    words, codes = np.unique(np.stack([standings.words["status"], reason, caution]).astype(object), return_inverse=True)
    codes = codes.reshape(3, *reason.shape)
    score, pattern = standings.shown_score, "%.4g" if ranking.criterion.is_relative else "%.1f"
    models = [
        {
            "name": standings.names[model],
            "rank": _joined("%.0f", ranking.rank[model]),
            "score": _joined(pattern, score[model]),
            "r2": _joined("%.4f", standings.r2[model]),
            **dict(zip(("status", "reason", "caution"), codes[:, model], strict=True)),
            "parameters": _parameters(standings, model) if with_parameters else [],
        }
        for model in order
    ]
    told = {"models": models, "words": words, "score": standings.score_label}
    keys = {heading(name): column for name, column in telling_keys(data.keys, len(data)).items()}
    first = {"first": int(np.flatnonzero(ranking.usable.any(axis=0)).max(initial=0))}
    return pack([ranking.fits[model] for model in order], keys, told | first, standings.record.held_out)


def _parameters(standings: Standings, model: int) -> list[Any]:
    return [
        [name, _joined("%.4g", values)] for name, values in standings.ranking.fits[model].estimates.parameters.items()
    ]


def _joined(pattern: str, values: Array) -> str:
    return ",".join([pattern % value if abs(value) < np.inf else "" for value in values.tolist()])
