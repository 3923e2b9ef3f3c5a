"""Fitting and comparing curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from prodemog.arguments.choices import Engine, LossName, Reading, Search
from prodemog.arguments.data import Data, as_schedules, by_rising_age
from prodemog.arguments.misplaced import takes_data
from prodemog.curves import saved
from prodemog.curves.cache import Cache
from prodemog.curves.choosing import (
    ModelName,
    by_model,
    chosen_curve,
    chosen_curves,
    freed_by_model,
    listed_models,
    load_model_files,
    takes_a_group,
)
from prodemog.curves.notices import about_the_data, about_the_fits
from prodemog.curves.records import (
    ComparisonRecord,
    FitRecord,
    key_names,
)
from prodemog.curves.results import Comparison, Fit
from prodemog.output.columns import Names, listed
from prodemog.output.files import FilePath
from prodemog_core.arrays import Values
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.estimators import estimator_names
from prodemog_core.fitting.options import FitOptions, settle_loss
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import Loss
from prodemog_core.models.short_forms import freed
from prodemog_core.ranking.criteria import CV, CriterionName, criterion_named, usual_criterion
from prodemog_core.ranking.cross_validation import cv_errors
from prodemog_core.ranking.held_out import HeldOut
from prodemog_core.search import memory
from prodemog_core.solver.coordinates import Bounds
from prodemog_core.uncertainty.bootstrap import bootstraps
from prodemog_core.uncertainty.intervals import Bootstrap, check_request
from prodemog_core.uncertainty.timing import fit_and_time_bootstrap
from prodemog_core.wording import option
from prodemog_core.workers import Progress, Workers
from prodemog_registry.loading import Entry

memory.stores.append(Cache())


@takes_data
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
    """Fit a curve of fertility, mortality or any other subject to every schedule.

    Args:
        model: A name, a curve object, a Python file, or a plain function such as `def mine(age, a, b=2)`. That gives
            the rate, or the force of mortality; its other arguments are the parameters, and their defaults are starts.
        estimator: "fit", "moments", or one of the model's own.
        loss: "squares", "log", "poisson", "binomial", or a `prodemog_core.Loss` of your own. Death rates get the log
            loss by default, or Poisson if many ages have no deaths; fertility and survivors get squares.
        set: Values of settings, and of parameters to hold.
        start: Starting values, in place of the model's own.
        bounds: For a parameter, `(lower, upper)`; either may be None. They take the place of its usual range.
        free: Settings to estimate too, such as "origin". Each becomes a parameter.
        search: "thorough" adds a multistart on each schedule by itself. It is much slower than "quick".
        hold_tfr: Keep the curve's TFR at the observed one.
        weights: A measure of the data, such as "exposure", or an array by age. Each multiplies a squared residual.
        reading: A curve is read by its "mean" over each interval, at the "middle", or by the mean in "groups" only.
            "auto" is the mean for mortality, and groups for other subjects.
        bootstrap: The number of replicates for intervals at this `level`, drawn with this `seed`.
        engine: "lmfit", "batch", or "auto": lmfit for one curve on one schedule, and the batch path for more.
        executor: Where to run the work. Results do not depend on it.
        progress: Called with the pieces done and their total.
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


@takes_data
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
    """Rank curves on every schedule, under one loss and on the same ages.

    The options of `fit` apply. In `set`, `start`, `bounds` and `free` a name goes with its model, as "beta.c"; a
    setting named alone, as "upper", applies to every model that has it.

    Args:
        models: Names, objects, files, distributions or "all", which is the default. "suited" is those meant for the
            data's ages, and a range such as "60-100" those meant for these. Unless every model is named singly, those
            that the data's ages do not suit are ranked after the others.
        cross_validate: Add `cv_error`, each model's mean loss at ages left out of the fit: every fifth in turn.
        hold_out: Ages such as "80-100" or `(80, 100)` that no fit sees. `cv_error` is then the mean loss at them.
        rank_by: "aicc", "bic", "cv", "loss", "isc" or "r2". The default is "cv" where ages are held out, "bic" for
            schedules of up to 25 points, and else "aicc".
        by: Keys, or "decade", for whose groups the summary is given.
        cluster_by: The keys that tell one independent population from another, for the intervals of a ranking.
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
    sets, starts, limits = (by_model(given or {}, entries) for given in (set, start, bounds))
    frees = freed_by_model(listed(free), entries)
    requests = {
        name: (entry, evolve(shared, set=sets[name], start=starts[name], bounds=limits[name], free=frees[name]))
        for name, entry in entries.items()
    }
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


@takes_data
def load(
    path: FilePath, model: ModelName | Sequence[ModelName] | None = None, *, loss: Loss | None = None
) -> Fit | Comparison:
    """A fit or a comparison that `save` wrote.

    No code in the file is run: curves and functions that are not installed are given as `model`, and a loss of your
    own as `loss`.
    """
    load_model_files(model or [])
    record = saved.read(path, listed_models(model or []), loss)
    return Fit(record) if isinstance(record, FitRecord) else Comparison(record)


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
    check_request(replicates, level, seed)
    if replicates and any(options.estimator != "fit" for _, options in requests.values()):
        raise InputError("The bootstrap refits the curve, so it needs the fit estimator.")
    curves = [(freed(_curve(entry), options.free), options) for entry, options in requests.values()]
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
