"""The models: parameters and their checks, cost functions and Pyomo formulations."""

from .capacitated_lot_size import CapacitatedLotSize
from .consignment import Consignment
from .continuous_review import ContinuousReview
from .core.base import Model
from .core.decisions import Decision, Pieces, pick
from .core.fields import (
    Count,
    NonNegative,
    Number,
    PerPeriod,
    Positive,
    Series,
    Share,
    option,
    parameter,
)
from .core.functions import (
    ceil,
    exp,
    expm1,
    exprel,
    floor,
    log,
    log1p,
    maximum,
    minimum,
    normal_cdf,
    normal_loss,
    normal_loss2,
    normal_pdf,
    safety_factor,
    sqrt,
    where,
    worst_case_loss,
)
from .core.lot import LotModel
from .core.periods import PeriodModel
from .core.ranges import Choice, Range, Recipe
from .core.registry import built_in_models, import_modules
from .core.runs import Runs
from .core.schedule import ScheduleModel
from .dynamic_lot_size import DynamicLotSize
from .economic_lot import EconomicLot
from .lead_time_crashing import LeadTimeCrashing
from .multi_item import MultiItem
from .periodic_review import PeriodicReview
from .qr_discount import QrDiscount
from .setup_reduction import SetupReduction
from .stochastic_jels import StochasticJels
from .unequal_shipments import UnequalShipments

__all__ = [
    "CapacitatedLotSize",
    "Choice",
    "Consignment",
    "ContinuousReview",
    "Count",
    "Decision",
    "DynamicLotSize",
    "EconomicLot",
    "LeadTimeCrashing",
    "LotModel",
    "Model",
    "MultiItem",
    "NonNegative",
    "Number",
    "PerPeriod",
    "PeriodModel",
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
    "UnequalShipments",
    "ceil",
    "exp",
    "expm1",
    "exprel",
    "floor",
    "log",
    "log1p",
    "maximum",
    "minimum",
    "normal_cdf",
    "normal_loss",
    "normal_loss2",
    "normal_pdf",
    "option",
    "parameter",
    "pick",
    "safety_factor",
    "sqrt",
    "where",
    "worst_case_loss",
]

import_modules(__name__)
BUILT_IN = built_in_models()
