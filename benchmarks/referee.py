"""Whether a mutant contradicts itself or its contract, judged without the checks, their data or their tolerances.

The mutant and its original go through the same trials, on real data. A trial gives some answers, and the promises that
they break. A mutant is wrong if it raises or breaks a promise where the original does not, or if it changes an answer
that is settled: by a second statement that stays as it was, or by the arithmetic of a projection.
"""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

import prodemog
from common import data_path
from prodemog_core import InputError, schedules
from prodemog_core.models.calling import accepts, call, column, evaluate
from prodemog_core.relational.relation import linkable, linked, shares_of
from prodemog_registry import default_registry

SAME, OTHER, RAISES = "no change", "another model", "raises"
SEXES = ["female", "male"]


@cache
def table(name):
    return pd.read_csv(data_path(name))


@cache
def real(subject):
    """Three schedules by single years."""
    if subject == "fertility":
        return prodemog.read(
            table("hfd_births_exposure.csv.gz").query("country == 'AUT' and year in (1960, 1985, 2010)")
        )
    rows = table("deaths1.csv.gz").query("country == 'FRATNP' and sex == 'male' and year in (1950, 1975, 2000)")
    return prodemog.read(rows.query("age < 100").iloc[:, :6])


def load():
    """Before the processes part, so that each need not."""
    prodemog.fit(real("fertility"), "normal").table()
    prodemog.life_table(real("mortality"))
    for name in ("population_2020.csv", "population_medium.csv.gz", "mx.csv.gz", "percent_asfr.csv"):
        table(f"wpp_projection/{name}")


def differs(first, second, tolerance):
    first, second = np.asarray(first, float), np.asarray(second, float)
    floor = 0.01 * np.nanmax(np.abs(np.where(np.isfinite(first), first, 0)), initial=0)
    return first.shape != second.shape or not np.allclose(second, first, tolerance, tolerance * floor, equal_nan=True)


def settings_of(model):
    """The defaults; then each other choice, and each number moved by 3."""
    others = [{each.name: choice} for each in model.settings for choice in each.choices if choice != each.default]
    numbers = [
        {each.name: each.default + 3 if each.default else -3}
        for each in model.settings
        if isinstance(each.default, int | float)
    ]
    return [{}, *others, *numbers]


# Curves.


def data_for(curve):
    if curve.subject in ("fertility", "mortality"):
        return real(curve.subject).between(getattr(curve, "from_age", 0), min(99, getattr(curve, "to_age", 99)))
    return curve.about.prepared(curve.about.specimens()).take([0])


def inputs_for(model):
    """The original's fitted values, at which each mutant is read too."""
    curves = {"curve": [model], "relational-link": []}.get(model.kind, [])
    if model.kind == "relational-link":
        curves = [default_registry().find(name, "curve").model for name in model.between_curves | model.linked_curves]
    fits = [(curve, given) for curve in curves for given in (settings_of(curve) if curve is model else [{}])]
    return [
        (curve.full_name, curve.values(given) | dict(prodemog.fit(data_for(curve), curve, set=given).parameters))
        for curve, given in fits
    ]


def curve_trials(curve, inputs):
    for number, (_, values) in enumerate(inputs):
        yield f"formulas {number}", partial(read_curve, curve, values)
    for estimator in ["fit"] * bool(curve.initial) + list(curve.estimators):
        yield estimator, partial(estimate_curve, curve, estimator)


def read_curve(curve, values):
    edges = data_for(curve).ages.edges
    age = np.arange(edges[0] + 0.01, edges[np.isfinite(edges)][-1], 0.02)
    functions = {**curve.formulas, **curve.components, **curve.factors}
    answers = {name: evaluate(each, age, values) for name, each in functions.items()}
    rate = curve.about.rate_at(curve, age, values)
    broken = {"negative or not finite": not ((rate >= 0) & np.isfinite(rate)).all()}
    if {"rate", "integral"} <= answers.keys():
        broken["integral"] = differs(0.02 * rate[1:].sum(axis=0), np.ptp(answers["integral"], axis=0), 0.01) or differs(
            0.02 * rate[1:750].sum(axis=0), answers["integral"][749] - answers["integral"][0], 0.02
        )
    if {"hazard", "survival"} <= answers.keys():
        stated = -np.diff(np.log(answers["survival"][50:]), axis=0) / 0.02
        broken["survival"] = differs(np.log(rate[51:]), np.log(stated), 0.005)
    if curve.components:
        whole = next(answers[name] for name in ("rate", "hazard", "probability") if name in answers)
        parts = sum(answers[name] for name in curve.components)
        broken["components"] = all(differs(np.log(each), np.log(parts), 0.005) for each in (whole, whole / (1 - whole)))
    for item in curve.parameters:
        moved = curve.about.rate_at(curve, age, values | {item.name: 1.01 * values[item.name] + 1e-9})
        broken[f"{item.name} has no effect"] = np.array_equal(moved, rate)
    if curve.subject == "fertility":
        age = np.arange(0.01, 300, 0.02)
        births = 0.02 * np.nan_to_num(curve.about.rate_at(curve, age, values))
        mean = age @ births / births.sum(axis=0)
        figures = {
            "Total fertility rate": births.sum(axis=0),
            "Mean age": mean,
            "Standard deviation": np.sqrt(age**2 @ births / births.sum(axis=0) - mean**2),
            "Peak age": age[births.argmax(axis=0)],
            "Peak rate": births.max(axis=0) / 0.02,
        }
        for item in curve.parameters:
            if (meaning := item.meaning.partition(" (")[0]) in figures:
                broken[meaning] = differs(figures[meaning], values[item.name], 0.03)
    return answers, broken


