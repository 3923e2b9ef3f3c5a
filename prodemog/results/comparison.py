"""Several curves ranked on one schedule or many."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from attrs import evolve

from prodemog.figures.comparisons import comparison_figures
from prodemog.output.columns import Names, frame, listed
from prodemog.output.files import FilePath, write_text
from prodemog.records import fit_tables, groups
from prodemog.records.record import ComparisonRecord
from prodemog.records.standings import Standings
from prodemog.reports.comparison import comparison_page
from prodemog.reports.page import write_page
from prodemog.results.fit import Fit
from prodemog.results.result import LONGEST_SHOWN, Result
from prodemog.storage import saved
from prodemog_core.data.schedules import key_name
from prodemog_core.errors import InputError, choose
from prodemog_core.ranking.criteria import CriterionName, criterion_named

if TYPE_CHECKING:
    import pandas as pd


class Comparison(Result):
    """Tables: ranking, summary, best, pairs, parameters, parameters-wide, statistics, fitted.

    `fits` holds each model's own `Fit`. `select`, `by` and `rank_by` give another comparison, and fit nothing again.
    """

    def __init__(self, record: ComparisonRecord) -> None:
        self.record, self.fits = record, {each.name: Fit(each) for each in record.fits}
        self._standings = standings = Standings(record)
        if not standings.ranking.usable.any():
            raise InputError(f"No model can be ranked by {standings.criterion_in_words} on these schedules.")
        tables: dict[str, Any] = {
            "ranking": standings.ranking_table,
            "summary": standings.summary_table,
            "best": standings.best_table,
            **({"pairs": standings.pairs_table} if len(self.fits) > 1 else {}),
            "parameters": partial(self._joined, "parameters"),
            "parameters-wide": self._side_by_side,
            **{name: partial(self._joined, name) for name in ("statistics", "fitted")},
        }
        if record.by:
            tables = {"summary": standings.summary_table} | tables
        models, count = len(self.fits), len(record.data)
        title = f"{models} model{'s' * (models > 1)} on {count:,} schedule{'s' * (count > 1)}"
        super().__init__(title, tables, comparison_figures(standings, title), files=record.data.files)

    def select(self, /, **wanted: Any) -> Comparison:
        """The comparison on the schedules with these keys, as in `select(country="ITA", year="1960-1979")`.

        `model=[…]` ranks some of the models among themselves. A key of the data called model is `model_key`.
        """
        record = self.record
        if "model" in wanted:
            record = record.among([choose("model", name, self.fits) for name in _flat(wanted.pop("model"))])
            if not record.fits:
                raise InputError("The selection is empty. Give at least one model.")
        if "model_key" in wanted and "model" in record.data.keys:
            wanted["model"] = wanted.pop("model_key")
        return Comparison(record.take(groups.rows_where(record.data, wanted)) if wanted else record)

    def by(self, *keys: str, cluster_by: Names | None = None) -> Comparison:
        """The comparison with `summary`, `best` and `pairs` for each group, as in `by("country", "decade")`.

        `cluster_by` names the keys that tell one independent population from another, for the intervals.
        """
        record = evolve(self.record, by=groups.key_names(self.record.data, _flat(keys)))
        if cluster_by is not None:
            record = evolve(record, cluster_by=groups.key_names(record.data, cluster_by))
        return Comparison(record)

    def rank_by(self, criterion: CriterionName) -> Comparison:
        """The comparison ranked by "aicc", "bic", "loss", "isc", "r2" or, if it was cross-validated, "cv"."""
        return Comparison(evolve(self.record, criterion=criterion_named(criterion), is_default=False))

    def save(self, path: FilePath) -> None:
        """Write the comparison, with its data and options, as JSON that `prodemog.load` reads."""
        write_text(path, [".json"], self._files, saved.comparison_as_json(self.record))

    def report(self, path: FilePath, command: str | None = None) -> None:
        """Write one self-contained HTML page. `command` is what reproduces it, if there is one to show."""
        write_page(path, self._files, comparison_page(self, self.fits, self._standings), command)

    @property
    def overview(self) -> str:
        record = self.record
        if len(groups.groups(record.data, record.by)) * len(self.fits) > LONGEST_SHOWN and record.by:
            return "best"
        return "summary" if len(record.data) > 1 else self.tables[0]

    @property
    def notes(self) -> Sequence[str]:
        sure, overall = self._standings.how_sure(), "Over all groups, " if self.record.by else ""
        return [" ".join(self._standings.how_ranked()), *([overall + sure] if sure else [])]

    def _joined(self, name: str) -> pd.DataFrame:
        import pandas as pd

        tables = [fit.table(name) for fit in self.fits.values()]
        if name == "fitted":
            tables = [table.rename(columns={"model": key_name("model", ["model"])}) for table in tables]
            for model, table in zip(self.fits, tables, strict=True):
                table.insert(len(self.record.data.keys), "model", model)
        return pd.concat(tables, ignore_index=True)

    def _side_by_side(self) -> pd.DataFrame:
        """A line for each schedule. Columns are named with their model, as --set names them: beta.a."""
        columns = {
            f"{each.name}.{name}": values
            for each in self.record.fits
            for name, values in fit_tables.wide_columns(each.fit, each.bootstrap).items()
        }
        return frame(columns, self.record.data.keys)


def _flat(names: Names) -> list[str]:
    """Each item of a list may itself be a list, or hold commas."""
    return [name for each in ([names] if isinstance(names, str) else names) for name in listed(each)]
