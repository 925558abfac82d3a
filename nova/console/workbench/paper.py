"""The paper of a Teletype Model 33: CR only moves the carriage, and LF only the paper."""

import re
from collections import deque

from nova.console.workbench.workbench import Workbench

COLUMNS = 72  # a longer line goes on below, so that nothing is lost
MAX_LINES = 10_000
_TAB = 8
_PIECE = re.compile(rf"[ -~]{{1,{COLUMNS}}}|[\r\n\f\b\t]")
_CELL = re.compile("(?:.\b)*.")
_MOST_STRIKES = 8  # that are kept in one place, which is a blot by then
# It has 64 characters, and prints each of the last 32 codes as the one 40 (octal) lower.
_TYPE_WHEEL = {code: code - 0o40 for code in range(0o140, 0o177)}


class Paper:
    r"""Characters that share a place have backspaces between them, as `less` and `ul` read them.

    >>> paper = Paper()
    >>> paper.print("Ab\r_\nC\x1b\r\nD")
    >>> list(paper.lines), paper.column
    (['_\x08AB', ' C', 'D'], 1)
    """

    def __init__(self, max_lines: int | None = MAX_LINES) -> None:
        self.lines = deque([""], maxlen=max_lines)
        self.column = 0
        self._position = self._jumps = 0

    def print(self, text: str) -> None:
        lines, column = self.lines, self.column
        for piece in _PIECE.findall(text.translate(_TYPE_WHEEL)):
            if piece[0] >= " ":
                while piece:
                    if column >= COLUMNS:
                        lines.append("")
                        column = 0
                    fits, piece = piece[: COLUMNS - column], piece[COLUMNS - column :]
                    lines[-1] = _overprinted(lines[-1], column, fits)
                    column += len(fits)
            elif piece == "\r":
                column = 0
            elif piece in "\n\f":
                lines.append("")
            elif piece == "\b":
                column = max(column - 1, 0)
            else:
                column = min(column + _TAB - column % _TAB, COLUMNS)
        self.column = column

    def follow(self, workbench: Workbench) -> bool:
        """Catch up with the teleprinter, which may have been rewound. True if it had moved."""
        teleprinter = workbench.machine.teleprinter
        if self._jumps != workbench.jumps:
            self.lines = deque([""], maxlen=self.lines.maxlen)
            self.column = self._position = 0
        elif self._position == teleprinter.position:
            return False
        self.print(_last_lines(teleprinter.text_since(self._position), self.lines.maxlen))
        self._position, self._jumps = teleprinter.position, workbench.jumps
        return True

    def __str__(self) -> str:
        return "\n".join(self.lines).rstrip("\n") + "\n"


def strikes(line: str) -> list[str]:
    """The characters in each column. The one to be shown is last."""
    return [cell[::2] for cell in _CELL.findall(line)]


def _overprinted(line: str, column: int, text: str) -> str:
    if len(line) <= column and "\b" not in line:
        return (line.ljust(column) + text).rstrip()
    cells = strikes(line)
    cells += [" "] * (column + len(text) - len(cells))
    for at, char in enumerate(text, column):
        if char != " ":  # a space rubs nothing out
            under = cells[at].strip()[1 - _MOST_STRIKES :]
            cells[at] = char + under if char == "_" else under + char
    return "".join(map("\b".join, cells)).rstrip()


def _last_lines(text: str, most: int | None) -> str:
    """What would scroll off need not be printed."""
    return "\n".join(text.rsplit("\n", most + 1)[-most - 1 :]) if most else text
