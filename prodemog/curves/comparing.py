"""Comparing curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from prodemog.arguments import Data, load_model_files
from prodemog.curves.choosing import ModelName, by_model, chosen_curve, chosen_curves, other_names, takes_a_group
from prodemog.curves.commands import FORMULA, JUDGING, OF_A_FIT, RANKING, Engine, Search, run_compare
from prodemog.curves.fitting import TASK, curve_of, fitted, refusal, with_weights
from prodemog.curves.records import ComparisonRecord, focus_among, key_names
from prodemog.curves.results import Comparison
from prodemog.options.commands import public
from prodemog.options.option import Option, switch
from prodemog.options.shared import REPORT, SAVE, ErrorsName, LossName, Reading
from prodemog.output.columns import Names, listed
from prodemog_core.arrays import Values
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, choose
from prodemog_core.fitting.estimators import estimator_names
from prodemog_core.fitting.options import FitOptions
from prodemog_core.models.losses import Loss
from prodemog_core.ranking.held_out import HeldOut, cv_errors
from prodemog_core.ranking.ranks import CV, TRIAL, Criterion, CriterionName, criterion_named, usual_criterion
from prodemog_core.ranking.trials import Trial
from prodemog_core.solver.coordinates import Bounds
from prodemog_core.wording import option
from prodemog_core.workers import Progress, Workers
from prodemog_registry.loading import Entry
from prodemog_registry.registry import names_a_file


@public(
    Option(
        "models",
        "M,M",
        "Names, .py files, packages, scipy:NAME, mixtures such as gamma+normal, or LABEL=MODEL; or all (the default), "
        "scipy, suited, or those for ages such as 60+.",
        in_python="Or curves, functions, or a dict of them by label.",
    ),
    FORMULA,
    *OF_A_FIT,
    switch(
        "cross_validate", "Add cv_error, each model's mean loss at ages left out: every fifth in turn.", group=RANKING
    ),
    Option("hold_out", "FIRST-LAST", "Fit without these ages, and rank by the mean loss at them.", group=RANKING),
    Option(
        "trial",
        "groups|sample=N",
        "Rank by the error in single years of a fit to five-year groups; or, taking the data for the truth, by that of "
        "a fit to a sample of N people of each age.",
        group=RANKING,
    ),
    *JUDGING,
    REPORT,
    SAVE,
    task=TASK,
    tables="ranking summary best pairs verdict where ages parameters parameters-wide statistics fitted",
    figures="curves residuals ranking wins pairs winners grid heatmap frontier ages where",
    remark="Name a parameter with its model, as in beta.c=2.3.",
    run=run_compare,
    rehearsed_within=(),
)
def compare(
    data: Data,
    models: ModelName | Sequence[ModelName] | None = None,
    *,
    estimator: str = "fit",
    loss: LossName | Loss | None = None,
    set: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    free: Names | None = None,
    search: Search = "quick",
    ranges: bool = True,
    hold_tfr: bool = False,
    weights: str | ArrayLike | None = None,
    reading: Reading = "auto",
    cross_validate: bool = False,
    hold_out: str | Sequence[float] | None = None,
    trial: str | None = None,
    focus: ModelName | None = None,
    rank_by: CriterionName | None = None,
    by: Names | None = None,
    cluster_by: Names | None = None,
    errors: ErrorsName = "sandwich",
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int = 0,
    engine: Engine = "auto",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Rank curves on one schedule or many.

    All are fitted under one loss, and to the same ages.
    In `set`, `start`, `bounds` and `free` a name goes with its model, as "beta.c"; a setting named alone, as "upper",
    applies to every model that has it. Among the models, "suited" is those meant for the data's ages. Unless every
    model is named singly, those that the data's ages do not suit are ranked after the others.
    """
    load_model_files(models)
    schedules = with_weights(data, weights)
    entries = chosen_curves(models, schedules)
    choose("estimator", estimator, [name for entry in entries.values() for name in estimator_names(curve_of(entry))])
    held_out = None if hold_out is None else HeldOut.of(hold_out)
    tried = None if trial is None else _trial(trial, schedules, held_out)
    criterion = _criterion(rank_by, held_out, tried)
    focused = _focus(focus, entries, schedules)
    by_fifths = (cross_validate or criterion == CV) and not held_out
    if by_fifths and estimator != "fit":
        raise InputError("Cross-validation refits the curves, so it needs the fit estimator.")
    if held_out and (hold_tfr or estimator != "fit"):
        raise InputError(
            f"{option('hold_out')} hides ages that {option(hold_tfr=True)} and other estimators need. Leave one of "
            "them out."
        )
    grouping, clusters = key_names(schedules, by), key_names(schedules, cluster_by)
    shared = FitOptions(
        estimator=estimator,
        hold_total=hold_tfr,
        reading=reading,
        engine=engine,
        search=search,
        errors=errors,
        usual_ranges=bool(ranges),
    )
    requests = _requests(entries, shared, listed(free), set=set, start=start, bounds=bounds)
    workers = Workers(executor, progress)
    records, whole = fitted(schedules, requests, loss, bootstrap, level, seed, workers, held_out)
    fits = [record.fit for record in records]
    if not any(each.usable.any() for each in fits):
        raise refusal(fits)
    cv_error = cv_errors(fits, workers) if by_fifths else None
    if held_out:
        cv_error = np.array([held_out.error(each, whole) for each in fits])
    trial_error = None
    if tried:
        trial_error, tried = tried.errors(fits, whole, loss, seed, workers)
    return Comparison(
        ComparisonRecord(
            fits=records,
            cv_error=cv_error,
            held_out=held_out,
            trial=tried,
            trial_error=trial_error,
            focus=focused,
            criterion=criterion or usual_criterion(fits[0].statistics["n"]),
            is_default=criterion is None,
            by=grouping,
            cluster_by=clusters,
            sets_apart=takes_a_group(models),
            level=level,
            seed=seed,
        )
    )


def _trial(text: str, data: Schedules, held_out: HeldOut | None) -> Trial:
    if held_out:
        raise InputError(f"{option('trial')} and {option('hold_out')} are two ways of judging. Choose one.")
    trial = Trial.of(text)
    trial.check(data)
    return trial


def _criterion(name: str | None, held_out: HeldOut | None, trial: Trial | None) -> Criterion | None:
    """None leaves it to the number of points."""
    if not name:
        return TRIAL if trial else CV if held_out else None
    if (criterion := criterion_named(name)) == TRIAL and not trial:
        raise InputError(f"Ranking by a trial needs one, such as {option(trial='groups')}.")
    return criterion


def _focus(asked: ModelName | None, entries: Mapping[str, Entry], data: Schedules) -> str | None:
    """It is named as in the tables, or given as it was among the models."""
    if asked is not None:
        name = asked if isinstance(asked, str) and not names_a_file(asked) else chosen_curve(asked, data).model.name
        return focus_among(other_names(entries).get(name, name), list(entries))
    own = [name for name, entry in entries.items() if not entry.plugin.version]  # It is from no installed package.
    return own[0] if len(own) == 1 < len(entries) else None


def _requests(
    entries: Mapping[str, Entry], shared: FitOptions, free: Sequence[str], **values: Values | None
) -> dict[str, tuple[Entry, FitOptions]]:
    """Each model, with the values that are its own. A setting that is named alone is for every model that has it."""
    own = {name: by_model(given or {}, entries) for name, given in (values | {"free": dict.fromkeys(free)}).items()}
    return {
        model: (entry, evolve(shared, **{name: each[model] for name, each in own.items()}))  # type: ignore[arg-type]
        for model, entry in entries.items()
    }
