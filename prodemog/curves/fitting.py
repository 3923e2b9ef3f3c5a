"""Fitting and comparing curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from prodemog.arguments import Data, as_schedules, by_rising_age, listed_models, load_model_files
from prodemog.curves import saved
from prodemog.curves.cache import Cache
from prodemog.curves.choosing import ModelName, by_model, chosen_curve, chosen_curves, takes_a_group
from prodemog.curves.commands import (
    EVALUATING,
    FORMULA,
    JUDGING,
    OF_A_FIT,
    RANKING,
    Engine,
    Search,
    run_compare,
    run_fit,
    run_load,
)
from prodemog.curves.notices import about_the_data, about_the_fits
from prodemog.curves.records import ComparisonRecord, FitRecord, key_names
from prodemog.curves.results import Comparison, Fit
from prodemog.options.commands import public
from prodemog.options.option import InPython, Option, argument, switch
from prodemog.options.shared import REPORT, SAVE, SELECT, LossName, Reading
from prodemog.output.columns import Names, listed
from prodemog.output.files import FilePath
from prodemog_core.arrays import Values
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.fitting.choosing_loss import settle_loss
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.estimators import estimator_names
from prodemog_core.fitting.options import FitOptions
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import Loss
from prodemog_core.ranking.held_out import HeldOut, cv_errors
from prodemog_core.ranking.ranks import CV, CriterionName, criterion_named, usual_criterion
from prodemog_core.search import warm_starts
from prodemog_core.solver.coordinates import Bounds
from prodemog_core.uncertainty.bootstrap import Bootstrap, bootstraps, fit_and_time_bootstrap
from prodemog_core.wording import option
from prodemog_core.workers import Progress, Workers
from prodemog_registry.loading import Entry

warm_starts.stores.append(Cache())


_TASK = "Fit and rank curves"


@public(
    Option("model", "MODEL", "A curve's name, or a .py file that holds one.", in_python="Or a curve or a function."),
    FORMULA,
    *OF_A_FIT,
    *EVALUATING,
    SAVE,
    task=_TASK,
    tables="parameters parameters-wide statistics fitted derived rates integral",
    figures="curves residuals grid heatmap components parameter-NAME",
    run=run_fit,
    rehearsed_within=(),
)
def fit(
    data: Data,
    model: ModelName,
    *,
    estimator: str = "fit",
    loss: LossName | Loss | None = None,
    set: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    free: Names | None = None,
    search: Search = "quick",
    hold_tfr: bool = False,
    weights: str | ArrayLike | None = None,
    reading: Reading = "auto",
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int = 0,
    engine: Engine = "auto",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit a curve of fertility, mortality or any other subject.

    The model may be a plain function such as `def mine(age, a, b=2)`. That gives the rate, or the force of mortality;
    its other arguments are the parameters, and their defaults are starts. The tables rates and integral are the
    command's own: in Python, see `Fit.rate` and `Fit.integral`.
    """
    load_model_files([model])
    schedules = _weighted(data, weights)
    entry = chosen_curve(model, schedules)
    curve = _curve(entry)
    choose(f"estimator of {curve.name}:", estimator, estimator_names(curve))
    options = FitOptions(
        estimator=estimator,
        set=set or {},
        start=start or {},
        bounds=bounds or {},
        hold_total=hold_tfr,
        reading=reading,
        engine=engine,
        free=tuple(dict.fromkeys(listed(free))),
        search=search,
    )
    workers = Workers(executor, progress)
    (record,), _ = _fitted(schedules, {curve.name: (entry, options)}, loss, bootstrap, level, seed, workers)
    return Fit(record)


