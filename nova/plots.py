"""Figures as files. matplotlib is an extra, so it is imported here and only when needed."""

import logging
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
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


def save_plot(path: PathLike, draw: Drawing, warn: Callable[[str], None] = warnings.warn) -> None:
    file_format = check_plot(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"axes.grid": True, "grid.alpha": 0.3}):
        figure = Figure(figsize=(9, 6), dpi=110, layout="constrained")
        draw(figure)
        lacking = _choose_fonts(figure)
        with replacing(path) as stream, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(stream, format=file_format)
    if lacking:
        warn(
            f"{path}: no installed font has {''.join(sorted(lacking)[:10])}, so the figure shows "
            "boxes there; install a font for that script, such as one of the Noto family"
        )


def _choose_fonts(figure: Figure) -> set[str]:
    """Add installed fonts for the letters that the usual one lacks. Those still lacking."""
    from matplotlib import font_manager as fonts
    from matplotlib.text import Text

    def absent(letters: set[str], file: str) -> set[str]:
        font = fonts.get_font(file)
        return {letter for letter in letters if not font.get_char_index(ord(letter))}

    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if letter != "\n"}
    lacking = absent(letters, fonts.findfont(fonts.FontProperties()))
    # Its own list of fonts is cached, and would miss one that was installed since.
    files = fonts.findSystemFonts() if lacking else []
    for file in sorted(files, key=lambda file: ("regular" not in file.lower(), len(file), file)):
        with suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
            if lacking and (rest := absent(lacking, file)) != lacking:
                fonts.fontManager.addfont(file)
                # It would complain of a font that comes in one weight only.
                logging.getLogger(fonts.__name__).setLevel(logging.ERROR)
                family, lacking = fonts.ttfFontProperty(fonts.get_font(file)).name, rest
                for text in texts:
                    text.set_fontfamily([*text.get_fontfamily(), family])
    return lacking


def plain_label(text: str) -> str:
    """A user's text as a label: a $ in it does not start a formula."""
    return printable(text).replace("$", r"\$")


def limit_view(axes: Axes, values: "NDArray[Any]", margin: float) -> None:
    """Show the range of the finite values, and `margin` times as much on either side."""
    finite = values[abs(values) < math.inf]
    if finite.size and (span := finite.max() - finite.min()) > 1e-9 * abs(finite).max():
        axes.set_ylim(finite.min() - margin * span, finite.max() + margin * span)
