"""What a model's author needs: the contracts, the hook marker, the data types and a few numerical helpers."""

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Schedules
from prodemog_core.data.validation import schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility import subject as _fertility  # noqa: F401  Making a subject makes it known.
from prodemog_core.fitting.functions import least_squares
from prodemog_core.forecasting.courses import Course
from prodemog_core.forecasting.draws import Draws
from prodemog_core.forecasting.history import History
from prodemog_core.hooks import CONTRACT_VERSION, hookimpl
from prodemog_core.models.base import Parameter, Setting
from prodemog_core.models.curves import AgeCurve, FertilityCurve, MortalityLaw
from prodemog_core.models.forecasters import Forecaster, Outlook
from prodemog_core.models.life_table_models import LifeTableModel
from prodemog_core.models.links import RelationalLink
from prodemog_core.models.losses import Loss
from prodemog_core.models.observed import Moments, Observed
from prodemog_core.models.projectors import Future, Projector
from prodemog_core.models.subjects import Subject
from prodemog_core.mortality import subject as _mortality  # noqa: F401
from prodemog_core.mortality.life_table import life_table
from prodemog_core.mortality.resistance import resistance, resistance_peak
from prodemog_core.mortality.summaries import survival_ratios
from prodemog_core.numerics import find_root, regress
from prodemog_core.population.assumptions import by_step
from prodemog_core.population.series import totals_by_year
from prodemog_core.wording import option

__all__ = [
    "CONTRACT_VERSION",
    "AgeCurve",
    "Ages",
    "Array",
    "Course",
    "Draws",
    "FertilityCurve",
    "Forecaster",
    "Future",
    "History",
    "InputError",
    "LifeTableModel",
    "Loss",
    "Moments",
    "MortalityLaw",
    "Observed",
    "Outlook",
    "Parameter",
    "Projector",
    "RelationalLink",
    "Schedules",
    "Setting",
    "Subject",
    "by_step",
    "find_root",
    "hookimpl",
    "least_squares",
    "life_table",
    "notice",
    "option",
    "regress",
    "resistance",
    "resistance_peak",
    "schedules",
    "survival_ratios",
    "totals_by_year",
]
