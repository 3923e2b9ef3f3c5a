"""Life tables from a model, or from a law with given parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules, path_of
from prodemog.life_tables.tables import ABRIDGED, FIGURES, RADIX, TABLES, life_table_result
from prodemog.options.commands import public
from prodemog.options.option import Source, argument
from prodemog.options.shared import BASE, PERIODS, SET, SEX, LossName, Reading
from prodemog.output.columns import stacked
from prodemog.results.result import Result
from prodemog.terminal.request import Request
from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import Caution, as_column, placed
from prodemog_core.data.grouping import counterparts
from prodemog_core.data.measures import SEXES
from prodemog_core.data.schedules import Schedules, merge_blocks
from prodemog_core.errors import InputError, announce, choose, gathered_notices, notice
from prodemog_core.fitting.statuses import CONVERGED
from prodemog_core.model_tables.system import TARGETS, TableSystem, Target, nearest
from prodemog_core.models.base import Model, Parameter
from prodemog_core.models.curves import MortalityLaw
from prodemog_core.models.life_table_models import LifeTableModel
from prodemog_core.models.losses import Loss, as_loss
from prodemog_core.mortality.laws import first_age_of, law_table
from prodemog_core.mortality.life_table import life_table
from prodemog_core.mortality.old_age import say_how_closed
from prodemog_core.mortality.summaries import regrouped
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName


def _run(request: Request) -> Result:
    if "select" in request.reading and not request.given.keys() & {"fit", "base"}:
        raise InputError(
            f"{option('select')} chooses among the tables of {option('fit')} or {option('base')}. Give one of those."
        )
    if request.reading.keys() - {"select"} and "fit" not in request.given:
        raise InputError(f"The options that say how to read data concern the file of {option('fit')}. Give that.")
    return request.call_on_a_path()


@public(
    argument("model", "MODEL", "A life-table model, or a mortality law with all its parameters given."),
    SEX.but(help="female, male, both, or a list. By default that of the observed or base tables, and else both."),
    SET.but(help="Parameters, settings, a target e0 or q15_60, and the year; male.NAME for one sex."),
    PERIODS,
    BASE.but(help="The standard table, for a model that takes one; or one for each sex.", keeps_all_ages=True),
    Source("fit", "DATA", "Fit the parameters that are not set to these observed tables.", type=list),
    ABRIDGED,
    RADIX,
    task="Life tables",
    tables=f"{TABLES} choices",
    figures=FIGURES,
    remark="The options that say how to read data concern the observed tables.",
    run=_run,
)
def model_table(
    model: ModelName,
    *,
    sex: str | Sequence[str] | None = None,
    set: Values | None = None,
    base: Data | None = None,
    fit: Data | None = None,
    loss: LossName | Loss | None = None,
    reading: Reading = "auto",
    abridged: bool = False,
    open_age: float | None = None,
    radix: float = 100_000,
) -> Result:
    """Life tables from a model, or from a law's parameters.

    Each target settles the next parameter that is not set. Any value may be a sequence, which makes a path of tables,
    dated by `year`. In a fit, the default loss is squares on the survivors; others are on the rates. The table choices
    lists e0 across a parameter's usable values.
    """
    chosen, (keys, steps) = _model(model), path_of(set)
    if fit is None and (loss or reading != "auto"):
        raise InputError(
            f"{option('loss')} and {option('reading')} concern the fit to observed tables. Give those with "
            f"{option('fit')}."
        )
    bases = None if base is None else life_table(as_schedules(base))
    observed, targets = (None, []) if fit is None else _targets(as_schedules(fit), loss, reading)
    files = tuple(file for data in (bases, observed) if data for file in data.files)
    if observed is None:
        sexes = _sexes(sex or _sexes_named(steps[0]) or None, bases, getattr(chosen, "sexes", SEXES))
        keys = {"sex": np.repeat(sexes, len(steps))} | {
            name: np.tile(values, len(sexes)) for name, values in keys.items()
        }
        steps = steps * len(sexes)
    elif len(steps) > 1 or isinstance(chosen, MortalityLaw) or _wanted(chosen, steps[0]):
        raise InputError(
            f"{option('fit')} takes a life-table model, with no path and no target e0 or q15_60. Fit a law with "
            "`prodemog fit`."
        )
    else:
        keys, steps = _keys_of_observed(observed, sex, bases), steps * len(observed)
    steps = _of_each_sex(keys["sex"], steps)
    more: dict[str, Any] = {}
    if isinstance(chosen, MortalityLaw):
        if bases:
            raise InputError(f"The law {chosen.name} takes no standard table. Leave out {option('base')}.")
        tables, parameters = _from_law(chosen, keys, steps, open_age)
        open_age = None
    else:
        with gathered_notices():
            tables, parameters, more = _from_system(chosen, keys, steps, bases, targets)
        if targets:
            _announce_fits(chosen.name, keys, parameters)
            parameters["caution"] = as_column(parameters["caution"])
    say_how_closed(tables)
    tables = evolve(tables, files=files).map(lambda block: regrouped(block, abridged, open_age))
    return life_table_result(f"The {chosen.name} model life table", tables, radix, parameters, more).citing(chosen)


def _keys_of_observed(observed: Schedules, sex: Any, bases: Schedules | None) -> dict[str, Array]:
    keys = {"sex": np.full(len(observed), _sexes(sex, bases)[0])} | dict(observed.keys)
    if sex is not None and (keys["sex"] != sex).any():
        raise InputError(
            f"The data have a sex column of their own. Use {option(select={'sex': sex})} in place of {option('sex')}."
        )
    return keys


def _announce_fits(model: str, keys: dict[str, Array], figures: dict[str, Any]) -> None:
    unconverged = [
        [] if status == CONVERGED else [Caution("not-converged", f"it is {status}: {reason}")]
        for status, reason in zip(figures["status"], figures["reason"], strict=True)
    ]
    announce([*placed(unconverged, keys, model), *placed(figures["caution"], keys, model)])


def _targets(data: Schedules, loss: LossName | Loss | None, reading: str) -> tuple[Schedules, list[Target]]:
    tables, chosen = life_table(data), as_loss(loss or "squares")
    if "se" in data:
        notice("The column se is not used in fitting a model table.")
    sources = counterparts(tables, data)
    return tables, [
        Target(tables.take(row).blocks[0], sources.take(row).blocks[0], chosen, reading) for row in range(len(tables))
    ]


def _model(name: ModelName) -> LifeTableModel | MortalityLaw:
    found: list[Model] = [entry.model for entry in default_registry().matches(name, subject="mortality")]
    for contract in (LifeTableModel, MortalityLaw):
        if len(suited := [model for model in found if isinstance(model, contract)]) == 1:
            return suited[0]
    raise InputError(
        f"'{name}' is not one life-table model or mortality law. See `prodemog models --subject mortality`."
    )


def _sexes(sex: str | Sequence[str] | None, bases: Schedules | None, offered: Sequence[str] = SEXES) -> list[str]:
    if sex is None and bases and "sex" in bases.keys:
        return list(dict.fromkeys(bases.keys["sex"]))
    if sex is None:
        return ["both"] if "both" in offered else list(offered)
    return [choose("sex", each.strip(), SEXES) for each in (sex.split(",") if isinstance(sex, str) else sex)]


def _sexes_named(step: Values) -> list[str]:
    return [sex for sex in SEXES if any(name.startswith(f"{sex}.") for name in step)]


def _of_each_sex(sexes: Array, steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each table's values: those of its own sex, as in female.q0, and failing those the common ones."""
    if unused := [sex for sex in _sexes_named(steps[0]) if sex not in sexes]:
        raise InputError(f"There are values for sex={unused[0]}, but no table of that sex. Add it to {option('sex')}.")

    def own(sex: str, step: dict[str, Any]) -> dict[str, Any]:
        common = {name: value for name, value in step.items() if name.partition(".")[0] not in SEXES}
        return common | {name.partition(".")[2]: value for name, value in step.items() if name.startswith(f"{sex}.")}

    return [own(sex, step) for sex, step in zip(sexes, steps, strict=True)]


