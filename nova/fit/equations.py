"""The model that a request describes, with its parameters named after the file's columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators import ArxModel, ContinuousModel
from estimators.arrays import Array
from estimators.models import for_each_input
from estimators.transfer.options import Orders
from nova.data.record import Record
from nova.data.table import Table
from nova.errors import InputError
from nova.fit.request import MAX_PARAMETERS, FitRequest


@dataclass(frozen=True)
class StaticModel:
    degree: int
    intercept: bool
    history = 0

    def rows(self, y: Array, x: Array) -> tuple[Array, Array]:
        """The intercept, then each regressor's powers in turn."""
        powers = np.repeat(x[:, :, None], self.degree, axis=2).cumprod(axis=2).reshape(len(y), -1)
        return np.hstack([np.ones((len(y), int(self.intercept))), powers]), y


@dataclass(frozen=True)
class Equation:
    model: StaticModel | ArxModel | ContinuousModel
    title: str
    text: str
    names: list[str]  # of the parameters
    terms: list[str]  # what each multiplies; empty for a static model, whose names say it


def build_equation(request: FitRequest, record: Record) -> Equation:
    output, regressors = record.outputs[0], list(record.inputs)
    if request.is_dynamic:
        # In a formula, a name of several words needs brackets.
        output, *regressors = (
            f"[{name}]" if " " in name else name for name in (output, *regressors)
        )
    if request.arx is not None:
        return _arx(request, *request.arx, output, regressors)
    if request.continuous is not None:
        return _continuous(request, request.continuous, output, regressors)
    return _static(request, output, regressors)


def as_own_equation(request: FitRequest, table: Table) -> tuple[str, list[str]]:
    """The text of --continuous with --powers, as for --equation, and its columns."""
    assert request.continuous is not None
    inputs = [] if request.regressors is None else table.columns(request.regressors)
    columns = [table.names[index] for index in (table.column(request.output), *inputs)]
    model = ContinuousModel(
        request.continuous, 1, 1, powers=request.powers or (), inputs=len(inputs)
    )
    output, *quoted = (x if x.isidentifier() else f"{{{x}}}" for x in columns)
    delays: Sequence[object] = [f"L{k + 1}" for k in range(len(inputs))]
    if request.dead_time != "auto":
        delays = for_each_input("--dead-time", request.dead_time or 0, len(inputs))
    terms = [output + "'" * primes for primes in range(model.order - 1, 0, -1)]
    terms += [_power(output, power) for power in model.powers]
    signs = "-" * len(terms) + "+" * len(inputs)
    terms += [f"{x}(t - {delay})" if delay else x for x, delay in zip(quoted, delays, strict=True)]
    parts = [f"{sign} {x}*{term}" for sign, x, term in zip(signs, model.names, terms, strict=True)]
    primes = "'" * model.order
    return " ".join(
        [f"{output}{primes} =", *["intercept"] * bool(request.intercept), *parts]
    ), columns


def _static(request: FitRequest, output: str, regressors: list[str]) -> Equation:
    model = StaticModel(request.degree or 1, bool(request.intercept))
    _check_size(bool(request.intercept) + model.degree * len(regressors))
    names = ["intercept"] * bool(request.intercept) + [
        _power(name, power) for name in regressors for power in range(1, model.degree + 1)
    ]
    return Equation(model, "Static model", f"{output} on {_shortened(names, ', ')}", names, [])


def _arx(
    request: FitRequest, na: int, nb: Orders, nk: Orders, output: str, inputs: list[str]
) -> Equation:
    nb, nk = (for_each_input("--arx", each, len(inputs)) for each in (nb, nk))
    _check_size(bool(request.intercept) + na + sum(nb))
    model = ArxModel(na, nb, nk, inputs=len(inputs), intercept=bool(request.intercept))
    left = [_lagged(output, lag) for lag in range(1, na + 1)]
    right = [_lagged(name, nk[i] + lag) for i, name in enumerate(inputs) for lag in range(nb[i])]
    return _dynamic(
        model,
        "Discrete-time model" if request.method == "oe" else "ARX model",
        _lagged(output, 0),
        left,
        right,
    )


def _continuous(request: FitRequest, order: int, output: str, inputs: list[str]) -> Equation:
    assert request.period is not None
    assert request.dead_time != "auto"
    powers = request.powers or (1,)
    _check_size(bool(request.intercept) + order - 1 + len(powers) + len(inputs))
    model = ContinuousModel(
        order,
        request.period,
        request.window or 1,
        powers=powers,
        inputs=len(inputs),
        intercept=bool(request.intercept),
        held=request.hold or False,
        dead_time=request.dead_time or 0.0,
    )
    inputs = [
        f"{name}(t-{delay * request.period:.6g})" if delay else name
        for name, delay in zip(inputs, model.delays, strict=True)
    ]
    left = [output + "'" * primes for primes in range(order - 1, 0, -1)]
    left += [_power(output, power) for power in powers]
    return _dynamic(model, "Continuous-time model", output + "'" * order, left, inputs)


def _dynamic(
    model: ArxModel | ContinuousModel, title: str, lead: str, left: list[str], right: list[str]
) -> Equation:
    names = list(model.names)
    constant = names[: int(model.intercept)]
    products = [
        f"{name} {term}" for name, term in zip(names[len(constant) :], left + right, strict=True)
    ]
    sides = [lead, *products[: len(left)]], (constant + products[len(left) :]) or ["0"]
    text = " = ".join(_shortened(side, " + ") for side in sides)
    return Equation(model, title, text, names, ["1"] * len(constant) + left + right)


def _check_size(parameters: int) -> None:
    if parameters > MAX_PARAMETERS:
        raise InputError(f"the model has {parameters:,} parameters; it may have {MAX_PARAMETERS}")


def _lagged(name: str, lag: int) -> str:
    return f"{name}(k-{lag})" if lag else f"{name}(k)"


def _power(name: str, power: int) -> str:
    return name if power == 1 else f"{name}^{power}"


def _shortened(parts: list[str], joint: str) -> str:
    return joint.join(parts if len(parts) < 8 else [*parts[:3], "...", parts[-1]])
