"""The models: parameters and their checks, cost functions and Pyomo formulations."""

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
from .core.ranges import Choice, Range, Recipe
from .core.registry import built_in_models, import_modules
from .formulas.functions import (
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
from .formulas.integrals import expect, integral, summation, triangular, uniform
from .formulas.losses import gamma_loss, poisson_loss
from .lots.base.lot import LotModel
from .lots.continuous_review import ContinuousReview
from .lots.economic_lot import EconomicLot
from .lots.formulas.model import Formulas
from .lots.lead_time_crashing import LeadTimeCrashing
from .lots.multi_item import MultiItem
from .lots.periodic_review import PeriodicReview
from .lots.qr_discount import QrDiscount
from .lots.setup_reduction import SetupReduction
from .lots.stochastic_jels import StochasticJels
from .lots.unequal_shipments.model import UnequalShipments
from .schedules.base.periods import PeriodModel
from .schedules.base.runs import Runs
from .schedules.base.schedule import ScheduleModel
from .schedules.capacitated_lot_size.model import CapacitatedLotSize
from .schedules.consignment import Consignment
from .schedules.dynamic_lot_size import DynamicLotSize
from .schedules.multi_item_capacitated.model import MultiItemCapacitated

__all__ = [
    "CapacitatedLotSize",
    "Choice",
    "Consignment",
    "ContinuousReview",
    "Count",
    "Decision",
    "DynamicLotSize",
    "EconomicLot",
    "Formulas",
    "LeadTimeCrashing",
    "LotModel",
    "Model",
    "MultiItem",
    "MultiItemCapacitated",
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
    "expect",
    "expm1",
    "exprel",
    "floor",
    "gamma_loss",
    "integral",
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
    "poisson_loss",
    "safety_factor",
    "sqrt",
    "summation",
    "triangular",
    "uniform",
    "where",
    "worst_case_loss",
]

import_modules(f"{__name__}.lots")
import_modules(f"{__name__}.schedules")
BUILT_IN = built_in_models()