def estimate_curve(curve, estimator):
    fit = prodemog.fit(data_for(curve), curve, estimator=estimator)
    r2 = fit.table("statistics")["r2"].to_numpy()
    return {"fitted": fit.table("fitted")["fitted"].to_numpy()}, {
        f"{estimator} finds no likeness": not np.median(r2) > 0.5
    }


# Links.


def link_trials(link, inputs):
    for given in settings_of(link):
        values = link.values(given) | link.parameter_defaults
        for width in (1, 5):
            yield f"{given} {width}", partial(read_link, link, values, width)
    for name, fitted in inputs:
        yield name, partial(read_closed_forms, link, name, column(fitted, 0), column(fitted, 2))


def read_link(link, values, width):
    base = shares_of(
        linkable(
            real(link.subject).between(15 * (link.subject == "fertility"), 49 + 50 * (link.subject == "mortality"))
        )
    )[1]
    base = type(base)(base.age[::width], base.share[::width], base.observed[::width], base.level)
    moved = linked(link, base, values | {name: values[name] + 0.05 for name in link.parameter_names})
    answers = {"transform": call(link.transform, values, base.share, base.age), "moved": moved.share}
    axis = answers["axis"] = call(link.axis, values, base.age)[1:-1] if link.axis else base.age
    return answers, {
        "round trip": differs(base.share, linked(link, base, values).share, 0.001),
        "invalid": not moved.is_valid().all(),
        "axis": abs(np.sign(np.diff(axis)).mean()) != 1,
    }


def read_closed_forms(link, name, base, target):
    answers = {}
    if name in link.between_curves:
        answers |= {f"settled line {key}": each for key, each in link.between_curves[name](base, target).items()}
    for level in ({}, {"tfr": 2}) if name in link.linked_curves else ():
        found = call(link.linked_curves[name], {"a": -0.2, "b": 1.1} | level, base)
        answers |= {f"settled curve {key} {level}": each for key, each in found.items()}
    return answers, {}


# Life tables.


def table_trials(model, _):
    levels = (-0.5, 0.2, 0.9) if accepts(model.mortality, "base") else (0.008, 0.04, 0.15)
    for given in settings_of(model):
        yield str(given), partial(read_tables, model, given, levels)


def read_tables(model, given, levels):
    entry, base = model.parameter_names[0], real("mortality").take([1]) if accepts(model.mortality, "base") else None
    made = [
        prodemog.model_table(model, sex=sex, base=base, set=given | {entry: level}).schedules
        for sex, level in product(["female", "both", "male"], levels)
    ]
    survivors = np.array([np.interp([1, 5, 15, 60], each.ages.start, each["lx"][0]) for each in made]).reshape(3, 3, 4)
    e0, adults = np.reshape([each["ex"][0, 0] for each in made], (3, 3)), 1 - survivors[..., 3] / survivors[..., 2]
    named = {"q0": 1 - survivors[..., 0], "q5": 1 - survivors[..., 1]}
    return {"survivors": 1 - survivors, "e0": e0}, {
        "entry": entry in named and differs(np.tile(levels, (3, 1)), named[entry], 0.03),
        "level": abs(np.sign(np.diff(e0)).sum()) < 6,
        "sexes": (np.diff(adults, axis=0) < -0.01).any(),
        "e0": not ((e0 > 15) & (e0 < 100)).all(),
    }


# Projectors.


def projector_trials(projector, _):
    def of(name):
        return table(f"wpp_projection/{name}").query("country == 'Spain'").drop(columns="country_code")

    if accepts(projector.project, "fertility"):
        fertility = of("percent_asfr.csv").merge(of("tfr.csv"))
        fertility["asfr"] = fertility.pop("percent_asfr") * fertility.pop("tfr") / 500
        rates = {"fertility": fertility, "mortality": of("mx.csv.gz"), "sex_ratio": of("srb.csv")}
        by_age = of("population_2020.csv").eval("migration = population * (45 - age) / 1000 * (age < 70)")
        cases = [
            (of("population_2020.csv"), rates | {"migration": each})
            for each in (of("net_migration.csv"), by_age.drop(columns=["population", "year"]))
        ]
    elif projector.parameters:
        cases = [(table("population_totals.csv").query("source == 'carData USPop'"), {})]
    else:
        cases = [(of("population_medium.csv.gz").query(f"year in (2030, {later})"), {}) for later in (2035, 2040)]
    for (number, (population, more)), given in product(enumerate(cases), settings_of(projector)):
        yield f"{number} {given}", partial(read_projection, projector, population, more, given)