@public(
    Option(
        "models", "M,M", "Names, .py files, distributions, all (the default), suited, or those for ages such as 60+."
    ),
    FORMULA,
    *OF_A_FIT,
    switch(
        "cross_validate", "Add cv_error, each model's mean loss at ages left out: every fifth in turn.", group=RANKING
    ),
    Option("hold_out", "FIRST-LAST", "Fit without these ages, and rank by the mean loss at them.", group=RANKING),
    *JUDGING,
    REPORT,
    SAVE,
    task=_TASK,
    tables="ranking summary best pairs parameters parameters-wide statistics fitted",
    figures="curves residuals ranking wins pairs winners grid heatmap",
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
    hold_tfr: bool = False,
    weights: str | ArrayLike | None = None,
    reading: Reading = "auto",
    cross_validate: bool = False,
    hold_out: str | Sequence[float] | None = None,
    rank_by: CriterionName | None = None,
    by: Names | None = None,
    cluster_by: Names | None = None,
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
    schedules = _weighted(data, weights)
    entries = chosen_curves(models, schedules)
    choose("estimator", estimator, [name for entry in entries.values() for name in estimator_names(_curve(entry))])
    held_out = None if hold_out is None else HeldOut.of(hold_out)
    criterion = criterion_named(rank_by) if rank_by else CV if held_out else None
    by_fifths = (cross_validate or criterion == CV) and not held_out
    if by_fifths and estimator != "fit":
        raise InputError("Cross-validation refits the curves, so it needs the fit estimator.")
    if held_out and (hold_tfr or estimator != "fit"):
        raise InputError(
            f"{option('hold_out')} hides ages that {option(hold_tfr=True)} and other estimators need. Leave one of "
            "them out."
        )
    grouping, clusters = key_names(schedules, by), key_names(schedules, cluster_by)
    shared = FitOptions(estimator=estimator, hold_total=hold_tfr, reading=reading, engine=engine, search=search)
    requests = _requests(entries, shared, listed(free), set=set, start=start, bounds=bounds)
    workers = Workers(executor, progress)
    records, whole = _fitted(schedules, requests, loss, bootstrap, level, seed, workers, held_out)
    fits = [record.fit for record in records]
    if not any(each.usable.any() for each in fits):
        raise _refusal(fits)
    cv_error = cv_errors(fits, workers) if by_fifths else None
    if held_out:
        cv_error = np.array([held_out.error(each, whole) for each in fits])
    return Comparison(
        ComparisonRecord(
            fits=records,
            cv_error=cv_error,
            held_out=held_out,
            criterion=criterion or usual_criterion(fits[0].statistics["n"]),
            is_default=criterion is None,
            by=grouping,
            cluster_by=clusters,
            sets_apart=takes_a_group(models),
            level=level,
            seed=seed,
        )
    )


@public(
    argument("path", "FILE.json", "What was saved."),
    Option("model", "M,M", "The curves that are not installed ones."),
    InPython("loss", "", "The loss, if it is one of your own."),
    SELECT.but(help="Keep these schedules, or with model=M,M these models."),
    *EVALUATING,
    *JUDGING,
    REPORT,
    task=_TASK,
    has_figures=True,
    run=run_load,
)
def load(
    path: FilePath, model: ModelName | Sequence[ModelName] | None = None, *, loss: Loss | None = None
) -> Fit | Comparison:
    """Print or draw a fit or a comparison that was saved.

    No code in the file is run, so curves and functions that are not installed must be given again.
    """
    load_model_files(model or [])
    record = saved.read(path, listed_models(model or []), loss)
    return Fit(record) if isinstance(record, FitRecord) else Comparison(record)


def _requests(
    entries: Mapping[str, Entry], shared: FitOptions, free: Sequence[str], **values: Values | None
) -> dict[str, tuple[Entry, FitOptions]]:
    """Each model, with the values that are its own. A setting that is named alone is for every model that has it."""
    own = {name: by_model(given or {}, entries) for name, given in (values | {"free": dict.fromkeys(free)}).items()}
    return {
        model: (entry, evolve(shared, **{name: each[model] for name, each in own.items()}))  # type: ignore[arg-type]
        for model, entry in entries.items()
    }


def _curve(entry: Entry) -> Curve:
    assert isinstance(entry.model, Curve)
    return entry.model


def _weighted(data: Data, weights: str | ArrayLike | None) -> Schedules:
    schedules = as_schedules(data)
    if weights is None:
        if "weight" in schedules:
            notice("Weighting each age by the column weight.")
        return schedules

    def weighted(block: Block) -> Block:
        if isinstance(weights, str):
            values = block[choose("measure for weights", weights, schedules.measures)]
        else:
            values = by_rising_age(data, weights)
            if values.shape not in ((len(block.ages),), (len(schedules), len(block.ages))):
                raise InputError(
                    f"Give one weight for each of the {len(block.ages)} ages, not an array of shape {values.shape}."
                )
            values = np.broadcast_to(values, (len(schedules), len(block.ages)))[block.rows]
            if not ((values >= 0) & np.isfinite(values)).all():
                raise InputError("Weights must be finite and not negative. A weight of zero leaves an age out.")
        return evolve(block, values={**block.values, "weight": values})

    return schedules.map(weighted)


def _fitted(
    data: Schedules,
    requests: Mapping[str, tuple[Entry, FitOptions]],
    asked_loss: LossName | Loss | None,
    replicates: int,
    level: float,
    seed: int,
    workers: Workers,
    held_out: HeldOut | None = None,
) -> tuple[list[FitRecord], Schedules]:
    """The fits, and all the data in the form that the loss needs."""
    if replicates and any(options.estimator != "fit" for _, options in requests.values()):
        raise InputError("The bootstrap refits the curve, so it needs the fit estimator.")
    curves = [options.applied_to(_curve(entry)) for entry, options in requests.values()]
    loss, data = settle_loss(curves[0][0].about, data, asked_loss)
    curves = [(curve, evolve(options, loss=loss)) for curve, options in curves]
    if held_out:
        held_out.check(data)
    seen = held_out.hidden(data) if held_out else data
    fits = fit_and_time_bootstrap(seen, curves, replicates, workers)
    if not any(np.isfinite(values).any() for each in fits for values in each.estimates.parameters.values()):
        raise _refusal(fits)
    if fits[0].data is not seen:
        notice("The open last age is left out of the fit, since its rate belongs to no particular age.")
    fits = held_out.shown_again(fits, data) if held_out else fits
    for remark in [*about_the_data(fits), *about_the_fits(fits)]:
        notice(remark)
    draws = bootstraps(fits, replicates, seed, workers) if replicates else [{}] * len(fits)
    records = [
        FitRecord(name, each, entry, Bootstrap(drawn, level, seed) if drawn else None)
        for (name, (entry, _)), each, drawn in zip(requests.items(), fits, draws, strict=True)
    ]
    return records, data


def _refusal(fits: Sequence[CurveFit]) -> InputError:
    simplest = min(fits, key=lambda each: len(each.curve.parameters))
    what = simplest.curve.name if len(fits) == 1 else "any model"
    return InputError(f"Cannot fit {what} to {simplest.data.label(0)}: {simplest.estimates.reason[0]}.")
