"""Takes a result's certificate to its file, and to the checker."""

from dataclasses import replace
from typing import Any

from lotproof.models.core.errors import InputError

from .result import Result, warned, withdrawn
from .settings import Settings


def certified(result: Result, certificate: dict[str, Any] | str, settings: Settings) -> Result:
    """In place of a certificate there may be the reason why there is none."""
    if not settings.wants_certificate:
        return result
    from .certificates import check, write_certificate

    if isinstance(certificate, str):
        return _noted(result, f"There is no certificate: {certificate}.")
    if settings.certificate is not None:
        write_certificate(certificate, settings.certificate)
    if not settings.verify:
        return result
    try:
        found = check(certificate, settings.time_limit)
    except InputError as error:
        return _noted(result, f"Not verified: {error}.")
    reason = found.reason.rstrip(".")
    if found.verdict == "undecided":
        return _noted(result, f"Not verified: {reason}.")
    if found.verdict == "confirmed":
        return replace(result, verified=True)
    why = (
        f"Not proved: the independent check refutes this result: {reason}. Please report this as "
        "a fault in lotproof, with the file that --certificate writes."
    )
    return replace(warned(withdrawn(result), why), verified=False)


def _noted(result: Result, note: str) -> Result:
    return replace(result, warnings=[*result.warnings, note])
