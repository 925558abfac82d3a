"""Figures as files. matplotlib is an extra, so it is imported here and only when needed."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nova.errors import InputError
from nova.files import PathLike, replacing
from nova.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from numpy.typing import NDArray
else:
    Axes = Figure = Any  # so that a drawing's annotations need no matplotlib

Drawing = Callable[[Figure], None]
FORMATS = ("png", "svg", "pdf")


def check_plot(path: PathLike) -> str:
    """The format of the figure. Called before the work, so that a refusal comes at once."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib: pip install matplotlib")
    return suffix


def save_plot(path: PathLike, draw: Drawing) -> None:
    file_format = check_plot(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"axes.grid": True, "grid.alpha": 0.3}):
        figure = Figure(figsize=(9, 6), dpi=110, layout="constrained")
        draw(figure)
        with replacing(path) as stream:
            figure.savefig(stream, format=file_format)


def plain_label(text: str) -> str:
    """A user's text as a label: a $ in it does not start a formula."""
    return printable(text).replace("$", r"\$")


def limit_view(axes: Axes, values: "NDArray[Any]", margin: float) -> None:
    """Show the range of the finite values, and `margin` times as much on either side."""
    finite = values[abs(values) < math.inf]
    if finite.size and (span := finite.max() - finite.min()) > 1e-9 * abs(finite).max():
        axes.set_ylim(finite.min() - margin * span, finite.max() + margin * span)
