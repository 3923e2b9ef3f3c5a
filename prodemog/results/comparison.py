"""Several curves ranked on one schedule or many."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import fits as fit_figures
from prodemog.figures import rankings, style
from prodemog.output.columns import frame, labels, places
from prodemog.output.files import FilePath
from prodemog.reports.page import write_page
from prodemog.results.comparison_page import comparison_page
from prodemog.results.fit import Fit
from prodemog.results.record import FitRecord
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import key_name
from prodemog_core.fitting.estimates import CONVERGED
from prodemog_core.fitting.fits import CurveFit
from prodemog_core.fitting.ranking import Ranking, medians

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Comparison(Result):
    """Tables: ranking, summary, parameters, statistics, fitted. `fits` holds each model's own `Fit`."""

    def __init__(self, records: Sequence[FitRecord], cv_error: Array | None = None) -> None:
        self.fits = fits = {record.name: Fit(record) for record in records}
        self._names, self._cv_error = np.array(list(fits), object), cv_error
        self._ranking = Ranking([record.fit for record in records])
        self._data = data = self._ranking.fits[0].data
        tables: dict[str, Any] = {"ranking": self._ranking_table, "summary": self._summary_table}
        tables |= {name: lambda name=name: self._joined(name) for name in ("parameters", "statistics", "fitted")}
        plots = {"curves": self._draw_curves, "ranking": self._draw_ranking, "residuals": self._draw_residuals}
        if len(data) > 1:
            plots = {"ranking": self._draw_ranking, "wins": self._draw_wins} | plots
        if fit_figures.time_key(data.keys):
            plots["winners"] = self._draw_winners
        title = f"{len(fits)} model{'s' * (len(fits) > 1)} on {len(data):,} schedule{'s' * (len(data) > 1)}"
        super().__init__(title, tables, plots, files=data.files)

    def report(self, path: FilePath, command: str | None = None) -> None:
        """Write one self-contained HTML page. `command` is what reproduces it, if there is one to show."""
        write_page(path, self._files, comparison_page(self, self.fits, self._ranking, self._last), command)

    @property
    def notes(self) -> Sequence[str]:
        more = " The summary table has one line for each model." if len(self._data) > 1 else ""
        return [f"Ranked by AICc under the {self._ranking.fits[0].options.loss} loss.{more}"]

    def _ranking_table(self) -> pd.DataFrame:
        ranking = self._ranking
        figures = {
            "status": np.array([fit.estimates.status for fit in ranking.fits]),
            **{name: ranking.statistic(name) for name in ("n", "k", "loss", "r2", "aicc")},
            "rank": ranking.rank,
            "delta_aicc": ranking.delta,
            "akaike_weight": ranking.akaike_weight,
            **{name: ranking.statistic(name) for name in ("bic", "isc")},
            **({} if self._cv_error is None else {"cv_error": self._cv_error}),
            "reason": np.array([fit.estimates.reason for fit in ranking.fits]),
            "caution": np.array([fit.estimates.caution for fit in ranking.fits]),
        }
        model, row = ranking.order.T.ravel(), np.repeat(np.arange(len(self._data)), len(self._names))
        columns = {"model": self._names[model]} | {name: values[model, row] for name, values in figures.items()}
        return frame(columns, self._data.keys, row).astype({"rank": "Int64"})

    @cached_property
    def _overall(self) -> Array:
        """The models from best to worst over all schedules: by median rank, then by wins."""
        return np.lexsort((-self._ranking.wins.sum(axis=1), medians(self._ranking.rank)))

    def _summary_table(self) -> pd.DataFrame:
        ranking = self._ranking
        columns = {
            "model": self._names,
            "k": ranking.statistic("k")[:, 0],
            "wins": ranking.wins.sum(axis=1),
            "median_rank": medians(ranking.rank),
            "median_r2": medians(self._r2),
            "mean_akaike_weight": np.nansum(ranking.akaike_weight, axis=1) / len(self._data),
            **({} if self._cv_error is None else {"median_cv_error": medians(self._cv_error)}),
            "ranked": ranking.usable.sum(axis=1),
            "converged": np.array([(fit.estimates.status == CONVERGED).sum() for fit in ranking.fits]),
            "cautions": np.array([(fit.estimates.caution != "").sum() for fit in ranking.fits]),
        }
        return frame({name: values[self._overall] for name, values in columns.items()})

    def _joined(self, name: str) -> pd.DataFrame:
        import pandas as pd

        tables = [fit.table(name) for fit in self.fits.values()]
        if name == "fitted":
            tables = [table.rename(columns={"model": key_name("model", ["model"])}) for table in tables]
            for model, table in zip(self.fits, tables, strict=True):
                table.insert(len(self._data.keys), "model", model)
        return pd.concat(tables, ignore_index=True)

    @property
    def _r2(self) -> Array:
        return np.where(self._ranking.usable, self._ranking.statistic("r2"), np.nan)

    @property
    def _last(self) -> int:
        """The schedule that figures of single curves show: the last that has a fit."""
        return int(np.flatnonzero(self._ranking.usable.any(axis=0))[-1])

    def _on_last(self) -> tuple[dict[str, CurveFit], str]:
        ranking, row = self._ranking, self._last
        models = [model for model in ranking.order[:, row] if ranking.usable[model, row]]
        ranked = {self._names[model]: ranking.fits[model].take(np.array([row])) for model in models}
        name = labels(self._data.take(row).keys, 1)[0]
        return ranked, f": {name}" if name else ""

    def _draw_curves(self, ax: Axes) -> None:
        ranked, where = self._on_last()
        fit_figures.rivals(ax, ranked, f"Models ranked by AICc{where}")

    def _draw_residuals(self, ax: Axes) -> None:
        ranked, where = self._on_last()
        fit_figures.residuals(ax, dict(list(ranked.items())[:4]), f"Residuals of the best models{where}")

    def _draw_ranking(self, ax: Axes) -> None:
        shared = {name: column for name, column in self._data.keys.items() if (column == column[0]).all()}
        title = style.titled(f"{self.title}, by median rank", labels(shared, 1), 1)
        rankings.misfit(ax, self._names[self._overall].tolist(), self._r2[self._overall], title)

    def _draw_wins(self, ax: Axes) -> None:
        counts = self._ranking.wins.sum(axis=1)
        order = np.argsort(-counts, kind="stable")
        rankings.wins(ax, self._names[order].tolist(), counts[order], self.title)

    def _draw_winners(self, ax: Axes) -> None:
        keys, wins = self._data.keys, self._ranking.wins
        time = fit_figures.time_key(keys)
        assert time is not None
        winner = np.where(wins.any(axis=0), self._names[wins.argmax(axis=0)], "").tolist()
        order = sorted(set(winner) - {""}, key=lambda name: (-winner.count(name), name))
        rankings.winners(ax, places(keys, len(self._data)).tolist(), keys[time], winner, order)
