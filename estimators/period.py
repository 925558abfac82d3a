"""The time between two samples, with its unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_CLOCK_TOLERANCE = 0.02  # the share by which two loggers may differ, set to the same period


@dataclass(frozen=True)
class Period:
    value: float
    unit: str = ""  # a key of SECONDS_IN, or empty if nothing names it

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".rstrip()

    def in_unit(self, unit: str) -> float:
        """The value as it stands, unless both units are known."""
        if not (unit and self.unit):
            return self.value
        return self.value * SECONDS_IN[self.unit] / SECONDS_IN[unit]

    def with_unit_of(self, other: "Period | None") -> "Period":
        """A bare number takes the other's unit, if the two then agree."""
        named = Period(self.value, self.unit or (other.unit if other else ""))
        return named if other and other.agrees_with(named) else self

    def agrees_with(self, other: "Period") -> bool:
        """A number without a unit may be in the other's unit, or in seconds.

        >>> second = Period(1000, "ms")
        >>> [second.agrees_with(Period(*each)) for each in [(1, "s"), (1, "min"), (1,), (1000,)]]
        [True, False, True, True]
        """
        units = (self.unit or other.unit, "s")
        ratios = (other.in_unit(unit) / self.in_unit(unit) for unit in units)
        return any(abs(ratio - 1) <= _CLOCK_TOLERANCE for ratio in ratios)


def period_entries(period: Period | None) -> dict[str, Any]:
    """As the commands print it in JSON."""
    if period is None:
        return {"period": None, "time_unit": None}
    return {"period": period.value, "time_unit": period.unit or None}


def period_in(entries: Mapping[str, Any]) -> Period | None:
    """The inverse of `period_entries`."""
    value, unit = entries.get("period"), str(entries.get("time_unit"))
    if not (isinstance(value, float) and 0 < value < math.inf):
        return None
    return Period(value, unit if unit in SECONDS_IN else "")


def time_label(period: Period | None) -> str:
    """Of an axis or a column."""
    if period is None:
        return "sample"
    return f"time ({period.unit})" if period.unit else "time"
