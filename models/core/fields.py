"""The types of parameters, and the limits on them."""

from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag
from pydantic.fields import FieldInfo

Term: TypeAlias = Any
"""A number, a NumPy array or a Pyomo expression."""

MAX_PERIODS = 20_000
MAX_COUNT = 100_000
MAX_PIECES = 100
SMALLEST, LARGEST = 1e-18, 1e18


def _in_scale(value: float) -> float:
    if value and not SMALLEST <= abs(value) <= LARGEST:
        raise ValueError(f"must be between {SMALLEST:g} and {LARGEST:g} in size; change its unit")
    return value


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _shape(value: Any) -> str:
    return "<list>" if isinstance(value, (list, tuple)) else "<number>"


Number = Annotated[float, Field(strict=True), AfterValidator(_in_scale)]
Positive = Annotated[float, Field(strict=True, gt=0), AfterValidator(_in_scale)]
NonNegative = Annotated[float, Field(strict=True, ge=0), AfterValidator(_in_scale)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT), BeforeValidator(_whole)]
Series = Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=MAX_PERIODS)]
PerPeriod = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[Series, Tag("<list>")],
    Discriminator(_shape),
]


def parameter(symbol: str, meaning: str, example: Any, default: Any = ...) -> Any:
    """Declare a parameter: the paper's symbol, its meaning with its unit, and a typical value."""
    return Field(default, title=symbol, description=meaning, examples=[example])


def option(symbol: str, meaning: str, example: Any, default: Any) -> Any:
    """Declare a parameter that an instance's data and files leave out while it has its default."""
    marked: dict[str, Any] = {"option": True}
    return Field(
        default, title=symbol, description=meaning, examples=[example], json_schema_extra=marked
    )


def is_option(field: FieldInfo) -> bool:
    return field.json_schema_extra == {"option": True}


def check_capacity(production_rate: float, demand: float) -> None:
    """Refuse a plant that cannot keep up with demand."""
    if production_rate <= demand:
        raise ValueError(
            f"production_rate ({production_rate:.12g}) must be greater than demand ({demand:.12g})"
        )
