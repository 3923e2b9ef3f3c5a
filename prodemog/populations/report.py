"""The report of a projection."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from prodemog.figures import fans, style
from prodemog.output.columns import frame, labels
from prodemog.output.tables import display
from prodemog.populations import figures, pyramids
from prodemog.reports.page import Page, Picture, Reported, Section, Table
from prodemog_core.arrays import Array, Values
from prodemog_core.forecasting.draws import limits
from prodemog_core.forecasting.jobs import Method
from prodemog_core.models.projectors import ASSUMPTIONS, Future, Projector
from prodemog_core.population.outcomes import Spread

_TABLES = {
    "indicators": (
        "Indicators",
        "Dependency ratios are per 100 aged 15-64; the ageing index is those over 65 per 100 under 15.",
    ),
    "steps": (
        "Births, deaths and migration",
        "Counts are for the whole step that starts in the year; rates are yearly, per 1,000.",
    ),
    "parameters": ("Parameters", ""),
    "fitted": ("The fit to the past", ""),
}
_POPULATIONS_DRAWN = 6
_FANS = {
    "ages": "The last date, by age and sex",
    "median-age": "Median age",
    "old-age-dependency": "Old-age dependency",
    "births": "Births",
    "deaths": "Deaths",
}
_LIMITS_SHOWN = ("population", "median_age", "old_age_dependency", "births", "deaths")


def projection_page(
    projection: Reported,
    projector: Projector,
    values: Values,
    keys: Mapping[str, Array],
    futures: Sequence[Future],
    spreads: Sequence[Spread],
    methods: Mapping[str, Method],
) -> Page:
    names, first = labels(keys, len(futures)), futures[0]
    opening, closing = (np.array([future.totals[date] for future in futures]) for date in (0, -1))
    with np.errstate(all="ignore"):
        change = 100 * (closing / opening - 1)
    years = {name: [future.years[date] for future in futures] for name, date in (("from", 0), ("to", -1))}
    ends = [limits(spread.indicators["population"][:, -1], spread.level) for spread in spreads]
    interval = dict(zip(("lower", "upper"), np.transpose(ends), strict=False))
    totals = frame({**years, "opening": opening, "closing": closing, **interval, "change (%)": change}, keys)
    picture = Picture.of("Total population", projection.drawing("totals"))
    sections = [Section("Totals", pictures=[picture], tables=[Table.of(totals)])]
    if spreads:
        sections.append(_intervals(projection, spreads[0], methods))
    if figures.has_pyramids(first):
        sections.append(Section("Pyramids", pictures=_pyramids(futures, names)))
    sections += [
        Section(heading, [text], tables=[Table.of(_with_main_limits(projection.table(name)))])
        for name, (heading, text) in _TABLES.items()
        if name in projection.tables
    ]
    chosen = [f"{name} = {display(value)}" for name, value in values.items() if value is not None]
    caution = "A projection shows what its assumptions lead to. It is not a forecast, and carries no interval."
    about = [projector.description] if spreads else [projector.description, caution]
    sections.append(Section("Method", about, projector.formula, chosen, latex=projector.latex))
    if len(futures) > 1:
        return Page(projection.title, f"{len(futures):,} populations are projected.", sections)
    lead = (
        f"From {opening[0]:,.0f} in {first.years[0]:g} to {closing[0]:,.0f} in {first.years[-1]:g} ({change[0]:+.1f}%)."
    )
    if spreads:
        lead += f" The {fans.percent(spreads[0].level)} interval is {ends[0][0]:,.0f} to {ends[0][1]:,.0f}."
    return Page(style.titled(projection.title, names, 1), lead, sections)


def _intervals(projection: Reported, spread: Spread, methods: Mapping[str, Method]) -> Section:
    fixed = ["starting population", *(name.replace("_", " ") for name in ASSUMPTIONS if name not in spread.sources)]
    text = [
        f"{projection.notes[0]} They come from {len(spread.indicators['population']):,} sample paths.",
        f"They leave out any error in the other inputs ({', '.join(fixed)}), and events unlike those of the years "
        "that the forecasts learnt from. Migration, where it is fixed or absent, is often the largest error.",
    ]
    items = [f"{name.capitalize()} is forecast by {method.name}." for name, method in methods.items()]
    pictures = [
        Picture.of(caption, projection.drawing(name), (6, 4.2))
        for name, caption in _FANS.items()
        if name in projection.figures
    ]
    return Section("Intervals", text, items=items, pictures=pictures)


def _with_main_limits(table: Any) -> Any:
    """A page has room for the limits of a few figures, each beside its figure."""
    central = [name for name in table if not str(name).endswith(("_lower", "_upper"))]
    beside = {name: ("", "_lower", "_upper") if name in _LIMITS_SHOWN else ("",) for name in central}
    return table[[name + end for name, ends in beside.items() for end in ends if name + end in table]]


def _pyramids(futures: Sequence[Future], names: Sequence[str]) -> list[Picture]:
    """A few dates of a lone population on one scale, or the whole series for each of a few populations."""
    if len(futures) > 1:
        return [
            Picture.of(names[row], partial(figures.pyramid_series, future=futures[row], name=names[row]), (6, 4.4))
            for row in style.spread_over(len(futures), _POPULATIONS_DRAWN)
        ]
    layers, years = figures.pyramid_layers(futures[0]), [f"{year:g}" for year in futures[0].years]
    draw = partial(
        pyramids.draw_pyramids,
        headings=figures.SIDES,
        reach=max(side.max() for layer in layers for _, side in layer),
    )
    return [
        Picture.of(
            f"The population in {years[date]}", partial(draw, layers=[layers[date]], names=[years[date]]), (5.5, 4.2)
        )
        for date in style.spread_over(len(layers), 6 if len(layers) > 8 else 4)
    ]
