"""How a result prints itself. The package fills this in, as the views lie above this layer."""

from collections.abc import Callable
from typing import Any

printers: dict[str, Callable[[Any], str]] = {}
"""By format."""
