"""Fits across many schedules: what the user's options ask for, and the tables and notes of the result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from prodemog.curves.records import groups, key_names, with_decade
from prodemog.output import rounding
from prodemog.output.columns import Names, frame, listed
from prodemog.results.result import Tables
from prodemog_core.cautions import Caution
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.starts import is_plain
from prodemog_core.joint.curves import Joining
from prodemog_core.joint.design import Structure, as_numbers, terms_as_written
from prodemog_core.joint.nesting import Totals, doubt_on_test
from prodemog_core.joint.summary import Joint, Summary
from prodemog_core.models.curves import Curve
from prodemog_core.wording import option, table_named
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName

if TYPE_CHECKING:
    import pandas as pd

_REJECTED = 0.05


def _as_texts(depends: Mapping[str, Names]) -> dict[str, str]:
    return {name: each if isinstance(each, str) else "+".join(each) for name, each in depends.items()}


def covariates_in(model: ModelName, depends: Any, within: Names | None) -> set[str]:
    """The names that a request may use as keys, so that the reader keeps their columns."""
    texts = _as_texts(depends).values() if isinstance(depends, Mapping) else ()
    names = [*listed(within), *(term.key for text in texts for term in terms_as_written(text))]
    with suppress(InputError):  # The fit will say what is wrong with it.
        curve = default_registry().matches(model, "curve")[0].model
        names += curve.parameter_names if isinstance(curve, Curve) and is_plain(curve) else ()
    return {name.strip().lower() for name in names}


def joining_of(
    data: Schedules, shared: Names | None, depends: Mapping[str, Names] | None, pool: bool, within: Names | None
) -> Joining | None:
    """None if each schedule is to be fitted alone."""
    if not isinstance(depends or {}, Mapping):
        raise InputError("depends gives the terms of each parameter, as in depends={'m': 'education+smooth(year)'}.")
    terms = _as_texts(depends or {})
    structure = Structure(
        shared=dict.fromkeys(listed(shared)), depends=terms, pool=bool(pool), within=key_names(data, within)
    )
    if structure.pool and not any("sex" in each.lower() for each in terms.values()):
        say_if_sexes_are_pooled(data, structure.within)
    if structure.shared or structure.depends or structure.pool:
        return Joining(structure, with_decade(data.keys), groups(data, structure.within))
    if structure.within:
        raise InputError(
            f"{option('within')} repeats a joint fit for each group. Add {option('shared')}, {option('depends')} or "
            f"{option(pool=True)}."
        )
    return None


def say_if_sexes_are_pooled(data: Schedules, within: Sequence[str]) -> None:
    if "sex" in data.keys and "sex" not in within and len(set(data.keys["sex"])) > 1:
        notice(f"The sexes are pooled together, which draws each towards the other. {option(within='sex')} parts them.")


def with_keys(curve: Curve, options: FitOptions, data: Schedules) -> FitOptions:
    """An argument of a plain function that is named as a key is given that key's values, unless the user steers it."""
    steered = {*options.set, *options.start, *options.bounds}
    typical = {}
    for name in curve.parameter_names if is_plain(curve) else ():
        if name in steered or name not in data.keys:
            continue
        as_parameter = f"To estimate it instead, give {option(start={name: 'VALUE'})}."
        if (numbers := as_numbers(name, data.keys[name])) is None:
            raise InputError(
                f"{curve.name} takes the key {name}, whose values are labels such as '{data.keys[name][0]}'. Let a "
                f"parameter depend on it, with {option('depends')}. {as_parameter}"
            )
        notice(f"{name} is a key, so {curve.name} is given each schedule's value of it. {as_parameter}")
        typical[name] = float(numbers.mean())
    return evolve(options, set={**options.set, **typical}, keys=tuple(typical))


def tables(joint: Joint, name: str) -> Tables:
    names = ["effects", *(["pooling"] if joint.structure.pool else [])]
    found = {each: partial(_table, joint, name, lambda summary, each=each: summary[each]) for each in names}
    return found | {"joint": partial(_table, joint, name, _whole)}


def _table(joint: Joint, name: str, lines_of: Any) -> pd.DataFrame:
    return table_of_lines(
        [(summary["keys"], {"model": name, **line}) for summary in joint.shown for line in lines_of(summary)]
    )


def table_of_lines(lines: Sequence[tuple[Mapping[str, Any], Mapping[str, Any]]]) -> pd.DataFrame:
    """From each line's keys and its figures."""
    keys, figures = zip(*lines, strict=True)
    columns = {name: [np.nan if each[name] is None else each[name] for each in figures] for name in figures[0]}
    return frame(columns, {name: np.array([each[name] for each in keys]) for name in keys[0]})


def _whole(summary: Summary) -> list[dict[str, Any]]:
    totals, doubt = Totals(**summary["totals"]), _doubt(summary)
    test = {name: summary["test"].get(name) for name in ("statistic", "df", "p_value")}
    figures = {"n": totals.n, "k": totals.k, "loss": totals.loss, "aic": totals.aic}
    return [{**figures, **test, "test": name_of_test(totals) if summary["test"] else "", "caution": str(doubt or "")}]


def name_of_test(large: Totals) -> str:
    return "chi-square" if large.is_variance_known else "F"


def _p_value(summary: Summary) -> float:
    return float(np.array(summary["test"].get("p_value"), float))


def _doubt(summary: Summary) -> Caution | None:
    return doubt_on_test(_p_value(summary), summary["autocorrelation"] or 0)


def cautions(joint: Joint, name: str) -> list[Caution]:
    return [doubt.on(summary["keys"], model=name) for summary in joint.shown if (doubt := _doubt(summary))]


def notes(joint: Joint) -> Iterator[str]:
    structure, p_values = joint.structure, np.array([_p_value(summary) for summary in joint.shown])
    said = [f"{name} is shared" for name in structure.shared]
    said += [f"{name} depends on {terms}" for name, terms in structure.depends.items()]
    said += ["the schedules are pooled"] * structure.pool
    within = f" within each {' and '.join(structure.within)}" if structure.within else ""
    yield f"A joint fit{within}: {'; '.join(said)}. See {table_named('pooling' if structure.pool else 'effects')}."
    if not np.isfinite(p_values).any():
        return
    is_rejected = p_values < _REJECTED
    extent = (
        f"p {_in_words(p_values[0])}" if len(p_values) == 1 else f"in {is_rejected.sum()} of {len(p_values)} groups"
    )
    if not is_rejected.any():
        yield f"Separate fits are no better than chance explains{f' ({extent})' if len(p_values) == 1 else ''}."
        return
    yield f"Separate fits are significantly better ({extent}), so the schedules differ in more than this model allows."
    if any(map(_doubt, joint.shown)):
        yield "But the residuals run along the ages, which makes that test too eager."
    if (joint.source == "schedules").any():
        yield "So the errors come from the schedules' scatter, which takes them as independent of one another."
    elif structure.depends or structure.shared:
        yield f"The errors take the model for true, and leave that out. With counts, {option(pool=True)} allows for it."


def _in_words(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"= {rounding.share(p_value)}"
