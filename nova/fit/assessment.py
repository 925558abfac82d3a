"""The pass that sets the fitted model's predictions beside the measurements."""

from dataclasses import dataclass

import numpy as np

from estimators import ArxModel
from estimators.arrays import Array
from nova.fit.equations import Equation, StaticModel
from nova.fit.estimation import Pass
from nova.fit.request import FitRequest
from nova.fit.samples import FitColumns, Window
from nova.fit.tallies import ErrorTally, Score, Thinned

# A simulation has run away once it is this many times the largest output measured.
RUNAWAY = 1e6
# Predictions made before each update are scored after this many rows for each parameter.
SETTLING_ROWS = 5


@dataclass(frozen=True)
class SimulatedFit:
    score: Score | None  # None if it ran away
    stable: bool | None  # None for a nonlinear model that did not run away
    runaway_line: int | None


@dataclass(frozen=True)
class Assessment:
    prediction: Score | None  # one step ahead, for a dynamic model
    before_update: bool  # whether that used the parameters of the moment, not the final ones
    simulation: SimulatedFit | None  # None for a static model
    curves: Thinned  # sample number, measured, predicted, simulated


class _Simulator:
    def __init__(self, equation: Equation, parameters: Array, largest_output: float) -> None:
        # scipy.signal is slow to import, and a static fit does without it.
        from nova.fit.simulation import ArxResponse, ContinuousResponse

        model = equation.model
        assert not isinstance(model, StaticModel)
        self.response: ArxResponse | ContinuousResponse
        if isinstance(model, ArxModel):
            self.response = ArxResponse(model, parameters)
        else:
            self.response = ContinuousResponse(model, parameters)
        self._history = model.history
        self._limit = RUNAWAY * largest_output
        self._tally = ErrorTally()
        self._runaway_line: int | None = None

    def run(self, window: Window) -> Array:
        """NaN from where it runs away."""
        measured = window.output[self._history :]
        if self._runaway_line is not None:
            return np.full_like(measured, np.nan)
        if window.begins:
            self.response._state = None
        simulated = self.response.simulate(window.output, window.regressors)
        within = abs(simulated) <= self._limit
        if not within.all():
            self._runaway_line = int(window.lines[self._history + within.argmin()])
            simulated[within.argmin() :] = np.nan
        self._tally.add(measured, measured - simulated)
        return simulated

    def result(self) -> SimulatedFit:
        if self._runaway_line is not None:
            return SimulatedFit(None, False, self._runaway_line)
        return SimulatedFit(self._tally.score(), self.response.stable, None)


def assess(
    request: FitRequest, equation: Equation, samples: FitColumns, parameters: Array
) -> Assessment:
    model = equation.model
    simulator = None
    if request.is_dynamic:
        simulator = _Simulator(equation, parameters, samples.largest_output)
    # The final parameters say little about earlier rows if they drift, so the recursion is run
    # again. A continuous model's errors are those of its filtered equation, and do not serve.
    replay = None
    if request.is_time_varying and request.continuous is None:
        replay = Pass(request, equation, samples)
    scored_from = model.history + (SETTLING_ROWS * len(parameters) if replay else 0)
    tally, curves = ErrorTally(), Thinned(4)
    for window in samples.windows("Checking the fit", model.history):
        measured = window.output[model.history :]
        if replay:
            predicted = measured - replay.update(window, path=False)[0]
        elif simulator:
            predicted = simulator.response.one_step(window.output, window.regressors)
        else:
            predicted = model.rows(window.output, window.regressors)[0] @ parameters
        numbers = window.first + np.arange(model.history, len(window.output), 1.0)
        scored = numbers >= scored_from
        tally.add(measured[scored], (measured - predicted)[scored])
        predicted[~scored] = np.nan
        simulated = simulator.run(window) if simulator else np.full_like(measured, np.nan)
        outputs = np.column_stack([measured, predicted, simulated])
        curves.add(numbers, outputs + samples.offsets[0], interest=abs(measured - predicted))
    simulation = simulator.result() if simulator else None
    return Assessment(tally.score(), replay is not None, simulation, curves)
