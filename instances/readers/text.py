"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from lotproof.models.core.errors import InputError

from .notices import InputWarning as InputWarning
from .notices import warn

MAX_BYTES = 50_000_000
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Reading:
    """What a user can say about files that do not settle it themselves."""

    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f'decimal ("{self.decimal}") must be "point" or "comma"')
        try:
            b"ab".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, TypeError):
            raise InputError(
                f'encoding ("{self.encoding}") is unknown; try utf-8, utf-16 or cp1252'
            ) from None


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    limit = limit or MAX_BYTES
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // 10**6} MB; split it")
    return data


def read_text(path: Path, encoding: str | None = None, limit: int | None = None) -> str:
    """The text of a file, with plain line ends."""
    data = read_bytes(path, limit)
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if chosen is None and 4 * data[:200].count(0) > len(data[:200]):
        chosen = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(chosen) if chosen else _undeclared(data, path)
    except UnicodeError:
        raise InputError(
            f"is not text in {chosen or 'UTF-8 or Windows-1252'}; "
            "save it as UTF-8, or name its code page with --encoding"
        ) from None
    if "\0" in text:
        raise InputError("is not a text file; save it as UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _undeclared(data: bytes, path: Path) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape")
    # If most of the file's accents are UTF-8, only the stray bytes are in the code page.
    if len(_STRAY_BYTE.findall(text)) < len(re.findall("[\x80-\ud7ff]", text)):
        text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)
    else:
        text = data.decode("cp1252")
    warn(f"{path}: not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
    return text
