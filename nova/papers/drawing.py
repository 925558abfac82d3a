"""What the reproductions' plots share: the shape of a slide, its colours, and its disclaimer."""

from typing import TYPE_CHECKING, Any

from nova.plots import Axes, Drawing, Figure

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

DISCLAIMER = "Our plot of our own computation (tapp-nova), not a figure from the source:"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)
# Hollow, and each smaller than the last, so that curves which coincide all show.
MARKERS: list[dict[str, Any]] = [
    {"marker": shape, "markersize": size, "fillstyle": "none"}
    for shape, size in zip("os^Dx", (11, 7, 6, 5, 5), strict=True)
]
_FONT_SIZE = 13


def draw_slide(figure: Figure, plot: Drawing, source: str) -> None:
    from matplotlib import rc_context
    from matplotlib.rcsetup import cycler

    figure.set_size_inches(12.8, 7.2)
    with rc_context(
        {
            "font.size": _FONT_SIZE,
            "axes.titlesize": "medium",
            "axes.prop_cycle": cycler(color=COLOURS),
            "figure.titleweight": "bold",
            "legend.fontsize": "small",
            "legend.framealpha": 1,
            "lines.linewidth": 2,
        }
    ):
        plot(figure)
        figure.supxlabel(f"{DISCLAIMER}\n{source}", fontsize="small", color="0.3")
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=_FONT_SIZE - 1)


def draw_band(axes: Axes, x: "ArrayLike", by_seed: "ArrayLike", **style: Any) -> None:
    """On a logarithmic scale, the median of the seeds in a band between their quartiles."""
    import numpy as np  # `nova --help` imports this file, and must stay quick

    lower, median, upper = np.percentile(np.asarray(by_seed), [25, 50, 75], axis=0)
    (line,) = axes.semilogy(x, median, **style)
    axes.fill_between(x, lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)
