"""One link, between each schedule and its base."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen

from prodemog.figures import relations as figures
from prodemog.output.columns import labels, records, stacked
from prodemog.results.result import Result
from prodemog_core.arrays import Array, Values
from prodemog_core.numerics import regress
from prodemog_core.relational.relation import Relation

if TYPE_CHECKING:
    import pandas as pd


@frozen(eq=False)
class Linked:
    """One schedule's relation; with the bootstrap's limits, and the curve behind a closed form, where there are any."""

    relation: Relation
    limits: Mapping[str, Array] = field(factory=dict)
    curve: Values = field(factory=dict)
    verdict: Mapping[str, str] = field(factory=dict)


class LinkFit(Result):
    """Tables: parameters, transformed, fitted; and with a `model`, curves. Figures: lines, parameters, transforms."""

    def __init__(self, keys: Mapping[str, Array], found: Sequence[Linked], files: Iterable[str]) -> None:
        self._relations = relations = [each.relation for each in found]
        tables: dict[str, Any] = {
            "parameters": partial(_parameters, keys, found),
            "transformed": lambda: stacked(keys, [_transformed(each) for each in relations]),
            "fitted": lambda: stacked(keys, [_fitted(each) for each in relations]),
        }
        if found[0].curve:
            tables["curves"] = partial(records, keys, [each.curve for each in found])
        drawings = {"lines": figures.lines, "parameters": figures.slope_against_level, "transforms": figures.transforms}
        names = labels(keys, len(found))
        plots = {name: partial(draw, relations=relations, names=names) for name, draw in drawings.items()}
        super().__init__(f"The {relations[0].link.full_name} link", tables, plots, files=files)

    @property
    def notes(self) -> Sequence[str]:
        """Survivors and cumulated rates carry each error to the later ages."""
        return ["The standard errors take the ages as independent, and are often too small. The bootstrap does not."]

    def lmfit(self, row: int = 0) -> Any:
        """One schedule's link as an `lmfit.model.ModelResult`: on its values under `fit`, and else on its transform."""
        return self._relations[row].lmfit()


def _parameters(keys: Mapping[str, Array], found: Sequence[Linked]) -> pd.DataFrame:
    def line(each: Linked) -> dict[str, Any]:
        relation = each.relation
        figures = {**relation.parameters, "r2": relation.r2, **relation.target.level, "n": relation.used.sum()}
        figures |= {"status": relation.status, **each.verdict}
        figures |= {f"{name}_se": error for name, error in relation.standard_errors().items()}
        if np.array_equal(*relation.points, equal_nan=True):  # The base against itself would show a = 4e-16.
            figures |= {
                name: np.round(figures[name], 12) + 0 for name in figures if np.asarray(figures[name]).dtype == float
            }
        for name, (lower, upper) in each.limits.items():
            figures |= {f"{name}_lower": lower, f"{name}_upper": upper}
        figures |= {f"{name}_start": value for name, value in relation.start.items()}
        return figures | (_own_lines(relation) if relation.estimator == "two-lines" else {})

    return records(keys, [line(each) for each in found])


def _own_lines(relation: Relation) -> dict[str, float]:
    """The line of each transform on age, or on the link's own scale of age."""
    base, target = (regress(each, relation.axis) for each in relation.points)
    return {"intercept": target[0], "slope": target[1], "base_intercept": base[0], "base_slope": base[1]}


def _transformed(relation: Relation) -> dict[str, Array]:
    return {"age": relation.base.age, "base": relation.points[0], "target": relation.points[1]}


def _fitted(relation: Relation) -> dict[str, Array]:
    observed = relation.target.values()
    return {"age": relation.target.age[: len(observed)], "observed": observed, "fitted": relation.fitted.values()}
