"""Relating schedules to a base, and making new ones from a base."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from attrs import evolve, field, frozen

from prodemog.arguments import Data, as_base, as_schedules, chosen_from, path_of
from prodemog.curves.doubts import about_runs
from prodemog.curves.fitting import fit
from prodemog.curves.notices import joined, verdict
from prodemog.options.commands import public
from prodemog.options.option import REQUIRED, InPython, Option, switch
from prodemog.options.shared import LOSS, PERIODS, READING, SET, ErrorsName, LossName, Reading
from prodemog.output.columns import labels, records, stacked
from prodemog.relational import figures
from prodemog.results.result import Result, schedules_result
from prodemog.terminal.request import Request
from prodemog_core.arrays import Array, Values
from prodemog_core.data.grouping import TIME_KEYS, constant_keys, counterparts, each_with_partner
from prodemog_core.data.schedules import Schedules, merge_blocks
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import call, column
from prodemog_core.models.curves import Curve
from prodemog_core.models.links import RelationalLink
from prodemog_core.models.losses import Loss
from prodemog_core.numerics import regress
from prodemog_core.relational.relation import (
    CLOSED_FORM,
    LINK_ESTIMATORS,
    Relation,
    linkable,
    relate,
    shares_of,
    validly_linked,
)
from prodemog_core.relational.resampling import known_variance, replicates_of
from prodemog_core.uncertainty.bootstrap import Bootstrap, bootstraps
from prodemog_core.wording import option
from prodemog_core.workers import Workers
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName

if TYPE_CHECKING:
    import pandas as pd


LinkEstimator = Literal["direct", "moments", "two-lines", "fit"]
LINK = Option("link", "NAME", "A link's name, or a .py file that holds one.", default=REQUIRED)
CURVE = Option("model", "CURVE", "Fit this curve first, and use the link's closed forms.")


def _run(request: Request) -> Result:
    given = request.given
    if given.pop("apply", False):
        if given.keys() & {"estimator", "errors", "bootstrap", "level", "seed"}:
            flags = (
                f"{option('estimator')}, {option('errors')}, {option('bootstrap')}, {option('level')} and "
                f"{option('seed')}"
            )
            raise InputError(f"{option(apply=True)} estimates no link. Leave out {flags}.")
        found, values = request.inputs(), request.path()
        return apply_link(found.get("base", found["data"]), set=values, **request.take([LINK, CURVE, LOSS, READING]))
    if "base" not in given:
        raise InputError(f"A link needs {option('base')}, such as {option(base={'year': 1960})}.")
    if "periods" in given:
        raise InputError(f"{option('periods')} goes with {option(apply=True)}.")
    return request.call()


@public(
    LINK,
    Option(
        "estimator",
        "NAME",
        "direct or moments, which are both the regression; two-lines; or fit: least squares on the values themselves. "
        "By default direct, or fit for a link with more parameters than a and b.",
        choices=LINK_ESTIMATORS,
    ),
    CURVE,
    switch("apply", "Make new schedules from the base, by the a, b, tfr and year that are set."),
    PERIODS,
    task="Fill in schedules",
    tables="parameters transformed fitted curves schedules",
    figures="lines parameters transforms",
    run=_run,
)
def link(
    data: Data,
    link: ModelName,
    *,
    base: Data,
    estimator: LinkEstimator | None = None,
    set: Values | None = None,
    model: ModelName | None = None,
    loss: LossName | Loss | None = None,
    reading: Reading = "auto",
    errors: ErrorsName = "sandwich",
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int = 0,
) -> LinkFit:
    """Relate schedules to a base, or make new ones from it.

    The relation is g(schedule) = a + b·g(base), where the base may be a standard such as "booth". `loss` and `reading`
    are for the curve of `model`; a law is fitted to the survivors, or under a loss to the data. New schedules, and the
    table schedules, come from `apply_link`.
    """
    everything = as_schedules(data)
    given_bases = chosen_from(everything, base)
    targets, bases = linkable(everything), linkable(given_bases)
    chosen = _link(link, targets, bases)
    given = chosen.values(set)
    estimator = estimator or ("fit" if chosen.reshape else "direct")
    if model and (estimator not in ("direct", "moments") or given.keys() & chosen.parameter_names):
        raise InputError(
            f"With {option('model')} the link follows from the fitted curves. Leave out {option('estimator')}, and "
            "hold nothing."
        )
    _check_inner_fit(model, loss, reading)
    forms = None
    if model:
        curve = curve_with_closed_form(chosen, model)
        base_fit, target_fit = _fitted(curve, bases, given_bases, loss, reading), None
        if curve.full_name in chosen.between_curves:
            target_fit = _fitted(curve, targets, everything, loss, reading)
            targets = linkable(target_fit.as_fitted())
        forms, bases = ClosedForms(chosen, given, base_fit, target_fit, bootstrap, seed), linkable(base_fit.as_fitted())
    target_shares, base_shares = shares_of(targets), shares_of(bases)
    as_given, known_from = counterparts(targets, everything), "given" if "se" in everything else "counts"

    def work(row: int, partner: int) -> Linked:
        closed_form = forms.between(row, partner) if forms else None
        relation = relate(chosen, *base_shares[partner].beside(target_shares[row]), given, closed_form or estimator)
        drawn = {}
        if bootstrap and forms and closed_form:
            drawn = forms.replicates(row, partner)
        elif bootstrap:
            drawn = replicates_of(relation, as_given.take(row), np.random.default_rng([seed, row]), bootstrap)
        limits = {name: Bootstrap(drawn, level, seed).limits(each) for name, each in drawn.items()}
        variance = known_variance(relation, as_given.take(row))
        source = errors if errors == "classical" else "residuals" if variance is None else known_from
        linked = Linked(relation, partial(relation.standard_errors, variance, source == "classical"), source, limits)
        if not forms:
            return linked
        return evolve(linked, curve=forms.curve(row, partner, relation.parameters), verdict=forms.verdict(row, partner))

    targets, found = each_with_partner(targets, bases, "base", work, constant_keys(bases))
    _say_what_was_used([each.relation for each in found])
    return LinkFit(targets.keys, found, (*targets.files, *bases.files))


def _check_inner_fit(model: ModelName | None, loss: LossName | Loss | None, reading: Reading) -> None:
    if not model and (loss or reading != "auto"):
        raise InputError(
            f"{option('loss')} and {option('reading')} concern the curve that is fitted first. Name it with "
            f"{option('model')}."
        )


def _fitted(
    curve: Curve, linked: Schedules, given: Schedules, loss: LossName | Loss | None, reading: Reading
) -> CurveFit:
    """A curve on what is linked, which for mortality is the survivors; or, under a loss, on the data as given."""
    return fit(counterparts(linked, given) if loss else linked, curve, loss=loss, reading=reading).record.fit.sound()


def _say_what_was_used(relations: list[Relation]) -> None:
    if left_out := sorted({age for each in relations for age in each.base.age[~each.used & each.target.observed]}):
        notice(f"Left out where the transform is undefined: exact age {listing(f'{age:g}' for age in left_out)}.")
    for remark in {each.target.remark_on_line(each.used) for each in relations if each.estimator != "fit"} - {""}:
        notice(remark)


@public(
    InPython("base", "", "One schedule, or the name of a standard."),
    LINK,
    SET.but(help="a, b and, for fertility, tfr."),
    CURVE,
    tables="schedules curves",
    figures="schedules",
)
def apply_link(
    base: Data,
    link: ModelName,
    *,
    set: Values | None = None,
    model: ModelName | None = None,
    loss: LossName | Loss | None = None,
    reading: Reading = "auto",
) -> Result:
    """New schedules from one base.

    Any value in `set` may be a sequence, which makes a path; `year` dates its steps. With a `model`, the link's closed
    form gives the new curves, whose parameters are the table curves.
    """
    _check_inner_fit(model, loss, reading)
    given = as_base(base)
    bases = linkable(given)
    if len(bases) > 1:
        raise InputError(
            f"A link is applied to one base, but there are {len(bases)}. Choose one with "
            f"{option(base={'KEY': 'VALUE'})}."
        )
    chosen, (shares,), (keys, steps) = _link(link, bases, bases), shares_of(bases), path_of(set)
    lines = []
    for step in steps:
        level = {name: Parameter(name, lower=0).checked(step.pop(name)) for name in shares.level.keys() & step}
        lines.append(chosen.parameter_defaults | chosen.values(step) | level)
    kept = {name: values for name, values in bases.keys.items() if name not in (*TIME_KEYS, "step")}
    made = bases.take(np.zeros(len(steps), int))
    made = evolve(made, keys={name: made.keys[name] for name in kept} | keys)
    more = {}
    if model:
        fitted = _fitted(curve_with_closed_form(chosen, model, to_apply=True), bases, given, loss, reading)
        curves = [linked_curve(chosen, fitted, 0, line) for line in lines]
        values = column(fitted.values, 0) | {name: np.array([each[name] for each in curves]) for name in curves[0]}
        made = fitted.subject.as_data(fitted.curve, values, made, fitted.options.reading, fitted.first_age)
        more["curves"] = partial(records, keys, curves)
    else:
        blocks = [validly_linked(chosen, shares, line).block(row) for row, line in enumerate(lines)]
        made = evolve(made, blocks=merge_blocks(blocks))
    return schedules_result(f"Schedules from the {chosen.full_name} link", made, more).citing(chosen)


def _link(name: ModelName, targets: Schedules, bases: Schedules) -> RelationalLink:
    if targets.subject != bases.subject:
        raise InputError(f"The data are {targets.subject}, but the base is {bases.subject}.")
    model = default_registry().find(name, "relational-link", targets.subject).model
    assert isinstance(model, RelationalLink)
    return model


def curve_with_closed_form(link: RelationalLink, model: ModelName, to_apply: bool = False) -> Curve:
    curve = default_registry().find(model, "curve", link.subject).model
    assert isinstance(curve, Curve)
    known = list(link.linked_curves if to_apply else {**link.between_curves, **link.linked_curves})
    if curve.full_name not in known:
        forms = "closed forms to apply" if to_apply else "closed forms"
        raise InputError(
            f"The {link.full_name} link has {forms} for {listing(known) or 'no curve'}, not for {curve.full_name}."
        )
    return curve


def linked_curve(link: RelationalLink, base: CurveFit, row: int, line: Values) -> dict[str, Any]:
    """The parameters of the curve that the link makes of one fitted base."""
    return dict(call(link.linked_curves[base.curve.full_name], line, column(base.values, row)))


class ClosedForms:
    """The curves that stand in for the bases and, if a closed form joins the two, for the targets."""

    def __init__(
        self, link: RelationalLink, given: Values, bases: CurveFit, targets: CurveFit | None, bootstrap: int, seed: int
    ):
        self.link, self.given, self.bases, self.targets = link, given, bases, targets
        self._replicates = bootstraps([targets], bootstrap, seed, Workers())[0] if targets and bootstrap else {}

    def verdict(self, row: int, partner: int) -> dict[str, str]:
        """The status and cautions of the curves behind one link."""
        own = [verdict(self.targets, row)] if self.targets else []
        return joined([*own, verdict(self.bases, partner, lead="for the base, ")])

    def between(self, row: int, partner: int) -> Callable[..., Values] | None:
        return partial(self._between, row, partner) if self.targets else None

    def replicates(self, row: int, partner: int) -> dict[str, Array]:
        return self._between(row, partner, **column(self._replicates, row))

    def _between(self, row: int, partner: int, /, **replaced: Array) -> dict[str, Any]:
        assert self.targets
        base, target = column(self.bases.values, partner), column(self.targets.values, row) | replaced
        return dict(call(self.link.between_curves[self.bases.curve.full_name], self.given, base, target))

    def curve(self, row: int, partner: int, line: Values) -> dict[str, Any]:
        if self.targets:
            return column(self.targets.estimates.parameters, row)
        return linked_curve(self.link, self.bases, partner, {**self.given, **line})


@frozen(eq=False)
class Linked:
    """One schedule's relation; with the bootstrap's limits, and the curve behind a closed form, where there are any."""

    relation: Relation
    standard_errors: Callable[[], Mapping[str, float]]
    source_of_errors: str
    limits: Mapping[str, Array] = field(factory=dict)
    curve: Values = field(factory=dict)
    verdict: Mapping[str, str] = field(factory=dict)


class LinkFit(Result):
    """Tables: parameters, transformed, fitted; and with a `model`, curves. Figures: lines, parameters, transforms."""

    def __init__(self, keys: Mapping[str, Array], found: Sequence[Linked], files: Iterable[str]) -> None:
        self._relations = relations = [each.relation for each in found]
        self._is_classical = found[0].source_of_errors == "classical"
        tables: dict[str, Any] = {
            "parameters": partial(_parameters, keys, found),
            "transformed": lambda: stacked(keys, [_transformed(each) for each in relations]),
            "fitted": lambda: stacked(keys, [_fitted_values(each) for each in relations]),
        }
        if found[0].curve:
            tables["curves"] = partial(records, keys, [each.curve for each in found])
        drawings = {"lines": figures.lines, "parameters": figures.slope_against_level, "transforms": figures.transforms}
        names = labels(keys, len(found))
        plots = {name: partial(draw, relations=relations, names=names) for name, draw in drawings.items()}
        super().__init__(f"The {relations[0].link.full_name} link", tables, plots, files=files)
        self.citing(relations[0].link)

    @property
    def notes(self) -> Sequence[str]:
        """Survivors and cumulated rates carry each error to the later ages."""
        if self._is_classical:
            return ["Classical standard errors take the ages as independent, and are far too small."]
        meaning = "the errors describe the best line, and are too small as a guide to the truth"
        return list(about_runs([each.autocorrelation for each in self._relations], meaning))

    def lmfit(self, row: int = 0) -> Any:
        """One schedule's link as an `lmfit.model.ModelResult`: on its values under `fit`, and else on its transform."""
        return self._relations[row].lmfit()


