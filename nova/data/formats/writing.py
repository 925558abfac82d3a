"""Writing CSV in which numbers keep all their digits and text stays text."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from nova.data.layout.numbers import readings
from nova.files import PathLike, replacing
from nova.text import printable

Cells = Iterable[object]


def csv_line(cells: Cells) -> str:
    """One row, without its line end. A spreadsheet will not take any text in it for a formula.

    >>> print(csv_line(["=1+1", "a,b", -0.5, None]))
    '=1+1,"a,b",-0.5,
    """
    return _csv_text([cells]).removesuffix("\n")


@contextmanager
def csv_writer(path: PathLike, header: Cells) -> Iterator[Callable[[Iterable[Cells]], None]]:
    """Yield a function that adds rows. The file appears only if the block ends without error."""
    with replacing(path) as stream:

        def write_rows(rows: Iterable[Cells]) -> None:
            stream.write(_csv_text(rows).encode())

        write_rows([header])
        yield write_rows


def write_csv(path: PathLike, header: Cells, rows: Iterable[Cells]) -> None:
    with csv_writer(path, header) as write_rows:
        for row in rows:
            write_rows([row])


def _csv_text(rows: Iterable[Cells]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def _inert(text: str) -> str:
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not readings(text):
        text = "'" + text
    # Where the list separator is a semicolon or a tab, a new cell starts after each of them.
    for separator in ";\t":
        for sign in "=+-@":
            text = text.replace(separator + sign, f"{separator}'{sign}")
    return text
