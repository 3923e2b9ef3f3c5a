"""Demographic models: read a file, then fit, rank, plot, forecast and project."""

from importlib.metadata import version as _version

from prodemog import measures
from prodemog.api.catalogue import examples, models, show
from prodemog.api.census import heaping
from prodemog.api.completion import complete
from prodemog.api.decomposition import decompose
from prodemog.api.describing import describe
from prodemog.api.diagrams import lexis, pyramid
from prodemog.api.fitting import compare, fit, load
from prodemog.api.forecasting import backtest, cohorts, forecast
from prodemog.api.graduation import graduate, smooth
from prodemog.api.indirect import indirect
from prodemog.api.life_tables import life_table
from prodemog.api.model_schedules import model_schedule
from prodemog.api.model_tables import model_table
from prodemog.api.parity import parity
from prodemog.api.projection import project
from prodemog.api.relational import apply_link, link
from prodemog.api.stable import stable
from prodemog.reading import read
from prodemog.results.backtest import Backtest
from prodemog.results.comparison import Comparison
from prodemog.results.data import data_result as _data_result
from prodemog.results.fit import Fit
from prodemog.results.forecast import Forecast
from prodemog.results.link import LinkFit
from prodemog.results.projection import Projection
from prodemog.results.result import Result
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

Schedules.draws.append(lambda data, name, ax: _data_result(data).plot(name, ax))

__version__ = _version("prodemog")
__all__ = [
    "AgeCurve",
    "Backtest",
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
