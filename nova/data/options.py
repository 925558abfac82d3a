"""What a user can say about a data file where looking at it does not settle the matter."""

import io
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from estimators.findings import Finding
from nova.errors import InputError

SPACES = " "  # as a delimiter: any run of spaces and tabs
DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": SPACES}
_DECIMALS = {"point": ".", "comma": ","}
_CHOICES = {
    "blank_lines": ("skip", "refuse"),
    "missing": ("refuse", "break"),
    "labels": ("skip", "keep", "statistics", "totals"),
}


def _warn_in_python(finding: Finding) -> None:
    warnings.warn(str(finding), stacklevel=2)


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """Whatever is left as None is detected."""

    delimiter: str | None = None  # one character, or a name in DELIMITERS
    decimal: str | None = None  # "." or ","
    skip: int | None = None  # lines to ignore at the top
    last_line: int | None = None  # lines after this one are ignored
    encoding: str | None = None
    header: bool | None = None  # whether the first line that is read holds the names
    blank_lines: str | None = None  # among the rows: "skip" or "refuse"
    sheet: str | None = None  # of a workbook: a name, or a number from 1
    time: str | None = None  # the time's column, a date's and a clock's with a comma, or "none"
    resample: str | float | None = None  # onto even steps of this length, or "auto"
    missing: str | None = None  # "refuse", or "break": a missing value ends an experiment
    sentinel: str | float | None = None  # a missing value's number, "none" or "warn"
    # Of the rows with text in a column of numbers: "skip" or "keep" all, or skip only named
    # "statistics", or only closing rows with "totals" among them, which the first release refused.
    labels: str | None = None
    # Told of each kind of line that is left out although it might have been data.
    warn: Callable[[Finding], None] = field(default=_warn_in_python, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = DELIMITERS.get(self.delimiter.lower(), self.delimiter.replace("\\t", "\t"))
            if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0.+-':
                raise InputError(
                    f"the delimiter cannot be {self.delimiter!r}: give {', '.join(DELIMITERS)}, "
                    "or one character that is no part of a number"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            decimal = _DECIMALS.get(self.decimal.lower(), self.decimal)
            if decimal not in _DECIMALS.values():
                raise InputError(f"the decimal mark must be point or comma, not {self.decimal!r}")
            object.__setattr__(self, "decimal", decimal)
        if self.skip is not None and self.skip < 0:
            raise InputError(f"the number of lines to skip cannot be {self.skip}")
        if self.last_line is not None and self.last_line <= (self.skip or 0):
            raise InputError(f"with line {self.last_line} as the last, nothing is left to read")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                subject = name.replace("_", " ")
                raise InputError(f"for {subject} say {' or '.join(choices)}, not {value!r}")
        self._settle_number("resample", ("auto",), "a step above 0", above=0)
        self._settle_number("sentinel", ("none", "warn"), "a number", above=-math.inf)
        if self.resample is not None and self.ignores_time:
            raise InputError("--resample needs the time, so it cannot go with --time none")
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"there is no text encoding {self.encoding!r}; "
                    "some usual ones are utf-8, utf-16, cp1252, cp1251 and gbk"
                ) from None

    @property
    def ignores_time(self) -> bool:
        return self.time is not None and self.time.lower() == "none"

    @property
    def asks_for_time(self) -> bool:
        return self.resample is not None or not (self.time is None or self.ignores_time)

    def for_copying(self) -> "DataOptions":
        """A tape or a recording may hold any number, and takes any row but a named summary."""
        undecided = self.sentinel is None and self.missing != "break"
        labels = self.labels or (None if self.asks_for_time else "statistics")
        return replace(self, sentinel="warn" if undecided else self.sentinel, labels=labels)

    def _settle_number(self, name: str, words: tuple[str, ...], kind: str, above: float) -> None:
        value = getattr(self, name)
        if value is None or value in words:
            return
        try:
            number = float(value)
        except (ValueError, OverflowError):
            number = math.nan
        if not above < number < math.inf:
            raise InputError(f"--{name} takes {kind} or {' or '.join(words)}, not {value!r}")
        object.__setattr__(self, name, number)
