"""LabVIEW's measurement files (.lvm), after National Instruments' specification of the format.

A file header is followed by segments. Each has a header, a line of names that begins with
X_Value, and rows. The X column may be empty: then X0 and Delta_X give the times.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from estimators.findings import Finding
from nova.data.formats.rewriter import Rewriter
from nova.data.layout.cells import Kind, kind_of, split
from nova.data.layout.numbers import NumberStyle
from nova.data.layout.source import Source
from nova.data.time.stamps import StampReader, packed
from nova.errors import InputError

_SIGNATURE = "LabVIEW Measurement"
_TIMING = "Samples", "Date", "Time", "X0", "Delta_X"


def recognises(source: Source) -> bool:
    return next(source.lines(), "").lstrip('"').startswith(_SIGNATURE)


class LabviewRewriter(Rewriter):
    """Keeps the names and the rows. The other lines are left blank."""

    def __init__(self, source: Source) -> None:
        top = list(islice(source.lines(), 30))
        stated = next((line for line in top if line.startswith("Separator")), "")
        delimiter = source.options.delimiter or stated.removeprefix("Separator")[:1] or "\t"
        settings = {cells[0]: cells[1] for line in top if (cells := split(line, delimiter))[1:]}
        decimal = source.options.decimal or settings.get("Decimal_Separator")
        options = replace(source.options, decimal=decimal if decimal in (".", ",") else None)
        # Another X, such as a spectrum's frequency, keeps its name and is not called time.
        if options.time is None and settings.get("X_Dimension", "Time") == "Time":
            options = replace(options, time="1")
        super().__init__(options)
        self._name, self._delimiter = source.name, delimiter
        self._style = NumberStyle(decimal or ".")
        self._settings: dict[str, list[str]] = {}
        self._width = self._count = 0  # of the segment's columns, and of its rows so far
        self._is_special = False
        self._stamps: StampReader | None = None
        self._origins = np.zeros(2)  # the first segment's X0, and its date and time

    def _rewrite(self, number: int, line: str) -> list[str]:
        cells = [cell.replace("\t", " ") for cell in split(line.replace('"', "'"), self._delimiter)]
        key, settings = cells[0], self._settings
        if key in ("***Start_Special***", "***End_Special***"):
            self._is_special = key == "***Start_Special***"
        if key == "X_Value" and self._count and settings.get("Samples", [])[:1] == ["1"]:
            return [""]  # a loop that writes one sample at a time makes a segment of each
        if key == "X_Value":
            self._width, self._count = len(cells), 0
            if settings.get("X_Dimension", ["Time"])[:1] == ["Time"]:
                cells[0] += " (s)"
            self._check_rates(number)
            return ["\t".join(cells)]
        if self._is_special or not any(cells) or not self._width or kind_of(key) is Kind.TEXT:
            settings[key] = cells[1:]
            return [""]
        if not key and settings.get("Delta_X"):
            cells[0] = f"{self._time():.15e}".replace(".", self._style.decimal)
        self._count += 1
        return ["\t".join(cells + [""] * (self._width - len(cells)))]

    def _time(self) -> float:
        """From the first row, for X0 may be a date."""
        first = {key: (self._settings.get(key) or [""])[0] for key in _TIMING}
        if first["Samples"] == "1":  # Delta_X then means nothing, but each segment has its start
            stamp = f"{first['Date']} {first['Time'][:15]}"
            self._stamps = self._stamps or StampReader([stamp])
            starts = np.append(
                self._style.guess(first["X0"]), self._stamps.seconds(packed([stamp]))
            )
            self._origins = self._origins if self._count else starts
            for time in map(float, starts - self._origins):
                if abs(time) > 0:
                    return time
        return self._count * self._style.guess(first["Delta_X"])

    def _flush(self) -> list[str]:
        if not self._width:
            raise InputError(
                f"{self._name}: this LabVIEW file has no line that begins with X_Value"
            )
        return []

    def _check_rates(self, number: int) -> None:
        settings = self._settings
        channels = zip(settings.get("Samples", []), settings.get("Delta_X", []), strict=False)
        steps = sorted({step for samples, step in channels if samples not in ("", "0", "1")})
        if len(steps) > 1:
            text = f"the channels have different steps ({steps[0]} and {steps[-1]}), so the values "
            text += "in a row are not all of one time"
            self.options.warn(Finding("rates", text, place=f"{self._name}, line {number}"))
