"""The report of a comparison."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.curves import fit_tables
from prodemog.curves.notices import about_the_data
from prodemog.curves.records import FitRecord
from prodemog.curves.standings import Standings
from prodemog.output.columns import DATES, frame, shared_label, telling_keys
from prodemog.output.presentation import heading
from prodemog.output.tables import display
from prodemog.reports.page import Page, Picture, Reported, Section, Table, as_html
from prodemog.reports.picker import Picker, pack
from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.statuses import AT_BOUND, CONVERGED, FAILED, NOT_APPLICABLE, NOT_CONVERGED
from prodemog_core.ranking.ranks import CV

_STATUS_IN_WORDS = {
    AT_BOUND: "stopped at the edge of a parameter's range, so a simpler model may do as well",
    NOT_CONVERGED: "did not settle, so its parameters should not be interpreted",
    FAILED: "gave no usable curve and is not ranked",
    NOT_APPLICABLE: "could not be applied and is not ranked",
}
_LEADERS_OVER_TIME, _PARAMETERS_OVER_TIME, _MOST_GROUPS, _CAUTIONS_IN_SIGHT = 2, 8, 600, 5
_LARGEST_PAGE = 4_850_000  # Bytes, with a margin under 5 MB for the script and the command.
_CAPTIONS = {
    "ranking": "How well each model fits",
    "wins": "How often each model is best; ties count for each",
    "pairs": "How often the leader beats each rival; a tie counts half",
    "winners": "The best model by population and date",
    "grid": "The leading models on some of the schedules",
    "heatmap": "What the leading model misses, by age and date",
    "curves": "The fitted curves over the data",
    "residuals": "What the best models miss",
    "components": "The parts that add up to the curve",
}
_WIDE = ("winners", "grid", "heatmap")


def comparison_page(comparison: Reported, fits: Mapping[str, Reported], standings: Standings) -> Page:
    data, many = standings.data, len(standings.data) > 1
    records = standings.record.fits
    shared = shared_label(data.keys)
    title = f"Comparison of {standings.ranking.fits[0].subject.name} models" + (f": {shared}" if shared else "")
    before = [_ranking(standings), *_warnings(standings)]
    after = [
        *(_over_all_schedules(comparison, standings) if many else ()),
        Section(
            "Fit to the data", pictures=_pictures(comparison, *(["grid", "heatmap"] * many), "curves", "residuals")
        ),
        Section("Formulas and parameters", [_about_parameters(records[0])]),
        *(_model(records[each], fits[records[each].name], place) for place, each in enumerate(standings.order)),
    ]
    page = Page(title, _lead(comparison.title, standings), [*before, *after])
    picker, left_out = comparison_picker(standings, _LARGEST_PAGE - len(as_html(page).encode()))
    choosing = Section("Any schedule, any models" if many else "Any models", [left_out], picker=picker)
    return evolve(page, sections=[*before, choosing, *after])


def _lead(title: str, standings: Standings) -> str:
    best, many = standings.order[0], len(standings.data) > 1
    wins, cautions = standings.ranking.wins[best].sum(), standings.words["caution"][best]
    verdict = f"has the best median rank, and is best on {wins:,}" if many else "ranks first"
    doubt = f"{(cautions != '').sum():,} of its fits carry a caution." if many else f"Caution: {cautions[0]}."
    leader = f"By {standings.criterion_in_words}, {standings.names[best]} {verdict}."
    return " ".join(filter(None, [f"{title}.", leader, doubt * bool((cautions != "").any()), standings.how_sure()]))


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
        "The CV error is the mean loss at ages that the fit has not seen."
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
        "“Beats next” is the share of schedules on which a model beats the one ranked after it. Its "
        f"{100 * record.level:g}% interval resamples whole populations, so it needs more than one."
    )
    return Section("Ranking", text, tables=[Table.of(Standings(evolve(record, by=())).summary_table())])


def _warnings(standings: Standings) -> Iterator[Section]:
    ranking, data = standings.ranking, standings.data
    warnings = list(about_the_data(ranking.fits))
    if (ranking.usable & np.isnan(ranking.score)).any():
        warnings.append(f"Some fits have no value of {standings.criterion_in_words}, and are ranked after the others.")
    if MEASURES[data.measure].at_exact_ages:
        warnings.append("Such values accumulate their errors from age to age, so the intervals are too narrow.")
    cautions = [text for model in standings.order if (text := _caution(standings, model))]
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
    yield Section("Over all schedules", pictures=_pictures(comparison, "ranking", "wins", "pairs"))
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
    how = f"{100 * drawn.level:g}% bootstrap intervals" if drawn else "95% intervals from the standard errors"
    return (
        f"The intervals are {how}. They show how firmly the data fix the best curve of each family, not how far that "
        "curve is from the truth."
    )


def _model(record: FitRecord, fit: Reported, place: int) -> Section:
    model, name, is_leader = record.fit.curve, record.name, place < _LEADERS_OVER_TIME
    figures = _spread(record) if len(record.fit.data) > 1 else _estimates(record)
    table = frame(
        {"parameter": model.parameter_names, **figures, "meaning": [item.meaning for item in model.parameters]}
    )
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
        name, [about], model.formula, settings, pictures, [Table.of(table)], level=3, latex=model.latex, folded=True
    )


def _spread(record: FitRecord) -> dict[str, Array]:
    usable = record.fit.usable
    if not usable.any():
        return {}
    median, low, high = np.percentile(
        np.array(list(record.fit.estimates.parameters.values()))[:, usable], [50, 10, 90], axis=1
    )
    return {"median": median, "10th percentile": low, "90th percentile": high}


def _estimates(record: FitRecord) -> dict[str, Array]:
    from scipy.special import stdtrit

    one, table = record.fit, fit_tables.parameters(record.fit, record.name, record.bootstrap)
    figures = {name: table[name].to_numpy() for name in ("estimate", "std_error", "lower", "upper") if name in table}
    if record.bootstrap:
        return figures
    spare = 1e9 if "dispersion" in one.statistics else max(one.statistics["n"][0] - one.statistics["k"][0], 1)
    reach = stdtrit(spare, 0.975) * figures["std_error"]
    bounds = np.array([[item.lower, item.upper] for item in one.curve.parameters]).T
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
