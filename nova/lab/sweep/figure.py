"""A sweep as a figure: a measure against the first setting, with a line for each of the others."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any

from nova.errors import InputError
from nova.lab.sweep.runs import SEED, Sweep, label
from nova.plots import Axes, Drawing, plain_label
from nova.text import suggestion

_MOST_IN_LEGEND = 16
_MOST_TICKS = 12
_MOST_LISTED = 14
_DASHES = ("-", "--", ":")  # for each method
_ERROR_LABEL = "error: sum of the squares of estimate − truth"


def check_measure(measure: str | None, known: Sequence[str]) -> None:
    if measure is not None and measure not in known:
        listed = ", ".join(known[:_MOST_LISTED]) + ", ..." * (len(known) > _MOST_LISTED)
        hint = suggestion(measure, known) or f"; there are {listed or 'none'}"
        raise InputError(f"cannot plot {measure!r:.60}: no such measure{hint}")


def drawing(sweep: Sweep, measure: str | None = None) -> Drawing:
    """By default it shows each method's error, or else the emulated time."""
    known = sweep.measures
    check_measure(measure, known)
    errors = [name for name in known if name.startswith("error")]
    shown = [measure] if measure else errors or ["seconds"]
    return lambda figure: _draw(figure.subplots(), sweep, shown)


def _draw(axes: Axes, sweep: Sweep, measures: list[str]) -> None:
    xs = list(dict.fromkeys(label(run.values[0]) for run in sweep.runs))
    numeric = all(isinstance(x, int | float) for x in xs)
    place = {x: x if numeric else index for index, x in enumerate(xs)}
    groups: dict[str, int] = {}
    lines: dict[tuple[str, str], dict[Any, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in sweep.runs:
        others = zip(sweep.names[1:], run.values[1:], strict=True)
        group = ", ".join(f"{name} = {_short(v)}" for name, v in others if not _is_seed(name))
        groups.setdefault(group, len(groups))
        for measure in measures:
            if run.outcome.finished and measure in run.outcome.measures:
                lines[group, measure][place[label(run.values[0])]].append(
                    run.outcome.measures[measure]
                )
    joined = numeric and not _is_seed(sweep.names[0])
    for (group, measure), points in lines.items():
        colour = f"C{groups[group] if len(groups) > 1 else measures.index(measure)}"
        order, style = sorted(points), measures.index(measure)
        axes.plot(
            order,
            [median(points[x]) for x in order],
            marker="osD"[style],
            linestyle=_DASHES[style] if joined else "none",
            fillstyle="none" if style else "full",
            markersize=9 if style else 6,
            color=colour,
            label=plain_label(", ".join(filter(None, [measure * (len(measures) > 1), group]))),
        )
        for x, values in points.items():
            if len(values) > 1:
                axes.plot([x] * len(values), values, ".", color=colour, alpha=0.35)

    _scale_x(axes, xs, numeric)
    ys = [y for points in lines.values() for values in points.values() for y in values]
    if ys and min(ys) > 0 and max(ys) > 30 * min(ys):
        axes.set_yscale("log")
    axes.set_xlabel(plain_label(sweep.names[0]))
    axes.set_ylabel(_ERROR_LABEL if measures[0].startswith("error") else plain_label(measures[0]))
    has_seeds = any(map(_is_seed, sweep.names[1:]))
    unfinished = sum(not run.outcome.finished for run in sweep.runs)
    notes = ["medians, with a dot for each seed"] * has_seeds
    notes += [f"{unfinished:,} unfinished, and left out"] * bool(unfinished)
    axes.set_title("\n".join(filter(None, [plain_label(sweep.title[:90]), "; ".join(notes)])))
    if 1 < len(lines) <= _MOST_IN_LEGEND:
        axes.legend()


def _scale_x(axes: Axes, xs: Sequence[Any], numeric: bool) -> None:
    if not numeric:
        axes.set_xticks(range(len(xs)), [plain_label(_short(x)) for x in xs])
        return
    sizes = [abs(x) for x in xs if x]
    if sizes and max(sizes) >= 30 * min(sizes) and len(xs) <= 3 * _MOST_TICKS:
        if min(xs) > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=min(sizes))
    if len(xs) <= _MOST_TICKS:
        axes.set_xticks(xs, list(map(_short, xs)))
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)


def _short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(label(value))[:30]


def _is_seed(name: str) -> bool:
    return name.rpartition(".")[2].lower() == SEED
