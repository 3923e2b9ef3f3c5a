"""Relating schedules to a base, and making new ones from a base."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import evolve

from prodemog.api.fitting import fit
from prodemog.arguments.choices import LinkEstimator, LossName, Reading
from prodemog.arguments.closed_forms import ClosedForms, curve_with_closed_form, linked_curve
from prodemog.arguments.data import Data, as_base, as_schedules, chosen_from, path_of
from prodemog.arguments.misplaced import takes_data
from prodemog.figures import schedules as figures
from prodemog.output.columns import records
from prodemog.results.link import Linked, LinkFit
from prodemog.results.result import Result
from prodemog_core.arrays import Values
from prodemog_core.data.grouping import TIME_KEYS, constant_keys, counterparts, each_with_partner
from prodemog_core.data.schedules import Schedules, merge_blocks
from prodemog_core.errors import InputError, choose, listing, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import column
from prodemog_core.models.curves import Curve
from prodemog_core.models.links import RelationalLink
from prodemog_core.models.losses import Loss
from prodemog_core.relational.linking import linkable, shares_of, validly_linked
from prodemog_core.relational.relation import LINK_ESTIMATORS, Relation, relate
from prodemog_core.relational.resampling import replicates_of
from prodemog_core.uncertainty.intervals import Bootstrap, check_request
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName


@takes_data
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
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int = 0,
) -> LinkFit:
    """Relate every schedule to a base: g(schedule) = a + b·g(base).

    Args:
        base: Other data, a standard such as "booth", or keys such as `{"year": 1960}`. Each schedule takes the base
            that shares its other keys.
        estimator: "direct" (the default) or "moments", which are both the regression; "two-lines"; or "fit": least
            squares on the untransformed values, which is the default for a link with more parameters than a and b.
        set: Values of settings, and of parameters to hold.
        model: A curve that is first fitted to the base and to each schedule, for the link's closed forms.
        loss, reading: For that curve, as in `fit`. A law is fitted to the survivors, or under a loss to the data.
        bootstrap: The number of replicates for intervals at this `level`, drawn with this `seed`.
    """
    everything = as_schedules(data)
    given_bases = chosen_from(everything, base)
    targets, bases = linkable(everything), linkable(given_bases)
    chosen = _link(link, targets, bases)
    given = chosen.values(set)
    estimator = estimator or ("fit" if chosen.reshape else "direct")
    choose("estimator", estimator, LINK_ESTIMATORS)
    check_request(bootstrap, level, seed)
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
        forms, bases = ClosedForms(chosen, base_fit, target_fit, bootstrap, seed), linkable(base_fit.as_fitted())
    target_shares, base_shares = shares_of(targets), shares_of(bases)
    as_given = counterparts(targets, everything) if bootstrap else targets

    def work(row: int, partner: int) -> Linked:
        closed_form = forms.between(row, partner) if forms else None
        relation = relate(chosen, *base_shares[partner].beside(target_shares[row]), given, closed_form or estimator)
        drawn = {}
        if bootstrap and forms and closed_form:
            drawn = forms.replicates(row, partner)
        elif bootstrap:
            drawn = replicates_of(relation, as_given.take(row), np.random.default_rng([seed, row]), bootstrap)
        limits = {name: Bootstrap(drawn, level, seed).limits(each) for name, each in drawn.items()}
        if not forms:
            return Linked(relation, limits)
        return Linked(relation, limits, forms.curve(row, partner, relation.parameters), forms.verdict(row, partner))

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


@takes_data
def apply_link(
    base: Data,
    link: ModelName,
    *,
    set: Values | None = None,
    model: ModelName | None = None,
    loss: LossName | Loss | None = None,
    reading: Reading = "auto",
) -> Result:
    """New schedules from one base, with `set` giving a, b and, for fertility, tfr.

    Any of these may be a sequence, which makes a path; `year` in `set` dates its steps. A `model` is first fitted to
    the base, as in `link`; the link's closed form then gives the new curves, whose parameters are the table curves.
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
    title = f"Schedules from the {chosen.full_name} link"
    draw = partial(figures.draw, data=made, title=title)
    return Result(title, {"schedules": made.table, **more}, {"schedules": draw}, schedules=made)


def _link(name: ModelName, targets: Schedules, bases: Schedules) -> RelationalLink:
    if targets.subject != bases.subject:
        raise InputError(f"The data are {targets.subject}, but the base is {bases.subject}.")
    model = default_registry().find(name, "relational-link", targets.subject).model
    assert isinstance(model, RelationalLink)
    return model
