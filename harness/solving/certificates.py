"""Saves certificates, and hands them to the checker."""

import json
import os
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError
from lotproof.solvers import checker
from lotproof.solvers.checker import Verification

from .settings import TIME_LIMIT, Settings


def verify(file: str | os.PathLike[str], time_limit: float = TIME_LIMIT) -> Verification:
    """Check a certificate. The result's `verdict` is "confirmed", "refuted" or "undecided"."""
    Settings(time_limit=time_limit)
    try:
        return check(checker.load(file), time_limit)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except (checker.Damaged, InputError) as error:
        raise InputError(f"{file}: {error}") from None


def check(certificate: dict[str, Any], time_limit: float = TIME_LIMIT) -> Verification:
    """The same, for a certificate that is not in a file."""
    try:
        return checker.check(certificate, time_limit)
    except checker.Damaged as error:
        raise InputError(str(error)) from None


def as_text(certificate: dict[str, Any]) -> str:
    """JSON, with a line for each variable, constraint and assumption."""

    def laid_out(value: Any, is_list: bool) -> str:
        if not (is_list and value):
            return json.dumps(value, allow_nan=False)
        return "[\n" + ",\n".join(f"  {laid_out(each, False)}" for each in value) + "\n ]"

    lists = "variables", "constraints", "assumptions"
    lines = (f' "{key}": {laid_out(value, key in lists)}' for key, value in certificate.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_certificate(certificate: dict[str, Any], file: str | os.PathLike[str]) -> None:
    try:
        Path(file).write_text(as_text(certificate), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
