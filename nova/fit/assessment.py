"""The pass that sets the fitted model's predictions beside the measurements."""

from dataclasses import dataclass

import numpy as np

from estimators import ArxModel
from estimators.arrays import Array
from estimators.responses import ArxResponse, ContinuousResponse
from estimators.scores import ErrorTally, Score
from estimators.transfer.record import bridged, places
from nova.data.record import Record, Window
from nova.fit.equations import Equation, StaticModel
from nova.fit.estimation import Pass
from nova.fit.thinning import Thinned

# A simulation has run away once it is this many times the largest output measured.
RUNAWAY = 1e6
# Predictions made before each update are scored after this many rows for each parameter.
SETTLING_ROWS = 5
DRAWN_REGRESSORS = 4


@dataclass(frozen=True)
class Assessment:
    prediction: Score | None  # one step ahead, for a dynamic model
    before_update: bool  # whether that used the parameters of the moment, not the final ones
    simulation: Score | None  # None for a static model, and if it ran away
    runaway: str | None  # where it did
    curves: Thinned  # sample number, measured, predicted, simulated
    regressors: Thinned  # the first few of a static model, in the same rows


class _Simulator:
    """`known` is the simulation of every sample, if the estimation has made one."""

    def __init__(
        self, equation: Equation, parameters: Array, record: Record, known: Array | None
    ) -> None:
        model = equation.model
        assert not isinstance(model, StaticModel)
        self.response: ArxResponse | ContinuousResponse
        if isinstance(model, ArxModel):
            self.response = ArxResponse(model, parameters)
        else:
            self.response = ContinuousResponse(model, parameters)
        self._record = record
        self._largest = max(abs(chunk.values[:, 0]).max() for chunk in record.chunks())
        self._known = known
        self.tally = ErrorTally()
        self.runaway: str | None = None

    def run(self, window: Window) -> Array:
        """NaN from where it runs away."""
        history = self.response.history
        measured = window.y[history:]
        if self.runaway:
            return np.full_like(measured, np.nan)
        if self._known is None:
            simulated = self._simulated(window)
        else:
            simulated = self._known[window.first + history :][: len(measured)].copy()
        within = abs(simulated) <= RUNAWAY * self._largest
        if not within.all():
            self.runaway = self._record.table.line(int(window.lines[history + within.argmin()]))
            simulated[within.argmin() :] = np.nan
        self.tally.add(measured, measured - simulated)
        return simulated

    def _simulated(self, window: Window) -> Array:
        """After the history. It runs on across any gap."""
        history, at = self.response.history, places(window.gaps)
        y, u = bridged(window.y, at), bridged(window.inputs.T, at).T
        # It goes on from the last row of the window before.
        start = at[history - 1] + 1 - history if history and not window.begins else 0
        simulated = self.response.simulate(y[start:], u[start:], window.begins)
        return simulated.take(at[history:] - start - history)


def assess(
    equation: Equation,
    record: Record,
    parameters: Array,
    replay: Pass | None = None,
    known: Array | None = None,
) -> Assessment:
    """With `replay`, each prediction is made with the parameters of its moment."""
    model = equation.model
    simulator, history, lead = None, 0, 0
    if not isinstance(model, StaticModel):
        simulator = _Simulator(equation, parameters, record, known)
        history, lead = simulator.response.history, simulator.response.lead
    scored_from = history + (SETTLING_ROWS * len(parameters) if replay else 0)
    drawn = 0 if simulator else min(len(record.inputs), DRAWN_REGRESSORS)
    tally, curves, regressors = ErrorTally(), Thinned(4), Thinned(drawn)
    for window in record.windows("Checking the fit", history, history + lead, with_gaps=True):
        measured = window.y[history:]
        predicted, scored = np.empty(len(measured)), np.zeros(len(measured), bool)
        for part, run in window.runs(history):
            rows = slice(part.start, part.stop - history)
            if replay:
                predicted[rows] = measured[rows] - replay.update(run, path=False)[0]
            elif simulator:
                predicted[rows] = simulator.response.one_step(run.y, run.inputs)
            else:
                predicted[rows] = model.rows(run.y, run.inputs)[0] @ parameters
            scored[rows] = True
        numbers = window.first + np.arange(history, len(window.y), 1.0)
        scored &= numbers >= scored_from
        tally.add(measured[scored], (measured - predicted)[scored])
        predicted[~scored] = np.nan
        simulated = simulator.run(window) if simulator else np.full_like(measured, np.nan)
        outputs = np.column_stack([measured, predicted, simulated]) + record.offsets[0]
        curves.add(numbers, outputs, interest=abs(measured - predicted))
        if drawn:
            values = window.inputs[:, :drawn] + record.offsets[1 : 1 + drawn]
            regressors.add(values, interest=abs(measured - predicted))
    runaway = simulator.runaway if simulator else None
    simulation = simulator.tally.score() if simulator and not runaway else None
    return Assessment(tally.score(), replay is not None, simulation, runaway, curves, regressors)
