"""Fitting a curve, and loading what was saved."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from prodemog.arguments import Data, as_schedules, by_rising_age, listed_models, load_model_files
from prodemog.curves import saved
from prodemog.curves.cache import Cache
from prodemog.curves.choosing import ModelName, chosen_curve
from prodemog.curves.commands import (
    ACROSS_SCHEDULES,
    EVALUATING,
    FORMULA,
    JUDGING,
    OF_A_FIT,
    Engine,
    Search,
    run_fit,
    run_load,
)
from prodemog.curves.joint import covariates_in, joining_of, with_keys
from prodemog.curves.notices import about_the_data, about_the_fits
from prodemog.curves.records import FitRecord
from prodemog.curves.results import Comparison, Fit
from prodemog.options.commands import public
from prodemog.options.option import InPython, Option, argument
from prodemog.options.shared import REPORT, SAVE, SELECT, ErrorsName, LossName, Reading
from prodemog.output.columns import Names, listed
from prodemog.output.files import FilePath
from prodemog_core.arrays import Array, Values
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.fitting.choosing_loss import settle_loss
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.estimators import estimator_names
from prodemog_core.fitting.options import FitOptions
from prodemog_core.joint.curves import Joining, fit_jointly
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import Loss
from prodemog_core.ranking.held_out import HeldOut
from prodemog_core.search import warm_starts
from prodemog_core.solver.coordinates import Bounds
from prodemog_core.uncertainty.bootstrap import Bootstrap, bootstraps, fit_and_time_bootstrap
from prodemog_core.wording import option
from prodemog_core.workers import Progress, Workers
from prodemog_registry.loading import Entry

warm_starts.stores.append(Cache())


TASK = "Fit and rank curves"


@public(
    Option(
        "model",
        "MODEL",
        "A curve's name, scipy:NAME, a mixture such as gamma+normal, or a .py file.",
        in_python="Or a curve or a function.",
    ),
    FORMULA,
    *OF_A_FIT,
    *ACROSS_SCHEDULES,
    *EVALUATING,
    SAVE,
    task=TASK,
    tables="parameters parameters-wide statistics fitted derived ages effects pooling joint rates integral",
    figures="curves residuals grid heatmap ages components parameter-NAME effects pooling",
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
    ranges: bool = True,
    hold_tfr: bool = False,
    weights: str | ArrayLike | None = None,
    reading: Reading = "auto",
    errors: ErrorsName = "sandwich",
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int = 0,
    engine: Engine = "auto",
    shared: Names | None = None,
    depends: Mapping[str, Names] | None = None,
    pool: bool = False,
    within: Names | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit a curve of fertility, mortality or any other subject.

    The model may be a plain function such as `def mine(age, a, b=2)`. That gives the rate, or the force of mortality;
    its other arguments are the parameters, and their defaults are starts. The tables rates and integral are the
    command's own: in Python, see `Fit.rate` and `Fit.integral`.

    Each schedule is fitted alone, unless `shared`, `depends` or `pool` joins them. Such a fit has limits without a
    bootstrap, and the tables effects, pooling and joint.

    >>> prodemog.fit("example:italy-fertility", "gamma", depends={"c": "year"}).table("effects")
    """
    load_model_files([model])
    schedules = with_weights(data, weights, covariates_in(model, depends, within))
    entry = chosen_curve(model, schedules)
    curve = curve_of(entry)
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
        errors=errors,
        usual_ranges=bool(ranges),
    )
    shared = [curve.current_name(name) for name in listed(shared)]
    depends = curve.by_current_names(depends) if isinstance(depends, Mapping) else depends
    workers, joining = Workers(executor, progress), joining_of(schedules, shared, depends, pool, within)
    if joining:
        return Fit(_joint_record(schedules, entry, options, joining, loss, bootstrap, level, workers))
    (record,), _ = fitted(schedules, {curve.name: (entry, options)}, loss, bootstrap, level, seed, workers)
    return Fit(record)


@public(
    argument("path", "FILE.json", "What was saved."),
    Option("model", "M,M", "The curves that are not installed ones."),
    InPython("loss", "", "The loss, if it is one of your own."),
    SELECT.but(help="Keep these schedules, or with model=M,M these models."),
    *EVALUATING,
    *JUDGING,
    REPORT,
    task=TASK,
    has_figures=True,
    run=run_load,
)
def load(
    path: FilePath, model: ModelName | Sequence[ModelName] | None = None, *, loss: Loss | None = None
) -> Fit | Comparison:
    """Print or draw a fit or a comparison that was saved.

    Its tables are as they were saved, whatever has become of the models. To evaluate a curve anew, it must be
    installed or given again, and give the saved values still. No code in the file is run.
    """
    load_model_files(model or [])
    record = saved.read(path, listed_models(model or []), loss)
    return Fit(record) if isinstance(record, FitRecord) else Comparison(record)


