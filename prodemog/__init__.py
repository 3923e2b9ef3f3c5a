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
from prodemog.api.life_tables import life_table
from prodemog.api.model_tables import model_table
from prodemog.api.projection import project
from prodemog.api.relational import apply_link, link
from prodemog.api.stable import stable
from prodemog.reading import read
from prodemog.results.backtest import Backtest
from prodemog.results.comparison import Comparison
from prodemog.results.fit import Fit
from prodemog.results.forecast import Forecast
from prodemog.results.projection import Projection
from prodemog.results.result import Result
from prodemog_core import InputError, Schedules

__version__ = _version("prodemog")
__all__ = [
    "Backtest",
    "Comparison",
    "Fit",
    "Forecast",
    "InputError",
    "Projection",
    "Result",
    "Schedules",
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
    "lexis",
    "life_table",
    "link",
    "load",
    "measures",
    "model_table",
    "models",
    "project",
    "pyramid",
    "read",
    "show",
    "smooth",
    "stable",
]
