"""A finished fit, as text for people and as data for scripts."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from nova.fit.assessment import Assessment, SimulatedFit
from nova.fit.equations import Equation
from nova.fit.estimation import FitEstimate
from nova.fit.request import METHODS, FitRequest
from nova.fit.tallies import Score, Thinned
from nova.text import counted, format_table, printable


@dataclass(frozen=True)
class FitResult:
    request: FitRequest
    equation: Equation
    output_name: str
    means: dict[str, float]  # those that were removed
    estimate: FitEstimate
    assessment: Assessment
    path: Thinned | None  # with forgetting: the sample number, then the parameters

    @property
    def undetermined(self) -> list[str]:
        return [self.equation.names[index] for index in self.estimate.undetermined]

    @property
    def title(self) -> str:
        request = self.request
        method = METHODS[request.method]
        if request.needs_all_rows:
            method += " (the true optimum)"
        elif request.is_time_varying:
            method = f"recursive {method}, forgetting {request.forgetting:.10g}"
        elif request.recursive or request.method.endswith("la"):
            method = f"recursive {method}"
        return f"{self.equation.title} by {method}, {counted(self.estimate.rows, 'row')}"

    @property
    def prediction_name(self) -> str:
        return "one-step" if self.request.is_dynamic else "regression"

    @property
    def warnings(self) -> list[str]:
        warnings = list(self.estimate.warnings)
        if self.undetermined:
            warnings.append(
                f"the data do not determine {', '.join(self.undetermined)}: other values fit as "
                "well. A column is constant or follows from others, or there are too few rows"
            )
        simulation = self.assessment.simulation
        if simulation and simulation.stable is False:
            line = simulation.runaway_line
            ending = f"runs away at line {line}" if line else "would run away on a longer record"
            warnings.append(f"the fitted model is unstable: its simulation {ending}")
        return warnings

    def as_dict(self) -> dict[str, Any]:
        request, assessment = self.request, self.assessment
        fits = {self.prediction_name.replace("-", "_"): _score_dict(assessment.prediction)}
        if simulation := assessment.simulation:
            fits["simulated"] = _score_dict(simulation.score)
        return {
            "parameters": self.estimate.parameters.tolist(),
            "standard_errors": self.estimate.standard_errors.tolist(),
            "names": self.equation.names,
            "terms": self.equation.terms or self.equation.names,
            "undetermined": self.undetermined,
            "model": "arx" if request.arx else "continuous" if request.continuous else "static",
            "method": request.method,
            "forgetting": request.forgetting,
            "rows": self.estimate.rows,
            "means": self.means,
            "fit": fits,
            "stable": simulation.stable if simulation else None,
            "warnings": self.warnings,
        }

    def __str__(self) -> str:
        head = [self.title, self.equation.text]
        if self.means:
            means = (f"{name} {mean:.7g}" for name, mean in self.means.items())
            head.append("Means removed: " + ", ".join(means))
        parts = ["\n".join(head), self._parameter_table(), self._fit_table(), *self._notes()]
        return printable("\n\n".join(parts))

    def _parameter_table(self) -> str:
        estimate, terms = self.estimate, self.equation.terms
        labels = [self.equation.names, terms] if terms else [self.equation.names]
        values = [f"{value:.10g}" for value in estimate.parameters]
        errors = [
            "not determined" if index in estimate.undetermined else _figure(error, ".4g")
            for index, error in enumerate(estimate.standard_errors)
        ]
        heading = "final estimate" if self.request.is_time_varying else "estimate"
        header = ["parameter", *["term"] * bool(terms), heading, "standard error"]
        return format_table(header, zip(*labels, values, errors, strict=True), left=len(labels))

    def _fit_table(self) -> str:
        assessment = self.assessment
        prediction, simulated = self.prediction_name, "simulated"
        if self.request.is_time_varying:
            final = ", final parameters"
            prediction += ", before each update" if assessment.before_update else final
            simulated += final
        rows = [[prediction, *_score_cells(assessment.prediction)]]
        if assessment.simulation:
            rows.append([simulated, *_simulation_cells(assessment.simulation)])
        return format_table(["", "fit", "rms error", "mean |error|"], rows)

    def _notes(self) -> list[str]:
        if self.request.continuous is None:
            return []
        return [
            "The filter's windows overlap, so trust these standard errors to a factor of 2 at\n"
            "best; for a short record or the true la optimum, only as an order of magnitude."
        ]


def _figure(value: float, style: str, unit: str = "") -> str:
    return f"{value:{style}}{unit}" if math.isfinite(value) else "unknown"


def _score_cells(score: Score | None) -> list[str]:
    if score is None:
        return ["too few rows", "", ""]
    return [
        _figure(score.percent, ".2f", " %"),
        _figure(score.rms_error, ".4g"),
        _figure(score.mean_absolute_error, ".4g"),
    ]


def _simulation_cells(simulation: SimulatedFit) -> list[str]:
    if simulation.score is None:
        return ["unstable", "", ""]
    percent, *errors = _score_cells(simulation.score)
    return [f"unstable, {percent}" if simulation.stable is False else percent, *errors]


def _score_dict(score: Score | None) -> dict[str, float] | None:
    return asdict(score) if score else None
