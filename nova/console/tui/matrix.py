"""A and P in decimal, as they are in memory."""

from rich.text import Text

from nova.console.tui import palette
from nova.console.tui.view import View

_TITLES = {"A": "A: Phi' above Delta'", "P": "P"}
_WIDEST = 14


class MatrixView(View):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._matrix = name

    def draw(self) -> list[Text]:
        estimation = self.workbench.estimation
        matrix, data = estimation.matrix(self._matrix), estimation.data
        self.frame(_TITLES[self._matrix], "of rescaled columns" * bool(data and data.is_rescaled))
        if matrix is None:
            return [Text("no sizes have been given yet", palette.DIM)]
        width = min(self.size.width // matrix.shape[1], _WIDEST)
        form = _form(float(abs(matrix).max()), width)
        return [Text("".join(f"{value:{width}{form}}" for value in row)) for row in matrix]


def _form(largest: float, width: int) -> str:
    """One format for a whole matrix, with as many digits as there is room for.

    >>> _form(1.25, 11), _form(995.7, 9), _form(1e7, 11)
    ('.7f', '.3f', '.3e')
    """
    decimals = min(width - len(f" -{largest + 0.5:.0f}."), 7)
    if decimals >= 2 and not 0 < largest < 0.01:
        return f".{decimals}f"
    return f".{max(width - len(' -1.e+00'), 0)}e"
