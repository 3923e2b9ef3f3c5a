"""What is kept of a joint fit beside each schedule's estimates: its effects, what pooling found, and its test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np
from attrs import asdict, evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.joint.design import Structure
from prodemog_core.joint.inference import Inference
from prodemog_core.joint.nesting import Totals
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import columns
from prodemog_core.solver.coordinates import is_log_scaled, to_value

Summary = Mapping[str, Any]
"""Of one group, as plain values: `keys`, rows of `effects` and `pooling`, `totals`, `test` and `autocorrelation`."""


@frozen(eq=False)
class Joint:
    """Arrays have an entry for each schedule."""

    structure: Structure
    group: Array
    """The number of its summary, or −1 if it took no part."""
    separate: Mapping[str, Array]
    """Its parameters when it is fitted alone."""
    source: Array
    misfit: Array
    summaries: Sequence[Summary]

    def take(self, rows: Array) -> Joint:
        own = {name: getattr(self, name)[rows] for name in ("group", "source", "misfit")}
        return evolve(self, separate=columns(self.separate, rows), **own)

    @property
    def dispersion(self) -> Array:
        """For each schedule its group's, but never below 1. Errors from the schedules' scatter hold it already."""
        totals = [Totals(**summary["totals"]) for summary in self.summaries]
        by_group = np.array([max(each.loss / each.weight / max(each.spare, 1), 1) for each in totals])
        return np.where(self.source == "schedules", 1, by_group[self.group])

    @property
    def shown(self) -> list[Summary]:
        """Those of the groups that have a schedule left."""
        return [self.summaries[number] for number in np.unique(self.group[self.group >= 0])]


def summary_of(found: Inference, level: float) -> Summary:
    design = found.design
    return {
        "effects": [_effect(found, column, level) for column in range(len(design.labels))],
        "pooling": [_spread(found, place) for place in range(len(design.own))] if design.structure.pool else [],
        "totals": asdict(found.totals),
        "test": found.test,
        "autocorrelation": found.autocorrelation,
    }


def _scale_of_effects(item: Parameter) -> str:
    if not is_log_scaled(item):
        return "difference"
    if isfinite(item.lower) and isfinite(item.upper):
        return (
            "odds ratio"
            if (item.lower, item.upper) == (0, 1)
            else f"odds ratio within {item.lower:g} to {item.upper:g}"
        )
    bound = item.lower if isfinite(item.lower) else item.upper
    return f"factor on the distance from {bound:g}" if bound else "factor"


def _effect(found: Inference, column: int, level: float) -> dict[str, Any]:
    from scipy.special import stdtr, stdtrit

    parameter, term = found.design.labels[column]
    item, is_intercept = found.scales[parameter], (parameter, column) in found.design.intercepts()
    coefficient, spare = found.state.coefficients[column], found.spare[column]
    error = np.sqrt(found.covariance[column, column]) if found.covariance[column, column] > 0 else np.nan

    def stated(number: float) -> float:
        if is_intercept or not is_log_scaled(item):
            return float(to_value(item, number))
        return float(np.exp(number if isfinite(item.lower) else -number))

    reach, hair = stdtrit(spare, (1 + level) / 2) * error, 1e-4 * error
    with np.errstate(all="ignore"):
        lower, upper = sorted([stated(coefficient - reach), stated(coefficient + reach)])
        return {
            "parameter": item.name,
            "term": term,
            "estimate": stated(coefficient),
            "std_error": abs(stated(coefficient + hair) - stated(coefficient - hair)) / 2e-4,
            "lower": lower,
            "upper": upper,
            "p_value": np.nan if is_intercept else 2 * float(stdtr(spare, -abs(coefficient) / error)),
            "scale": "value" if is_intercept else _scale_of_effects(item),
        }


def _spread(found: Inference, place: int) -> dict[str, Any]:
    """The typical schedule's value, and the standard deviation about it that the terms leave."""
    design, covariance = found.design, found.state.prior.covariance
    assert covariance is not None
    item, spread = found.scales[design.own[place]], float(np.sqrt(covariance[place, place]))
    centre = design.times(found.state.coefficients)[:, design.own[place]].mean()
    is_logit = isfinite(item.lower) and isfinite(item.upper)
    return {
        "parameter": item.name,
        "mean": float(to_value(item, centre)),
        "sd": float(to_value(item, centre + 1e-4 * spread) - to_value(item, centre - 1e-4 * spread)) / 2e-4,
        "scale": "own" if not is_log_scaled(item) else "logit" if is_logit else "log",
        "sd_on_scale": spread,
    }
