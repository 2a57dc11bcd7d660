"""The models: parameters and their checks, cost functions and Pyomo formulations."""

from .base import Model
from .consignment import Consignment
from .dynamic_lot_size import DynamicLotSize
from .fields import Count, NonNegative, Number, PerPeriod, Positive, Series, Share, parameter
from .functions import exp, log, normal_loss, safety_factor, sqrt
from .lead_time_crashing import LeadTimeCrashing
from .lot import Decision, LotModel
from .qr_discount import QrDiscount
from .review import ContinuousReview, PeriodicReview
from .schedule import ScheduleModel
from .setup_reduction import SetupReduction
from .stochastic_jels import StochasticJels

__all__ = [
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
    "Positive",
    "QrDiscount",
    "ScheduleModel",
    "Series",
    "SetupReduction",
    "Share",
    "StochasticJels",
    "exp",
    "log",
    "normal_loss",
    "parameter",
    "safety_factor",
    "sqrt",
]

BUILT_IN: tuple[type[Model], ...] = (
    Consignment,
    DynamicLotSize,
    QrDiscount,
    SetupReduction,
    StochasticJels,
    ContinuousReview,
    PeriodicReview,
    LeadTimeCrashing,
)