def _from_law(
    law: MortalityLaw, keys: dict[str, Array], steps: list[dict[str, Any]], open_age: float | None
) -> tuple[Schedules, dict[str, Any]]:
    checked = [({law.level: 1.0} if law.level else {}) | law.values(step) for step in steps]
    if missing := [name for name in law.parameter_names if any(name not in each for each in checked)]:
        raise InputError(
            f"The law {law.name} needs a value for {', '.join(missing)}. Give each with "
            f"{option(set={'NAME': 'VALUE'})}."
        )
    if any(each[item.name] != checked[0][item.name] for each in checked for item in law.settings):
        raise InputError("A law's settings cannot move along a path. Give each one value.")
    parameters = {name: np.array([each[name] for each in checked]) for name in law.parameter_names}
    values, last = checked[0] | parameters, 110 if open_age is None else open_age
    first = first_age_of(law, values)
    tables = law_table(law, values, keys, len(steps), last, first_age=first)
    if law.from_age:
        rest = "so its table starts there" if first else "so its e0 and the younger ages are only an extrapolation"
        notice(f"{law.name} describes ages from {law.from_age:g}, {rest}.")
    return tables, parameters if len(tables) == len(steps) else {}


def _from_system(
    model: LifeTableModel,
    keys: dict[str, Array],
    steps: list[dict[str, Any]],
    bases: Schedules | None,
    targets: list[Target],
) -> tuple[Schedules, dict[str, Any], dict[str, Any]]:
    entries, blocks, figures = [], [], []
    for row, (sex, step) in enumerate(zip(keys["sex"], steps, strict=True)):
        system = TableSystem(model, str(sex), _base_for(bases, str(sex)))
        wanted = _wanted(model, step)
        values = model.values({name: value for name, value in step.items() if name not in wanted})
        quality: dict[str, Any] = {}
        with gathered_notices(silent=True):  # Those of tables that are only tried.
            if wanted:
                values = system.for_targets(values, wanted)
            elif targets:
                values, quality = nearest(system, values, targets[row])
        values = system.completed(values)
        entries.append((system, values))
        blocks.append(evolve(system.table(values), rows=np.array([row])))
        figures.append({name: values[name] for name in model.parameter_names} | quality)
    tables = Schedules(keys, merge_blocks(blocks), "mx")

    def choices(system: TableSystem, values: Values) -> dict[str, Any]:
        ((name, usable),) = system.choices(values).items()
        with gathered_notices(silent=True):
            return {name: usable, "e0": [system.table({**values, name: value})["ex"][0, 0] for value in usable]}

    more = {"choices": lambda: stacked(tables.keys, [choices(*entry) for entry in entries])} if model.choices else {}
    return tables, {name: [each[name] for each in figures] for name in figures[0]}, more


def _wanted(model: LifeTableModel, step: Values) -> dict[str, float]:
    """The targets among the values. A model's own parameter of the same name is no target."""
    names = [name for name in TARGETS if name in step and model.current_name(name) not in model.declared]
    return {name: Parameter(name, lower=1e-6).checked(step[name]) for name in names}


def _base_for(bases: Schedules | None, sex: str) -> Schedules | None:
    if bases is None:
        return None
    if len(bases) > 1 and sex in bases.keys.get("sex", ()):
        bases = bases.select(sex=sex)
    if len(bases) > 1:
        raise InputError(
            f"There are {len(bases)} base tables for {sex}. Choose one with {option(base={'KEY': 'VALUE'})}."
        )
    if bases.ages.start[0] != 0:
        raise InputError(f"The base table must start at birth, not at age {bases.ages.start[0]:g}.")
    return bases
