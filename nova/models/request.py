"""The options that `identify` and `fit` read alike. It loads no numpy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from estimators.period import Period
from nova.errors import InputError


@dataclass(frozen=True, kw_only=True)
class RecordRequest:
    period: float | None = None
    time_unit: str = ""  # of the period
    validate: str | None = None

    @property
    def given_period(self) -> Period | None:
        return None if self.period is None else Period(self.period, self.time_unit)

    @property
    def held_back(self) -> float | None:
        """The fraction of the rows, if that is what --validate gives."""
        try:
            return None if self.validate is None else float(self.validate)
        except (ValueError, TypeError):
            return None

    @property
    def validation_file(self) -> str | None:
        return self.validate if self.held_back is None else None

    def check_record(self, files: Sequence[object] = ()) -> None:
        if self.held_back is not None and not 0 < self.held_back < 1:
            raise InputError(
                "--validate takes a file, or the fraction to hold back: above 0 and below 1"
            )
        if self.period is not None and not 0 < self.period < math.inf:
            raise InputError("--period must be above 0, and finite")
        if self.validation_file == "-" and "-" in files:
            raise InputError("standard input cannot be both the data and --validate")
