"""What the formats of plain text have in common, so that files and live rows share each one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from nova.data.layout.lines import LineBlock
from nova.data.options import DataOptions


class Rewriter(ABC):
    """Gives one line of a table with tabs for each line, as soon as that is certain."""

    def __init__(self, options: DataOptions, names: Sequence[str] = ()) -> None:
        self.options = replace(options, delimiter="\t")  # for reading the table
        self.names = list(names)  # of the columns, if they stand on no line of their own
        self._numbers: list[int] = []  # of the lines that are held back

    def take(self, block: LineBlock, more: bool) -> LineBlock:
        lines = [each for number, line in block.numbered() for each in self._rewrite(number, line)]
        lines += [] if more else self._flush()
        numbers = [*self._numbers, *block.numbers]
        self._numbers = numbers[len(lines) :]
        return LineBlock(numbers[: len(lines)], lines, "\n".join(lines))

    @abstractmethod
    def _rewrite(self, number: int, line: str) -> list[str]: ...

    def _flush(self) -> list[str]:
        return []
