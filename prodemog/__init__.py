"""Demographic models: read a file, then fit, rank, plot, forecast and project."""

from importlib.metadata import version as _version

from prodemog import measures
from prodemog.catalogue.listing import examples, models, show
from prodemog.curves.fitting import compare, fit, load
from prodemog.curves.model_schedules import model_schedule
from prodemog.curves.results import Comparison, Fit
from prodemog.forecasts.backtest import Backtest
from prodemog.forecasts.forecasting import backtest, cohorts, forecast
from prodemog.forecasts.results import Forecast
from prodemog.indicators.describing import describe
from prodemog.life_tables.decomposition import decompose
from prodemog.life_tables.model_tables import model_table
from prodemog.life_tables.tables import life_table
from prodemog.parities.indirect import indirect
from prodemog.parities.orders import parity
from prodemog.populations.census import heaping
from prodemog.populations.lexis import lexis
from prodemog.populations.projection import Projection, project
from prodemog.populations.pyramids import pyramid
from prodemog.populations.stable import stable
from prodemog.reading import read
from prodemog.relational.completion import complete
from prodemog.relational.graduation import graduate, smooth
from prodemog.relational.links import LinkFit, apply_link, link
from prodemog.results.result import Result
from prodemog.results.result import data_result as _data_result
from prodemog_core import (
    AgeCurve,
    FertilityCurve,
    Forecaster,
    InputError,
    LifeTableModel,
    Loss,
    MortalityLaw,
    Parameter,
    Projector,
    RelationalLink,
    Schedules,
    Setting,
    Subject,
    hookimpl,
)
from prodemog_core.errors import CautionError

Schedules.draws.append(lambda data, name, ax: _data_result(data).plot(name, ax))

__version__ = _version("prodemog")
__all__ = [
    "AgeCurve",
    "Backtest",
    "CautionError",
    "Comparison",
    "FertilityCurve",
    "Fit",
    "Forecast",
    "Forecaster",
    "InputError",
    "LifeTableModel",
    "LinkFit",
    "Loss",
    "MortalityLaw",
    "Parameter",
    "Projection",
    "Projector",
    "RelationalLink",
    "Result",
    "Schedules",
    "Setting",
    "Subject",
    "apply_link",
    "backtest",
    "cohorts",
    "compare",
    "complete",
    "decompose",
    "describe",
    "examples",
    "fit",
    "forecast",
    "graduate",
    "heaping",
    "hookimpl",
    "indirect",
    "lexis",
    "life_table",
    "link",
    "load",
    "measures",
    "model_schedule",
    "model_table",
    "models",
    "parity",
    "project",
    "pyramid",
    "read",
    "show",
    "smooth",
    "stable",
]