def read_projection(projector, population, assumptions, given):
    result = prodemog.project(population, projector, years=30, set=given, **assumptions)
    answers = {f"settled {name}": result.table()[name].to_numpy() for name in ("population", "year")}
    steps = result.table("steps") if "steps" in result.tables else {}
    answers |= {
        f"settled {name}": steps[name].to_numpy() for name in ("births", "deaths", "migration", "tfr") if name in steps
    }
    return answers, {}


# Forecasters.


def forecaster_trials(forecaster, _):
    subject = forecaster.subject
    if subject == "fertility":
        past = table("hfd_births_exposure.csv.gz").query("country == 'AUT' and 1980 < year <= 2010 and 15 <= age < 50")
    else:
        past = table("deaths1.csv.gz").query("country == 'FRATNP' and 1970 < year <= 2000 and age < 100").iloc[:, :6]
    past = prodemog.read(past)
    for given in settings_of(forecaster):
        yield f"real {given}", partial(read_forecast, forecaster, past, given)
    for step in (1, 5):
        yield f"steady {step}", partial(read_trend, forecaster, step)


def forecast(forecaster, past, given):
    model = forecaster
    if forecaster.carries_models:
        model = "normal" if forecaster.subject == "fertility" else "brass-link"
    return prodemog.forecast(past, model, years=25, paths=100, set=given)


def read_forecast(forecaster, past, given):
    result, measure = (
        forecast(forecaster, past, given),
        past.subject.replace("fertility", "asfr").replace("mortality", "mx"),
    )
    rows = result.table().query("sex == 'male'") if "sex" in past.keys else result.table()
    rates, lower, upper = (rows[name].to_numpy().reshape(25, -1) for name in (measure, "lower", "upper"))
    last = past[measure][-1]
    is_common = last > 0.002
    position, width = ((rates - lower) / (upper - lower))[:, is_common], np.log(upper / lower)[:, is_common]
    return {"rates": rates, "lower": lower, "upper": upper}, {
        "jump": not np.median(np.abs(np.log(rates[0] / last))[is_common]) < 0.15,
        "off centre": not np.abs(np.median(position, axis=1) - 0.5).max() < 0.4,
        "no wider": not np.median(width[-1]) > np.median(width[0]),
        "absurd": not 0.2 < np.median((rates[-1] / last)[is_common]) < 3,
    }


def read_trend(forecaster, step):
    """A real schedule that has changed by the same share in every year."""
    subject, before = forecaster.subject, step * np.arange(25 if step == 1 else 7)[::-1]
    latest = real(subject).take([2]).between(*((15, 49) if subject == "fertility" else (0, 99)))
    measure, count = ("asfr", "births") if subject == "fertility" else ("mx", "deaths")
    noise = np.random.default_rng(1).normal(0, 1e-4, (2 * len(before), len(latest.ages)))
    keys = {"sex": np.repeat(SEXES, len(before)), "year": np.tile(2015 - before, 2)}
    if subject == "fertility":
        keys = {"region": keys["sex"], "year": keys["year"]}

    def future(trend):
        rates = np.tile(np.outer(np.exp(-trend * before), latest[measure][0] + 1e-5), (2, 1)) * np.exp(noise)
        past = schedules(latest.ages, keys=keys, **{count: 1e7 * rates, "exposure": 1e7 + 0 * rates})
        found = forecast(forecaster, past, {}).table()[measure].to_numpy().reshape(2, 25 // step, -1)[0]
        return np.log(found[:, latest[measure][0] > 0.002]).mean(axis=1)

    taken = (future(-0.004) - future(-0.02)) / 0.016
    return {"taken": taken + 1}, {
        "against the trend": taken[-1] < -2,
        "ahead of the trend": taken[0] > 1.5 * step or taken[-1] > 1.5 * 25,
        "behind the trend": taken[1] > 0.5 * step and taken[0] < 0.25 * taken[1],
    }


TRIALS = {
    "curve": curve_trials,
    "relational-link": link_trials,
    "life-table-model": table_trials,
    "projector": projector_trials,
    "forecaster": forecaster_trials,
}


def examined(model, inputs):
    """For each trial, its answers and promises; or None if it raises."""
    record = {}
    for name, trial in TRIALS[model.kind](model, inputs):
        try:
            with np.errstate(all="ignore"):
                record[name] = trial()
        except (InputError, ArithmeticError, LookupError, TypeError, ValueError):
            record[name] = None
    return record


def ruling(original, mutant):
    """SAME, OTHER, RAISES, or else the promise that is broken."""
    pairs = [(own, mutant[name]) for name, own in original.items() if own]
    if any(found is None for _, found in pairs):
        return RAISES
    is_changed = False
    for (answers, broken), (new_answers, newly_broken) in pairs:
        for promise in broken:
            if newly_broken[promise] and not broken[promise]:
                return promise
        for name, answer in answers.items():
            if name.startswith("settled") and differs(answer, new_answers.get(name, ()), 0.03):
                return name
            is_changed |= differs(answer, new_answers.get(name, ()), 0.001)
    return OTHER if is_changed else SAME
