"""The limits of an exact solve. This module is light, as the command line's help shows them."""

import os
from dataclasses import dataclass
from pathlib import Path

GAP = 1e-8
TIME_LIMIT = 60.0
SMALLEST_GAP = 1e-12


@dataclass(frozen=True)
class Settings:
    gap: float = GAP
    time_limit: float = TIME_LIMIT
    verify: bool = False
    """Whether the checker is to check each proof of `exact`. It gets a time limit of its own."""
    certificate: str | os.PathLike[str] | None = None
    """The file for that proof's certificate."""

    @property
    def wants_certificate(self) -> bool:
        return self.verify or self.certificate is not None

    def __post_init__(self) -> None:
        from lotproof.models.core.errors import InputError

        if not (isinstance(self.gap, (int, float)) and SMALLEST_GAP <= self.gap < 1):
            raise InputError(f"gap ({self.gap}) must be at least {SMALLEST_GAP:g} and below 1")
        if not (isinstance(self.time_limit, (int, float)) and 0 < self.time_limit <= 1e6):
            raise InputError(
                f"time limit ({self.time_limit}) must be above 0 and at most a million seconds"
            )
        if self.certificate is not None:
            if not isinstance(self.certificate, (str, os.PathLike)):
                raise InputError('certificate must be the path of a file, such as "proof.json"')
            if (path := Path(self.certificate)).is_dir() or not path.parent.is_dir():
                raise InputError(f"{path}: name a file in a folder that exists")
