"""Excel's workbooks (.xlsx), through openpyxl. A sheet's rows become lines of the same numbers."""

import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice, repeat
from typing import IO, Any

from estimators.findings import Finding
from nova.data.layout.cells import UNSAVED, quoted
from nova.data.layout.layout import MAX_COLUMNS, SAMPLE_LINES
from nova.data.layout.names import Wanted, find_named
from nova.data.layout.numbers import spelt
from nova.data.layout.source import BLOCK_BYTES, Source, written_out
from nova.data.options import DataOptions
from nova.errors import InputError

MAX_UNPACKED_BYTES = 200_000_000
MAX_PACKING = 100  # times, for a part beyond 10 MB; real sheets reach about 20
MAX_ROWS = 1_048_576  # as in Excel
MAX_CELLS = 20_000_000
_NO_VALUE = re.compile(rb"(?:[</:]f>|<f [^>]*/>)\s*<(?:/|v ?/>|v><)")  # after a formula


def recognises(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def convert(
    name: str, stream: IO[bytes], store: IO[bytes], options: DataOptions, wanted: Wanted
) -> Source:
    import openpyxl

    try:
        _check_archive(name, stream)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            load = partial(openpyxl.load_workbook, stream, read_only=True, keep_links=False)
            book = load(data_only=True)
            sheet, others = _choose(name, book.worksheets, options, wanted)
            # The library shows a cell's value or its formula, never both.
            formulas = load()[sheet.title] if _may_lack_values(stream) else None
            if len(book.worksheets) > 1:
                name += f" (sheet {quoted(sheet.title)})"
            lines = _padded(_rows(name, _values(sheet, formulas), options))
            source = written_out(lines, store, name, replace(options, delimiter="\t"))
    except InputError:
        raise
    except Exception as error:  # a damaged part can raise nearly anything in the library
        reason = quoted(str(error) or type(error).__name__)
        raise InputError(f"{name}: the Excel workbook is damaged: {reason}") from None
    if others:
        remedy = f"--sheet chooses another: {others}"
        options.warn(Finding("sheet", "only this sheet is read", remedy, name))
    return source


def _check_archive(name: str, stream: IO[bytes]) -> None:
    """zipfile never unpacks more than the size that a part states, so these sizes are bounds."""
    parts = zipfile.ZipFile(stream).infolist()
    if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
        raise InputError(
            f"{name}: it is a zip archive, or a spreadsheet such as .ods or .xlsb, which cannot "
            "be read; unpack it, or save it as .xlsx or CSV"
        )
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES or any(
        part.file_size > max(10**7, MAX_PACKING * part.compress_size) for part in parts
    ):
        raise InputError(
            f"{name}: too large: a workbook may unpack to {MAX_UNPACKED_BYTES:,} bytes, and to "
            f"{MAX_PACKING} times its size; save the sheet as CSV"
        )


def _may_lack_values(stream: IO[bytes]) -> bool:
    archive = zipfile.ZipFile(stream)
    sheets = (archive.open(part) for part in archive.namelist() if "sheets/" in part)
    blocks = (block for sheet in sheets for block in iter(partial(sheet.read, BLOCK_BYTES), b""))
    return any(map(_NO_VALUE.search, blocks))


def _choose(name: str, sheets: list[Any], options: DataOptions, wanted: Wanted) -> tuple[Any, str]:
    """The sheet, and the titles of any others that might have been meant."""
    titles = [sheet.title for sheet in sheets]
    if (asked := options.sheet) is not None:
        numbered = [index for index in range(len(sheets)) if asked == str(index + 1)]
        if found := find_named(asked, titles) or numbered:
            return sheets[found[0]], ""
        listed = ", ".join(map(quoted, titles[:12]))
        raise InputError(f"{name}: there is no sheet {quoted(asked)}; the sheets are {listed}")
    if len(sheets) == 1:
        return sheets[0], ""
    ranks = []
    for sheet in sheets:
        sheet.reset_dimensions()
        rows = list(islice(sheet.iter_rows(values_only=True), SAMPLE_LINES))
        numeric = sum(any(isinstance(cell, int | float) for cell in row) for row in rows) > 1
        worded = ([cell for cell in row if isinstance(cell, str)] for row in rows)
        ranks.append((any(map(wanted.held_by, worded)), numeric, sheet.sheet_state == "visible"))
    chosen, *others = (each for each, rank in zip(sheets, ranks, strict=True) if rank == max(ranks))
    return chosen, ", ".join(quoted(other.title) for other in others[:12])


def _values(sheet: Any, formulas: Any) -> Iterator[list[object]]:
    from openpyxl.utils.datetime import to_excel

    def value(cell: Any, formula: object) -> object:
        if cell.value is None:
            return UNSAVED if formula is not None and cell.data_type == "n" else None
        # A time of day that has passed 24:00 comes as one of the calendar's first days.
        is_early = isinstance(cell.value, datetime) and cell.value.year < 1905
        if is_early and "y" not in cell.number_format.lower():
            days = to_excel(cell.value, sheet.parent.epoch)  # type: ignore[no-untyped-call]
            return timedelta(seconds=round(days * 86_400, 3))
        return cell.value

    for each in filter(None, [sheet, formulas]):
        each.reset_dimensions()  # the stated ones are often wrong
    written = formulas.iter_rows(values_only=True) if formulas else repeat(repeat(None))
    for row, texts in zip(sheet.iter_rows(), written, strict=False):
        yield list(map(value, row, texts))


def _rows(name: str, values: Iterator[list[object]], options: DataOptions) -> Iterator[list[str]]:
    count = widest = written = 0
    for number, row in enumerate(islice(values, options.last_line), 1):
        count += len(row)
        width = len(row)
        while width and row[width - 1] is None:
            width -= 1
        widest = max(widest, width)
        cells = max(count, widest * number if width else 0)
        if number > MAX_ROWS or width > MAX_COLUMNS or cells > MAX_CELLS:
            raise InputError(
                f"{name}, line {number}: too large: a sheet may have {MAX_ROWS:,} rows, "
                f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
            )
        if width:  # a sheet may end in a million rows that have only a style
            yield from [[]] * (number - 1 - written)
            yield [_text(cell, options.decimal or ".") for cell in row[:width]]
            written = number


def _padded(rows: Iterator[list[str]]) -> Iterator[str]:
    """A sheet does not store a row's last empty cells, and the width is known only at its end."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as lines:
        width = 0
        for cells in rows:
            width = max(width, len(cells))
            lines.write("\t".join(cells) + "\n")
        lines.seek(0)
        for line in lines:
            yield line[:-1] + "\t" * (width - 1 - line.count("\t"))


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, int):
        return str(int(cell))
    if isinstance(cell, float):
        return spelt(cell, decimal)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())  # its clock time may be in another column
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
