"""Projected populations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import fans, populations
from prodemog.output.columns import labels, records, stacked
from prodemog.output.files import FilePath
from prodemog.reports.page import write_page
from prodemog.reports.projection import projection_page
from prodemog.results.result import Result
from prodemog_core.arrays import Array, Values
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.forecasting.jobs import Band, Method
from prodemog_core.models.projectors import Future, Projector
from prodemog_core.population.outcomes import Spread, indicators, step_figures

if TYPE_CHECKING:
    import pandas as pd


class Projection(Result):
    """Tables: population, indicators (for each date); steps, parameters and fitted where the projector has them.

    With sample paths, population has the columns lower and upper, and each other figure NAME_lower and NAME_upper.
    """

    def __init__(
        self,
        projector: Projector,
        values: Values,
        keys: Mapping[str, Array],
        futures: Sequence[Future],
        files: Iterable[str],
        spreads: Sequence[Spread | None] = (),
        methods: Mapping[str, Method] | None = None,
    ) -> None:
        self._projector, self._values, self._keys, self._futures = projector, values, keys, futures
        self._spreads = [spread for spread in spreads if spread] if all(spreads) else []
        self._methods = methods or {}
        names, first = labels(keys, len(futures)), futures[0]
        tables: dict[str, Any] = {"population": self._population, "indicators": self._indicators}
        if first.steps:
            tables["steps"] = self._steps
        if first.parameters:
            tables["parameters"] = partial(records, keys, [future.parameters for future in futures])
        if first.past:
            tables["fitted"] = partial(stacked, keys, [future.past for future in futures])
        plots: dict[str, Any] = {"totals": partial(populations.totals, futures=futures, names=names)}
        if populations.has_pyramids(first):
            plots["pyramids"] = partial(populations.pyramid_series, future=first, name=names[0])
        if self._spreads:
            plots |= populations.with_intervals(futures, self._spreads, names)
        made = _schedules(keys, futures, tuple(files))
        super().__init__(f"The {projector.name} projection", tables, plots, schedules=made)

    @property
    def notes(self) -> Sequence[str]:
        if not self._spreads:
            return ()
        spread = self._spreads[0]
        sources = " and ".join(name.replace("_", " ") for name in spread.sources)
        return [f"The {fans.percent(spread.level)} intervals hold the uncertainty of {sources} alone."]

    def report(self, path: FilePath, command: str | None = None) -> None:
        """Write one self-contained HTML page. `command` is what reproduces it, if there is one to show."""
        page = projection_page(
            self, self._projector, self._values, self._keys, self._futures, self._spreads, self._methods
        )
        write_page(path, self._files, page, command)

    def _population(self) -> pd.DataFrame:
        table = self.schedules.table()
        for end in ("lower", "upper") if self._spreads else ():
            by_sex = [[getattr(band, end) for band in spread.population.values()] for spread in self._spreads]
            table[end] = np.concatenate([np.stack(counts, axis=1).ravel() for counts in by_sex])
        is_total = all(len(future.ages) == 1 for future in self._futures)
        return table.drop(columns=["age", "width"]) if is_total else table

    def _indicators(self) -> pd.DataFrame:
        parts = [{"year": each.years, **indicators(each.ages, each.population)} for each in self._futures]
        return self._with_limits(parts, [spread.indicators for spread in self._spreads])

    def _steps(self) -> pd.DataFrame:
        parts = [{"year": own.years[:-1], **step_figures(own.years, own.totals, own.steps)} for own in self._futures]
        return self._with_limits(parts, [spread.steps for spread in self._spreads])

    def _with_limits(self, parts: Sequence[dict[str, Array]], paths: Sequence[Mapping[str, Array]]) -> pd.DataFrame:
        """The limits come after all the central figures, which so keep their places."""
        for part, own, spread in zip(parts, paths, self._spreads, strict=False):
            for name in [name for name in part if name in own]:
                band = Band.of(part[name], own[name], spread.level)
                part |= {f"{name}_lower": band.lower, f"{name}_upper": band.upper}
        return stacked(self._keys, parts)


def _schedules(keys: Mapping[str, Array], futures: Sequence[Future], files: tuple[str, ...]) -> Schedules:
    blocks, owners, years, sexes = [], [], [], []  # type: ignore[var-annotated]
    for number, future in enumerate(futures):
        counts = np.stack(list(future.population.values()), axis=1).reshape(-1, len(future.ages))
        blocks.append(Block(len(owners) + np.arange(len(counts)), future.ages, {"population": counts}))
        owners += [number] * len(counts)
        years += np.repeat(future.years, len(future.population)).tolist()
        sexes += list(future.population) * len(future.years)
    own = {"year": years} | ({} if set(sexes) == {"both"} else {"sex": sexes})
    return Schedules(
        {name: column[owners] for name, column in keys.items()} | own, merge_blocks(blocks), "population", files
    )