def curve_of(entry: Entry) -> Curve:
    assert isinstance(entry.model, Curve)
    return entry.model


def with_weights(data: Data, weights: str | ArrayLike | None, covariates: Collection[str] = ()) -> Schedules:
    schedules = as_schedules(data, covariates)
    if weights is None and "weight" not in schedules:
        return schedules

    def weighted(block: Block) -> Block:
        if weights is None:
            values = block["weight"]
        elif isinstance(weights, str):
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
        if "se" in schedules:  # Known errors are weights already, so these may only leave ages out.
            if weights is not None and ((values > 0) & (values != 1)).any():
                raise InputError(
                    f"The column se weights each age already, so {option('weights')} would weight it twice. Leave "
                    f"that out, or drop the errors with {option(columns={'se': None})}."
                )
            values = (values > 0).astype(float)
        return evolve(block, values={**block.values, "weight": values})

    if weights is None and "se" in schedules:
        notice("The column se weights each age, so the column weight only leaves out the ages where it is 0 or blank.")
    elif weights is None:
        notice("Weighting each age by the column weight.")
    return schedules.map(weighted)


def fitted(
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
    curves, data, data_figures = _prepared(data, requests.values(), asked_loss)
    if held_out:
        held_out.check(data)
    seen = held_out.hidden(data) if held_out else data
    fits = fit_and_time_bootstrap(seen, curves, replicates, workers)
    if not any(np.isfinite(values).any() for each in fits for values in each.estimates.parameters.values()):
        raise refusal(fits)
    is_cut = fits[0].data is not seen
    fits = held_out.shown_again(fits, data) if held_out else fits
    _tell_of(fits, is_cut)
    draws = bootstraps(fits, replicates, seed, workers) if replicates else [{}] * len(fits)
    records = [
        FitRecord(name, each, entry, Bootstrap(drawn, level, seed) if drawn else None, data_figures)
        for (name, (entry, _)), each, drawn in zip(requests.items(), fits, draws, strict=True)
    ]
    return records, data


def _joint_record(
    given: Schedules,
    entry: Entry,
    options: FitOptions,
    joining: Joining,
    asked_loss: LossName | Loss | None,
    replicates: int,
    level: float,
    workers: Workers,
) -> FitRecord:
    curves, data, data_figures = _prepared(given, [(entry, options)], asked_loss, joining.structure.pool)
    if replicates:
        notice(f"A joint fit has limits of its own, by the delta method, so {option('bootstrap')} is not used.")
    fit, joint, limits = fit_jointly(data, *curves[0], joining, level, workers)
    _tell_of([fit], is_cut=fit.data is not data)
    return FitRecord(entry.model.name, fit, entry, limits, data_figures, joint)


def _prepared(
    given: Schedules,
    requests: Iterable[tuple[Entry, FitOptions]],
    asked_loss: LossName | Loss | None,
    needs_variance: bool = False,
) -> tuple[list[tuple[Curve, FitOptions]], Schedules, dict[str, Array]]:
    """The curves with their options, the data in the form that their loss needs, and the data's own figures."""
    curves = [options.applied_to(curve_of(entry)) for entry, options in requests]
    subject = curves[0][0].about
    loss, data = settle_loss(subject, given, asked_loss, needs_variance)
    curves = [(curve, with_keys(curve, evolve(options, loss=loss), data)) for curve, options in curves]
    return curves, data, subject.judging.own_figures(subject.prepared(given))


def _tell_of(fits: Sequence[CurveFit], is_cut: bool) -> None:
    if is_cut:
        notice("The open last age is left out of the fit, since its rate belongs to no particular age.")
    for remark in [*about_the_data(fits), *about_the_fits(fits)]:
        notice(remark)


def refusal(fits: Sequence[CurveFit]) -> InputError:
    simplest = min(fits, key=lambda each: len(each.curve.parameters))
    what = simplest.curve.name if len(fits) == 1 else "any model"
    return InputError(f"Cannot fit {what} to {simplest.data.label(0)}: {simplest.estimates.reason[0]}.")
