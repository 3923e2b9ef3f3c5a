"""Demographic models: read a file, then fit, rank, plot, forecast and project."""

# Whatever is imported here is public, and a function's command is listed in this order.
# ruff: noqa: I001

import inspect as _inspect
from importlib.metadata import version as _version

from prodemog.reading.front import read as read
from prodemog.explanation import explain as explain
from prodemog.indicators import describe as describe
from prodemog.curves.fitting import fit as fit
from prodemog.curves.comparing import compare as compare
from prodemog.curves.fitting import load as load
from prodemog.curves.nested import nested_test as nested_test
from prodemog.curves.mixtures import mixture as mixture
from prodemog.parities.orders import parity as parity
from prodemog.parities.indirect import indirect as indirect
from prodemog.life_tables.tables import life_table as life_table
from prodemog.life_tables.model_tables import model_table as model_table
from prodemog.life_tables.decomposition import decompose as decompose
from prodemog.curves.model_schedules import model_schedule as model_schedule
from prodemog.relational.graduation import graduate as graduate
from prodemog.relational.links import link as link, apply_link as apply_link, LinkFit as LinkFit
from prodemog.relational.completion import complete as complete
from prodemog.forecasts.forecasting import forecast as forecast, backtest as backtest, cohorts as cohorts
from prodemog.populations.projection import project as project, Projection as Projection
from prodemog.populations.stable import stable as stable
from prodemog.populations.census import heaping as heaping, smooth as smooth
from prodemog.populations.pyramids import pyramid as pyramid
from prodemog.populations.lexis import lexis as lexis
from prodemog.catalogue import examples as examples, models as models, show as show

from prodemog import measures as measures
from prodemog.curves.results import Comparison as Comparison, Fit as Fit
from prodemog.forecasts.backtest import Backtest as Backtest
from prodemog.forecasts.results import Forecast as Forecast
from prodemog.results.result import Result as Result, data_result as _data_result
from prodemog_core import (
    AgeCurve as AgeCurve,
    FertilityCurve as FertilityCurve,
    Forecaster as Forecaster,
    InputError as InputError,
    LifeTableModel as LifeTableModel,
    Loss as Loss,
    MortalityLaw as MortalityLaw,
    Parameter as Parameter,
    Projector as Projector,
    RelationalLink as RelationalLink,
    Schedules as Schedules,
    Setting as Setting,
    Subject as Subject,
    hookimpl as hookimpl,
)
from prodemog_core.errors import CautionError as CautionError

Schedules.draws.append(lambda data, name, ax: _data_result(data).plot(name, ax))

__version__ = _version("prodemog")
__all__ = sorted(
    name for name, thing in vars().items() if name[0] != "_" and (thing is measures or not _inspect.ismodule(thing))
)
