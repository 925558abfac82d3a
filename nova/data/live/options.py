"""What a user can say about a live source, beside the options of any data file."""

import math
from dataclasses import dataclass

from nova.data.options import DataOptions
from nova.errors import InputError

DEFAULT_BAUD = 9600
_FASTEST_BAUD = 100_000_000


@dataclass(frozen=True, kw_only=True)
class LiveOptions:
    baud: int | None = None
    log: str | None = None  # a new file, for the samples that are taken
    pause: float | None = None  # seconds without a row that count as one; else judged by the pace
    idle: float | None = None  # seconds of silence that end the run
    every: int | None = None  # samples between estimates; else one comes with each arrival

    def __post_init__(self) -> None:
        if self.baud is not None and not 0 < self.baud <= _FASTEST_BAUD:
            raise InputError(f"--baud must be from 1 to {_FASTEST_BAUD:,}, not {self.baud}")
        for name, seconds in ("pause", self.pause), ("idle", self.idle):
            if seconds is not None and not 0 < seconds < math.inf:
                raise InputError(f"--{name} must be a number of seconds above 0, not {seconds:g}")
        if self.log == "-":
            raise InputError("--log needs a file's name: standard output has the estimates")


def refuse_for_live_rows(options: DataOptions) -> None:
    for refused, reason in (
        (options.resample is not None, "--resample needs the whole record: --log the rows first"),
        (options.sheet is not None, "--sheet is for a workbook, and live rows are plain text"),
        (options.missing == "refuse", "--missing refuse would let a bad line end the run"),
        (options.blank_lines == "refuse", "--blank-lines refuse would let a line end the run"),
    ):
        if refused:
            raise InputError(f"with --follow, {reason}")
