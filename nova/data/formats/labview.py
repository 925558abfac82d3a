"""LabVIEW's measurement files (.lvm), after National Instruments' specification of the format.

A file header is followed by segments. Each has a header, a line of names that begins with
X_Value, and rows. The X column may be empty: then X0 and Delta_X give the times.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO

from estimators.findings import Finding
from nova.data.layout.cells import Kind, kind_of, split
from nova.data.layout.numbers import NumberStyle
from nova.data.layout.source import Source, written_out
from nova.errors import InputError

_SIGNATURE = "LabVIEW Measurement"


def recognises(source: Source) -> bool:
    return next(source.lines(), "").lstrip('"').startswith(_SIGNATURE)


def convert(source: Source, store: IO[bytes]) -> Source:
    top = list(islice(source.lines(), 30))
    stated = next((line for line in top if line.startswith("Separator")), "")
    delimiter = source.options.delimiter or stated.removeprefix("Separator")[:1] or "\t"
    settings = {cells[0]: cells[1] for line in top if (cells := split(line, delimiter))[1:]}
    decimal = source.options.decimal or settings.get("Decimal_Separator")
    options = replace(source.options, decimal=decimal if decimal in (".", ",") else None)
    # Another X, such as a spectrum's frequency, keeps its name and is not called time.
    if options.time is None and settings.get("X_Dimension", "Time") == "Time":
        options = replace(options, time="1")
    return written_out(_lines(source, delimiter, decimal or "."), store, source.name, options)


def _lines(source: Source, delimiter: str, decimal: str) -> Iterator[str]:
    """The names and the rows. The other lines are left blank, so that all keep their numbers."""
    style = NumberStyle(decimal)
    settings: dict[str, list[str]] = {}
    width = count = 0
    special = False
    for number, line in enumerate(source.lines(), 1):
        cells = [cell.replace("\t", " ") for cell in split(line.replace('"', "'"), delimiter)]
        key = cells[0]
        special = key == "***Start_Special***" or (special and key != "***End_Special***")
        if key == "X_Value" and count and settings.get("Samples", [])[:1] == ["1"]:
            yield ""  # a loop that writes one sample at a time makes a segment of each
        elif key == "X_Value":
            width, count = len(cells), 0
            if settings.get("X_Dimension", ["Time"])[:1] == ["Time"]:
                cells[0] += " (s)"
            _check_rates(source, number, settings)
            yield "\t".join(cells)
        elif special or not any(cells) or not width or kind_of(key) is Kind.TEXT:
            settings[key] = cells[1:]
            yield ""
        else:
            if not key and settings.get("Delta_X"):
                # X0 may be a date, and only the steps matter.
                cells[0] = f"{count * style.guess(settings['Delta_X'][0]):.15e}".replace(
                    ".", decimal
                )
            count += 1
            yield "\t".join(cells + [""] * (width - len(cells)))
    if not width:
        raise InputError(f"{source.name}: this LabVIEW file has no line that begins with X_Value")


def _check_rates(source: Source, number: int, settings: dict[str, list[str]]) -> None:
    channels = zip(settings.get("Samples", []), settings.get("Delta_X", []), strict=False)
    steps = sorted({step for samples, step in channels if samples not in ("", "0", "1")})
    if len(steps) > 1:
        text = f"the channels have different steps ({steps[0]} and {steps[-1]}), so the values in "
        text += "a row are not all of one time"
        source.options.warn(Finding("rates", text, place=f"{source.name}, line {number}"))
