"""The models: parameters and their checks, cost functions and Pyomo formulations."""

from .consignment import Consignment
from .continuous_review import ContinuousReview
from .core.base import Model
from .core.fields import Count, NonNegative, Number, PerPeriod, Positive, Series, Share, parameter
from .core.functions import exp, log, normal_loss, safety_factor, sqrt
from .core.lot import Decision, LotModel, Pieces, pick
from .core.ranges import Choice, Range, Recipe
from .core.registry import built_in_models, import_modules
from .core.runs import Runs
from .core.schedule import ScheduleModel
from .dynamic_lot_size import DynamicLotSize
from .lead_time_crashing import LeadTimeCrashing
from .periodic_review import PeriodicReview
from .qr_discount import QrDiscount
from .setup_reduction import SetupReduction
from .stochastic_jels import StochasticJels

__all__ = [
    "Choice",
    "Consignment",
    "ContinuousReview",
    "Count",
    "Decision",
    "DynamicLotSize",
    "LeadTimeCrashing",
    "LotModel",
    "Model",
    "NonNegative",
    "Number",
    "PerPeriod",
    "PeriodicReview",
    "Pieces",
    "Positive",
    "QrDiscount",
    "Range",
    "Recipe",
    "Runs",
    "ScheduleModel",
    "Series",
    "SetupReduction",
    "Share",
    "StochasticJels",
    "exp",
    "log",
    "normal_loss",
    "parameter",
    "pick",
    "safety_factor",
    "sqrt",
]

import_modules(__name__)
BUILT_IN = built_in_models()
