"""How forecasts would have done: the tables, figures and report."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import fans, style
from prodemog.forecasts import figures
from prodemog.output.columns import frame, labels
from prodemog.output.files import FilePath
from prodemog.output.tables import display
from prodemog.reports.page import Page, Picture, Reported, Section, Table, write_page
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution, in_words
from prodemog_core.errors import InputError, notice
from prodemog_core.forecasting.backtesting import Case, Trial
from prodemog_core.forecasting.history import Series, key_columns, label_of
from prodemog_core.forecasting.jobs import Method

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_LEAST_SHARE_RANKED = 0.8
_MODELS_DRAWN = 3


class Backtest(Result):
    """Tables: ranking, populations and ages (at the last horizon), horizons, cases (every year of every forecast).

    The error is the mean absolute error of e0 or the TFR, and the bias is the mean of forecast less observed.
    In the table ages both are of log rates, so a bias of −0.1 is about 10% too low.
    """

    def __init__(
        self,
        methods: Sequence[Method],
        series: Sequence[Series],
        cases: Sequence[Case],
        trials: Sequence[Sequence[Trial | str]],
        level: float,
        window: int | None,
        files: Iterable[str],
    ) -> None:
        self._methods, self._cases, self._level, self._window = methods, cases, level, window
        self._trials = {method.name: own for method, own in zip(methods, trials, strict=True)}
        self._keys, first = key_columns(series), series[cases[0].population]
        self._names = labels(self._keys, len(series))
        ages = first.data.blocks[-1].ages
        self._index, self._label = (
            first.subject.forecasting.index_name(ages),
            first.subject.forecasting.index_label(ages),
        )
        self._failures = self._failures_in_words(series)
        self._scored = self._settle_cases()
        self._order = self._in_order()
        tables = {
            "ranking": self._ranking,
            "horizons": self._horizons,
            "populations": self._populations,
            "cases": self._every_case,
            "ages": self._by_age,
        }
        plots: dict[str, Any] = {name: partial(self._by_horizon, name) for name in ("error", "bias", "coverage")}
        plots["forecasts"] = partial(self._against_outcomes, cases[int(self._shared.argmax())].population)
        super().__init__(f"Backtest of {self._index}", tables, plots, files=files, cautions=self._cautions())
        self.citing(*(model for method in methods for model in method.models))

    @property
    def notes(self) -> Sequence[str]:
        horizon = max(case.years[-1] - case.origin for case in self._cases)
        return [
            f"Errors in {self._index} {horizon} years ahead; bias is forecast less observed. "
            f"Coverage should be near {self._level:g}."
        ]

    def report(self, path: FilePath, command: str | None = None) -> None:
        """Write one self-contained HTML page. `command` is what reproduces it, if there is one to show."""
        drawn = sorted({case.population for case, shared in zip(self._cases, self._shared, strict=True) if shared})
        examples = {
            self._names[drawn[row]]: partial(self._against_outcomes, drawn[row])
            for row in style.spread_over(len(drawn))
        }
        page = backtest_page(self, self._methods, self._index, self._level, self._window, examples, self._failures)
        write_page(path, self._files, page, command)

    def _cautions(self) -> Iterator[Caution]:
        """Those of the best model first."""
        for model in self._order:
            for case, trial in zip(self._cases, self._trials[model], strict=True):
                row = {name: column[case.population] for name, column in self._keys.items()} | {"origin": case.origin}
                yield from (each.on(row, model=model) for each in (trial.cautions if isinstance(trial, Trial) else ()))

    def _made(self, model: str) -> Array:
        return np.array([isinstance(trial, Trial) for trial in self._trials[model]])

    def _failures_in_words(self, series: Sequence[Series]) -> list[str]:
        told = []
        for model, trials in self._trials.items():
            if (failed := np.flatnonzero(~self._made(model))).size:
                case = self._cases[failed[-1]]
                told.append(
                    f"{model} made no forecast in {len(failed):,} of {len(trials):,} cases, as for "
                    f"{label_of(series[case.population].keys)} from {case.origin}: {trials[failed[-1]]}."
                )
        if not any(self._made(model).any() for model in self._trials):
            raise InputError(told[0])
        for line in told:
            notice(line)
        return told

    def _settle_cases(self) -> dict[str, Array]:
        """The cases on which each model is scored. Those that are ranked share theirs, and must have made most."""
        made = {model: self._made(model) for model in self._trials}
        most_first = sorted(made, key=lambda model: -made[model].sum())
        self._shared, self._ranked = made[most_first[0]], []
        fewest = _LEAST_SHARE_RANKED * self._shared.sum()
        for model in most_first:
            if (self._shared & made[model]).sum() >= fewest:
                self._shared = self._shared & made[model]
                self._ranked.append(model)
        if self._shared.sum() < made[most_first[0]].sum():
            notice(f"The ranking is on the {self._shared.sum():,} cases in which all ranked models made a forecast.")
        return {model: self._shared if model in self._ranked else own for model, own in made.items()}

    def _lines(self, model: str, chosen: Array) -> dict[str, Array]:
        """A line for each year of each chosen case."""
        parts = []
        for case, trial, is_chosen in zip(self._cases, self._trials[model], chosen, strict=True):
            if is_chosen and isinstance(trial, Trial):
                years = case.years[1:]
                columns = {
                    "population": case.population,
                    "origin": case.origin,
                    "year": years,
                    "horizon": years - case.origin,
                    "observed": case.observed[1:],
                    "forecast": trial.index.central,
                    "lower": trial.index.lower,
                    "upper": trial.index.upper,
                    "caution": np.array(in_words(trial.cautions), object),
                    "is_last": years == years[-1],
                }
                parts.append({name: np.broadcast_to(column, years.shape) for name, column in columns.items()})
                parts[-1] = {name: column[case.is_scored[1:]] for name, column in parts[-1].items()}
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}

    def _last_scores(self, model: str) -> dict[str, Any]:
        lines = self._lines(model, self._scored[model])
        return _scores(lines, lines["is_last"]) if lines else {"cases": 0}

    def _in_order(self) -> list[str]:
        errors = {model: self._last_scores(model).get("error", np.inf) for model in self._trials}
        return sorted(errors, key=lambda model: (model not in self._ranked, errors[model]))

    def _ranking(self) -> pd.DataFrame:
        import pandas as pd

        table = pd.DataFrame([{"model": model, **self._last_scores(model)} for model in self._order])
        rank = table["error"].where(table["model"].isin(self._ranked)).rank(method="min")
        table.insert(5, "rank", rank if rank.isna().any() else rank.astype(int))
        return table

    def _scores_by(self, column: str, at_the_end: bool) -> pd.DataFrame:
        import pandas as pd

        rows = []
        for model in self._order:
            lines = self._lines(model, self._scored[model])
            for value in np.unique(lines.get(column, [])):
                chosen = (lines[column] == value) & (lines["is_last"] | (not at_the_end))
                rows.append({"model": model, column: value, **_scores(lines, chosen)})
        return pd.DataFrame(rows)

    def _horizons(self) -> pd.DataFrame:
        return self._scores_by("horizon", at_the_end=False)

    def _populations(self) -> pd.DataFrame:
        table = self._scores_by("population", at_the_end=True).sort_values("population", kind="stable")
        rows = table.pop("population").to_numpy()
        return frame({name: table[name].to_numpy() for name in table}, self._keys, rows)

    def _by_age(self) -> pd.DataFrame:
        """An age with no events has no log rate, and is not scored."""
        import pandas as pd

        lines = []
        for model in self._order:
            for case, trial, is_scored in zip(self._cases, self._trials[model], self._scored[model], strict=True):
                if is_scored and isinstance(trial, Trial) and len(trial.last.central) == len(case.last.ages):
                    ages, observed, band = case.last.ages, case.last[case.last.measure][0], trial.last
                    with np.errstate(all="ignore"):
                        bias = np.log(band.central / observed)
                    covered = (band.lower <= observed) & (observed <= band.upper)
                    own = {"model": model, "age": ages.start, "width": ages.width, "error": np.abs(bias), "bias": bias}
                    lines.append(pd.DataFrame(own | {"coverage": covered})[np.isfinite(bias)])
        grouped = pd.concat(lines).groupby(["model", "age", "width"], sort=False)
        table = grouped.size().rename("cases").to_frame().join(grouped.mean()).reset_index()
        table = table.sort_values("age").sort_values("model", key=lambda own: own.map(self._order.index), kind="stable")
        return frame({name: table[name].to_numpy() for name in table})

    def _every_case(self) -> pd.DataFrame:
        parts = {model: lines for model in self._order if (lines := self._lines(model, self._made(model)))}
        model = np.repeat(list(parts), [len(lines["year"]) for lines in parts.values()])
        columns = {name: np.concatenate([lines[name] for lines in parts.values()]) for name in parts[model[0]]}
        rows = columns.pop("population")
        del columns["is_last"]
        return frame({"model": model, **columns}, self._keys, rows)

    def _by_horizon(self, column: str, ax: Axes) -> None:
        title, y, aim = {
            "error": ("Mean absolute error", self._label, None),
            "bias": ("Bias: forecast less observed", self._label, 0.0),
            "coverage": (f"Outcomes within the {fans.percent(self._level)} intervals", "Share", self._level),
        }[column]
        horizons = self._horizons()
        figures.by_horizon(ax, horizons[horizons["model"].isin(self._ranked)], column, title, y, aim)

    def _against_outcomes(self, population: int, ax: Axes) -> None:
        rows = [row for row, case in enumerate(self._cases) if case.population == population and self._shared[row]]
        best = [model for model in self._order if model in self._ranked][:_MODELS_DRAWN]
        trials: dict[str, Any] = {model: [self._trials[model][row] for row in rows] for model in best}
        title = style.titled("Forecasts from each origin", [self._names[population]], 1)
        figures.against_outcomes(ax, [self._cases[row] for row in rows], trials, title, self._label)


def _scores(lines: dict[str, Array], chosen: Array) -> dict[str, Any]:
    observed, forecast, lower, upper = (lines[name][chosen] for name in ("observed", "forecast", "lower", "upper"))
    return {
        "cases": len(observed),
        "error": np.abs(forecast - observed).mean(),
        "bias": (forecast - observed).mean(),
        "coverage": ((lower <= observed) & (observed <= upper)).mean(),
        "interval_width": (upper - lower).mean(),
        "cautions": int((lines["caution"][chosen] != "").sum()),
    }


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