def _parameters(keys: Mapping[str, Array], found: Sequence[Linked]) -> pd.DataFrame:
    def line(each: Linked) -> dict[str, Any]:
        relation = each.relation
        figures = {**relation.parameters, "r2": relation.r2, **relation.target.level, "n": relation.used.sum()}
        figures |= {"status": relation.status, **each.verdict}
        figures |= {f"{name}_se": error for name, error in each.standard_errors().items()}
        if np.array_equal(*relation.points, equal_nan=True):  # The base against itself would show a = 4e-16.
            figures |= {
                name: np.round(figures[name], 12) + 0 for name in figures if np.asarray(figures[name]).dtype == float
            }
        for name, (lower, upper) in each.limits.items():
            figures |= {f"{name}_lower": lower, f"{name}_upper": upper}
        figures |= {f"{name}_start": value for name, value in relation.start.items()}
        figures |= _own_lines(relation) if relation.estimator == "two-lines" else {}
        source = "none" if relation.estimator == CLOSED_FORM else each.source_of_errors
        return figures | {"errors": source, "autocorrelation": relation.autocorrelation}

    return records(keys, [line(each) for each in found])


def _own_lines(relation: Relation) -> dict[str, float]:
    """The line of each transform on age, or on the link's own scale of age."""
    base, target = (regress(each, relation.axis) for each in relation.points)
    return {"intercept": target[0], "slope": target[1], "base_intercept": base[0], "base_slope": base[1]}


def _transformed(relation: Relation) -> dict[str, Array]:
    return {"age": relation.base.age, "base": relation.points[0], "target": relation.points[1]}


def _fitted_values(relation: Relation) -> dict[str, Array]:
    observed = relation.target.values()
    return {"age": relation.target.age[: len(observed)], "observed": observed, "fitted": relation.fitted.values()}
