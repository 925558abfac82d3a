"""A finished fit, what must be said of it, and its form as data for scripts."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from estimators import TransferFit
from estimators.period import Period
from estimators.scores import Score
from estimators.transfer.checking.review import failed_validation, only_drifts
from estimators.transfer.model import TransferFunction
from estimators.transfer.result import Member, Simulated
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure
from nova.data.record import Record
from nova.fit.assessment import Assessment
from nova.fit.equations import Equation
from nova.fit.estimation import FitEstimate
from nova.fit.request import METHODS, FitRequest
from nova.fit.thinning import Thinned
from nova.fit.validation import Validation
from nova.text import counted

# What to do about each kind of doubt that the estimators raise.
_REMEDIES = {
    "offset": "add --intercept",
    "bias": "use --method oe or iv, or --auto",
    "feedback": "give the set point or another outside signal: --method iv --instruments COL",
    "excitation": "record a richer input, such as several steps",
    "order": "try one with --arx or --continuous",
    "growth": "use --method ls, or in a closed loop --method iv --instruments COL",
    "slow": "record for longer, or if the plant integrates say --integrator",
    "uncertain": "record more steps near one operating point; for a drift, try --arx with "
    "--high-pass 1",
    "hidden": "hold each step for longer",
    "spikes": "remove them, or use --method la",
    "wandering": "if the output drifts, try --arx or --continuous with --high-pass 1",
    "hold": "say --hold or --no-hold",
    "idle": "vary it more, or give --arx",
}


@dataclass(frozen=True)
class FitResult:
    given: FitRequest
    request: FitRequest  # with all that the data have settled
    equation: Equation
    record: Record  # the rows that it was estimated from
    estimate: FitEstimate
    assessment: Assessment
    model: TransferFunction | None  # if it is dynamic and linear
    path: Thinned | None = None  # with forgetting: the sample number, then the parameters
    remarks: list[str] = field(default_factory=list)
    validation: Validation | None = None

    @property
    def fit(self) -> TransferFit | None:
        """The model with its checks, which parameters that drift do not get."""
        return self.model if isinstance(self.model, TransferFit) else None

    @property
    def method(self) -> str:
        assert self.request.method is not None
        return self.request.method

    @property
    def means(self) -> dict[str, float]:
        """Those that were removed."""
        record = self.record
        names = record.outputs + record.inputs + record.others
        means = dict(zip(names, record.offsets.tolist(), strict=True))
        return means if self.request.remove_means else {}

    @property
    def is_refined(self) -> bool:
        return self.request.is_refined and not self.remarks

    @property
    def undetermined(self) -> list[str]:
        return [self.equation.names[index] for index in self.estimate.undetermined]

    @property
    def stable(self) -> bool | None:
        """Poles say nothing certain about a nonlinear model."""
        if self.model:
            return self.model.stable
        return False if self.assessment.runaway else None

    @property
    def time_unit(self) -> str:
        """Empty if the period is in a unit that has no name."""
        if self.request.period is None:
            return "samples"
        own = self.record.period
        return own.unit if own and own.agrees_with(Period(self.request.period, own.unit)) else ""

    @property
    def title(self) -> str:
        request = self.request
        method = METHODS[self.method]
        if request.average:
            method = "averaging"
        elif request.needs_all_rows:
            method += " (the true optimum)"
        elif request.is_time_varying:
            method = f"recursive {method}, forgetting {request.forgetting:.10g}"
        elif request.recursive or self.method.endswith("la"):
            method = f"recursive {method}"
        title = f"{self.equation.title} by {method}, {counted(self.estimate.rows, 'row')}"
        experiments = self.record.experiments
        return title + f" in {experiments:,} experiments" * (experiments > 1)

    @property
    def prediction_name(self) -> str:
        return "one-step" if self.request.is_dynamic else "regression"

    @property
    def warnings(self) -> list[str]:
        doubts = dict(self.fit.doubts) if self.fit else {}
        for kind in doubts.keys() & _REMEDIES.keys():
            doubts[kind] += f"; {_REMEDIES[kind]}"
        if "offset" in doubts and self.request.remove_means:
            doubts["offset"] = (
                "the means are no operating point:" + doubts["offset"].split(":", 1)[1]
            )
        own = {}
        if self.undetermined:
            own["undetermined"] = (
                f"the data do not determine {', '.join(self.undetermined)}: other values fit as "
                "well. A column is constant or follows from others, or there are too few rows"
            )
        if self.stable is False:
            where = self.assessment.runaway
            ending = f"runs away at {where}" if where else "would run away on a longer record"
            own["unstable"] = f"the fitted model is unstable: its simulation {ending}"
            if self.model and self.model.nearly_integrates(self.record.count):
                own["unstable"] += ". If the plant integrates, say --method oe --integrator"
        score = self.assessment.simulation or self.assessment.prediction
        excused = self.validation and only_drifts(self.fit, self.validation.comparison)
        if self.validation and score and self.stable is not False and not excused:
            fresh = self.validation.score or Score(-np.inf, np.inf, np.inf, 0)
            doubts.update({each.kind: str(each) for each in failed_validation(score, fresh)})
        return [*map(str, self.estimate.findings), *(own | doubts | own).values()]

    @property
    def notes(self) -> list[str]:
        """What was assumed, and how far the standard errors hold."""
        request, notes = self.request, list(self.remarks)
        if isinstance(request.hold, tuple) and request.hold and self.given.hold is None:
            readings = [
                f"{name} as held between samples" if held else f"{name} as smooth, not held"
                for name, held in zip(self.record.inputs, request.hold, strict=True)
            ]
            notes.append(
                f"The fit takes {', and '.join(readings)}; --hold or --no-hold settles it."
            )
        if request.intercept and self.given.intercept is None and not self.given.auto:
            notes.append("The data need a constant, so it is fitted; --no-intercept leaves it out.")
        if request.high_pass:
            notes.append(
                "The output seems to drift. "
                * (not self.given.high_pass)
                + "The errors were high-pass filtered for the estimate and the residual tests, but "
                "the fits in per cent count drift as error. The gain leaves out any response that "
                "is too slow to be told from drift, and a single change of load can bias it by "
                "more than its standard error."
            )
        if request.average:
            notes.append(
                "The best single model is in doubt, so it was averaged with others; --no-average "
                "gives it alone. "
                * (not self.given.average)
                + "An average is made to simulate well, and its separate time constants need not "
                "be the plant's. Its standard errors are rough."
            )
        if self.is_refined or not request.is_dynamic:
            return notes
        tests = self.fit.estimation.residuals if self.fit else None
        if request.continuous is not None:
            notes.append(
                "The filter's windows overlap, so trust these standard errors to a factor of 2 at "
                "best; for a short record or the true la optimum, only as an order of magnitude."
            )
        elif request.is_instrumental:
            notes.append("For a slow plant, these standard errors can be several times too small.")
        elif tests and not tests.white:
            notes.append(
                "These standard errors assume white residuals, so here they do not hold, and they "
                "omit any bias. Those of --method oe and iv allow for coloured residuals."
            )
        return notes

    @property
    def choice(self) -> list[str]:
        """The options that stand for what --auto chose."""
        assert self.fit is not None
        first = self.fit.first or self.fit
        high_pass = None if self.given.high_pass else first.high_pass
        options = structure_arguments(first.structure, first.method, high_pass)
        return options + ["--average"] * bool(self.fit.first)

    @property
    def members(self) -> list[Member]:
        """Of an average. The first is named by its options."""
        if not (self.fit and (first := self.fit.first)):
            return []
        name = " ".join(structure_arguments(first.structure, first.method, None))
        return [self.fit.members[0]._replace(name=name), *self.fit.members[1:]]

    def as_dict(self) -> dict[str, Any]:
        request, assessment = self.request, self.assessment
        fits = {self.prediction_name.replace("-", "_"): _score_dict(assessment.prediction)}
        if request.is_dynamic:
            fits["simulated"] = _score_dict(assessment.simulation)
        result = {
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
            "stable": self.stable,
            "warnings": self.warnings,
            "notes": self.notes,
        }
        if request.is_dynamic:
            result["period"], result["time_unit"] = request.period, self.time_unit or None
            result["experiments"] = self.record.experiments
            result["high_pass"] = request.high_pass
            result["average"] = [
                {"model": each.name, "weight": each.weight, "gains": each.gains.tolist()}
                for each in self.members
            ] or None
        if self.model:
            result |= self._model_dict(self.model)
        if self.validation:
            fits["validation"] = _score_dict(self.validation.score)
            tests = _residuals_dict(self.validation.comparison)
            result["validation"] = {
                "percent": None,
                **(fits["validation"] or {}),
                "residuals": tests,
            }
        if self.fit and self.given.auto:
            result["candidates"] = [
                {"options": options, "percent": each.percent, "behind": each.behind}
                for options, each in zip(
                    candidate_options(self.fit), self.fit.candidates, strict=True
                )
            ]
        return result

    def _model_dict(self, model: TransferFunction) -> dict[str, Any]:
        structure, fit = model.structure, self.fit
        form = {
            "a": model.a.tolist(),
            "b": [b.tolist() for b in model.b],
            "constant": model.constant_about(self.record.offsets),
        }
        result: dict[str, Any] = {
            "gains": model.gains.tolist(),
            "gain_errors": fit.gain_errors.tolist() if fit else [None] * len(model.b),
            "integrating": model.integrating,
            "modes": [mode._asdict() for mode in model.modes],
            "dead_times": model.dead_times,
            "residuals": _residuals_dict(fit.estimation if fit else None),
        }
        if isinstance(structure, DiscreteStructure):
            orders = {"na": structure.order, "nb": structure.nb, "nk": structure.nk}
            return {"transfer_function": form, "orders": orders} | result
        assert isinstance(structure, ContinuousStructure)
        result["dead_time_errors"] = fit.dead_time_errors.tolist() if fit else []
        return {"differential_equation": form, "held": structure.held} | result


def candidate_options(fit: TransferFit) -> list[str]:
    return [
        " ".join(
            structure_arguments(each.structure, each.method, each.high_pass)
            + ["--average"] * bool(fit.first and not index)
        )
        for index, each in enumerate(fit.candidates)
    ]


def structure_arguments(structure: Structure, method: str, high_pass: int | None) -> list[str]:
    """The options that stand for a structure that --auto chose."""
    if isinstance(structure, ContinuousStructure):
        shape = ["--dead-time", "auto"] * structure.free_delays
    else:
        lists = [each if len(set(each)) > 1 else each[:1] for each in (structure.nb, structure.nk)]
        shape = ["--arx", str(structure.order), *(",".join(map(str, each)) for each in lists)]
    flags = ["--intercept"] if structure.intercept else ["--no-intercept"] * (method == "oe")
    flags += ["--high-pass", str(high_pass)] * bool(high_pass)
    return [*shape, "--method", method, *flags, *["--integrator"] * structure.integrator]


def _score_dict(score: Score | None) -> dict[str, float] | None:
    return asdict(score) if score else None


def _residuals_dict(comparison: Simulated | None) -> dict[str, Any] | None:
    if not comparison or not (tests := comparison.residuals):
        return None
    return {"white": tests.white, "independent": tests.independent} | asdict(tests)
