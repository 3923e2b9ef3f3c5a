"""The report of a backtest."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from prodemog.figures import fans
from prodemog.output.tables import display
from prodemog.reports.page import Page, Picture, Reported, Section, Table
from prodemog_core.forecasting.jobs import Method

_SMALL = (6, 4.2)


def backtest_page(
    backtest: Reported,
    methods: Sequence[Method],
    index: str,
    level: float,
    window: int | None,
    examples: Mapping[str, Callable[..., Any]],
    failures: Sequence[str],
) -> Page:
    ranking, cases = backtest.table("ranking"), backtest.table("cases")
    best, interval = ranking.iloc[0], f"{fans.percent(level)} intervals"
    lead = (
        f"{best['model']} has the smallest error in {index} {cases['horizon'].max()} years ahead: {best['error']:.3g} "
        f"over {best['cases']:,} case{'s' * int(best['cases'] != 1)}. Its {interval} held {best['coverage']:.0%} of "
        "the outcomes."
    )
    origins = ", ".join(map(str, sorted(set(cases["origin"]))))
    reading = [
        f"A case is one population forecast from one origin ({origins}). A model is given "
        f"{f'the {window} years' if window else 'all the years'} up to the origin, and none after it.",
        "The error is the mean absolute one, and the bias is the mean of forecast less observed. Coverage is the share "
        f"of outcomes within the {interval}, whose mean width follows. Cautions counts the cases with one.",
        "Cases overlap, and populations share their good and bad decades, so a small difference means little.",
    ]
    captions = {"error": "Error", "bias": "Bias", "coverage": "Coverage"}
    horizons = [Picture.of(caption, backtest.drawing(name), _SMALL) for name, caption in captions.items()]
    sections = [
        Section("Ranking", reading, tables=[Table.of(ranking)]),
        Section("By horizon", pictures=horizons),
        Section(
            "Forecasts and outcomes",
            ["The best models' forecasts from each origin."],
            pictures=[Picture.of(name or "The population", draw, _SMALL) for name, draw in examples.items()],
        ),
    ]
    if len(examples) > 1:
        sections.append(Section("By population", tables=[Table.of(_errors_by_population(backtest))]))
    if failures:
        sections.append(Section("Forecasts that could not be made", items=failures))
    by_name = {method.name: method for method in methods}
    sections += [Section("The models"), *(_about(by_name[name]) for name in ranking["model"])]
    return Page(backtest.title, lead, sections)


def _errors_by_population(backtest: Reported) -> Any:
    """A column of errors for each of the best models."""
    table, models = backtest.table("populations"), backtest.table("ranking")["model"][:8]
    keys = list(table.columns[: table.columns.get_loc("model")])
    errors = table.pivot(index=keys, columns="model", values="error").round(3)
    return errors[[model for model in models if model in errors]].add_prefix("error of ").reset_index()


def _about(method: Method) -> Section:
    model = method.carried or method.forecaster
    carried = [f"Its parameters are carried forward by {method.forecaster.name}."] if method.carried else []
    values = {**method.values, **method.carried_values}
    chosen = [f"{name} = {display(value)}" for name, value in values.items() if value is not None]
    return Section(
        method.name, [model.description, *carried], model.formula, chosen, level=3, latex=model.latex, folded=True
    )
