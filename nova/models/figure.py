"""The figure of a simulation: each output beside any measurement of it, and then the inputs."""

import math

from estimators.period import time_label
from nova.models.report import percent_text
from nova.models.simulation import SimulatedRecord, end_to_end
from nova.plots import Figure, limit_view, plain_label

MAX_POINTS = 20_000  # of a curve; a longer record is thinned
MAX_PANELS = 8  # of outputs, and of inputs


def draw_simulation(simulation: SimulatedRecord, figure: Figure) -> None:
    period, measured = simulation.period, simulation.measured
    outputs, inputs = simulation.outputs[:MAX_PANELS], simulation.inputs[:MAX_PANELS]
    heights = [2.6] * len(outputs) + [1.1] * len(inputs)
    figure.set_figheight(1 + sum(heights))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    stride = math.ceil(len(simulation.times) / MAX_POINTS)
    times = end_to_end(simulation.times, simulation.starts, period.value if period else 1)[::stride]
    for index, axes in enumerate(panels[: len(outputs)]):
        label = "simulated"
        if simulation.scores:
            axes.plot(times, measured[::stride, index], "0.65", linewidth=2, label="measured")
            label += f": {percent_text(simulation.scores[index])}"
        axes.plot(times, simulation.simulated[::stride, index], "C1", linewidth=1, label=label)
        if simulation.scores and not simulation.is_stable:
            limit_view(axes, measured[:, index], margin=0.5)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    for values, axes in zip(simulation.u[::stride].T, panels[len(outputs) :], strict=False):
        axes.plot(times, values, "C0", linewidth=1, drawstyle="steps-post")
    for name, axes in zip(outputs + inputs, panels, strict=True):
        axes.set_ylabel(plain_label(name[:24]))
    label = time_label(period)
    panels[-1].set_xlabel(f"{label}, experiments end to end" if simulation.starts else label)
    figure.align_ylabels()
