"""The limits of an exact solve. This module is light, as the command line's help shows them."""

from dataclasses import dataclass

GAP = 1e-8
TIME_LIMIT = 60.0
SMALLEST_GAP = 1e-12


@dataclass(frozen=True)
class Settings:
    gap: float = GAP
    time_limit: float = TIME_LIMIT

    def __post_init__(self) -> None:
        from lotproof.models.core.errors import InputError

        if not (isinstance(self.gap, (int, float)) and SMALLEST_GAP <= self.gap < 1):
            raise InputError(f"gap ({self.gap}) must be at least {SMALLEST_GAP:g} and below 1")
        if not (isinstance(self.time_limit, (int, float)) and 0 < self.time_limit <= 1e6):
            raise InputError(
                f"time limit ({self.time_limit}) must be above 0 and at most a million seconds"
            )
