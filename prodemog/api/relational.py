"""Relating schedules to a base, and making new ones from a base."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from prodemog.api.closed_forms import ClosedForms
from prodemog.arguments.choices import LinkEstimator, LossName, Reading
from prodemog.arguments.data import Data, as_base, as_schedules, chosen_from, path_of
from prodemog.arguments.misplaced import takes_data
from prodemog.figures import relations
from prodemog.figures import schedules as figures
from prodemog.output.columns import labels, records, stacked
from prodemog.results.result import Result
from prodemog_core.arrays import Array, Values
from prodemog_core.data.grouping import TIME_KEYS, constant_keys, counterparts, each_with_partner
from prodemog_core.data.schedules import Schedules, merge_blocks
from prodemog_core.errors import InputError, choose, listing, notice
from prodemog_core.models.base import Parameter
from prodemog_core.models.links import RelationalLink
from prodemog_core.models.losses import Loss
from prodemog_core.models.shares import Shares
from prodemog_core.relational.linking import (
    LINK_ESTIMATORS,
    Relation,
    linkable,
    linked,
    relate,
    shares_of,
    validly_linked,
)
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
) -> Result:
    """Relate every schedule to a base: g(schedule) = a + b·g(base).

    Args:
        base: Other data, a standard such as "booth", or keys such as `{"year": 1960}`. Each schedule takes the base
            that shares its other keys.
        estimator: "direct" (the default), "two-lines", or "fit": least squares on the untransformed values, which is
            the default for a link with more parameters than a and b.
        set: Values of settings, and of parameters to hold.
        model: A curve that is first fitted to the base and to each schedule, for the link's closed forms.
        loss, reading: For that curve, as in `fit`. A law is fitted to the survivors, or under a loss to the data.

    Tables: parameters, transformed, fitted; and with a `model`, curves.
    """
    everything = as_schedules(data)
    given_bases = chosen_from(everything, base)
    targets, bases = linkable(everything), linkable(given_bases)
    chosen = _link(link, targets, bases)
    given = chosen.values(set)
    estimator = estimator or ("fit" if chosen.reshape else "direct")
    choose("estimator", estimator, LINK_ESTIMATORS)
    if model and (estimator != "direct" or given.keys() & chosen.parameter_names):
        raise InputError(
            "With --model the link follows from the fitted curves. Leave out --estimator, and hold nothing."
        )
    if not model and (loss or reading != "auto"):
        raise InputError("--loss and --reading concern the curve that is fitted first. Name it with --model.")
    fitted = (counterparts(targets, everything), counterparts(bases, given_bases)) if loss else (targets, bases)
    forms = ClosedForms(chosen, model, *fitted, loss=loss, reading=reading) if model else None
    if forms:
        targets, bases = forms.targets, forms.bases
    target_shares, base_shares = shares_of(targets), shares_of(bases)

    verdicts: list[dict[str, str]] = []

    def work(row: int, partner: int) -> tuple[Relation, Shares, Shares, dict[str, Any]]:
        from_base, target = base_shares[partner].beside(target_shares[row])
        relation = relate(
            chosen, from_base, target, given, forms.between(row, partner) or estimator if forms else estimator
        )
        curve = forms.linked(row, partner, relation.parameters) if forms else {}
        verdicts.append(forms.verdict(row, partner) if forms else {})
        return relation, from_base, target, curve

    targets, found = each_with_partner(targets, bases, "base", work, constant_keys(bases))
    lines, names = [each[0] for each in found], labels(targets.keys, len(targets))
    if left_out := sorted({age for line in lines for age in line.left_out}):
        notice(f"Left out where the transform is undefined: exact age {listing(f'{age:g}' for age in left_out)}.")

    remarks = {target.remark_on_line(np.isfinite(line.target)) for line, _, target, _ in found}
    for remark in remarks - {""} if estimator != "fit" else ():
        notice(remark)

    def figures_of(line: Relation, target: Shares) -> dict[str, Any]:
        count = np.isfinite(line.base).sum()
        return {**line.parameters, "r2": line.r2, **target.level, "n": count, "status": line.status}

    tables: dict[str, Any] = {
        "parameters": lambda: records(
            targets.keys,
            [figures_of(line, target) | judged for (line, _, target, _), judged in zip(found, verdicts, strict=True)],
        ),
        "transformed": lambda: stacked(
            targets.keys, [{"age": e.age, "base": e.base, "target": e.target} for e in lines]
        ),
        "fitted": lambda: stacked(
            targets.keys, [_fitted(chosen, given | line.parameters, *pair) for line, *pair, _ in found]
        ),
    }
    if forms:
        tables["curves"] = lambda: records(targets.keys, [each[3] for each in found])
    plots = {
        "lines": partial(relations.lines, link=chosen, relations=lines, names=names),
        "parameters": partial(relations.slope_against_level, link=chosen, relations=lines, names=names),
    }
    return Result(f"The {chosen.full_name} link", tables, plots, files=(*targets.files, *bases.files))


@takes_data
def apply_link(base: Data, link: ModelName, *, set: Values | None = None) -> Result:
    """New schedules from one base, with `set` giving a, b and, for fertility, tfr.

    Any of these may be a sequence, which makes a path; `year` in `set` dates its steps.
    """
    bases = linkable(as_base(base))
    if len(bases) > 1:
        raise InputError(
            f"A link is applied to one base, but there are {len(bases)}. Choose one with --base KEY=VALUE."
        )
    chosen, (shares,), (keys, steps) = _link(link, bases, bases), shares_of(bases), path_of(set)
    blocks = []
    for row, step in enumerate(steps):
        level = {name: Parameter(name, lower=0).checked(step.pop(name)) for name in shares.level.keys() & step}
        blocks.append(
            validly_linked(chosen, shares, chosen.parameter_defaults | chosen.values(step) | level).block(row)
        )
    kept = {
        name: np.repeat(values, len(steps)) for name, values in bases.keys.items() if name not in (*TIME_KEYS, "step")
    }
    made = Schedules(kept | keys, merge_blocks(blocks), bases.measure, bases.files)
    title = f"Schedules from the {chosen.full_name} link"
    return Result(
        title, {"schedules": made.table}, {"schedules": partial(figures.draw, data=made, title=title)}, schedules=made
    )


def _link(name: ModelName, targets: Schedules, bases: Schedules) -> RelationalLink:
    if targets.subject != bases.subject:
        raise InputError(f"The data are {targets.subject}, but the base is {bases.subject}.")
    model = default_registry().find(name, "relational-link", targets.subject).model
    assert isinstance(model, RelationalLink)
    return model


def _fitted(chosen: RelationalLink, values: Values, base: Shares, target: Shares) -> dict[str, Array]:
    observed, fitted = target.values(), linked(chosen, base, {**values, **target.level}).values()
    return {"age": target.age[: len(observed)], "observed": observed, "fitted": fitted}
