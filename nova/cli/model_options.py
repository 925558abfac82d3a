"""The options that `identify` and `compare` share, and the plan that is made from them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import click

from nova.cli.options import option_group
from nova.cli.output import progress, warn
from nova.data.options import DataOptions
from nova.errors import InputError

if TYPE_CHECKING:
    from nova.data.record import Record
    from nova.data.table import Table
    from nova.tapp.plan import Plan, RunRequest
    from nova.tapp.samples import Samples

_OPTIONS = {
    "states": click.option(
        "--states", metavar="COLS", help="The columns of x: names or numbers from 1, with commas."
    ),
    "inputs": click.option(
        "--inputs", metavar="COLS", help="The columns of u. States and inputs: at most 8."
    ),
    "constant": click.option(
        "--constant",
        "--intercept",
        is_flag=True,
        default=None,
        help="Add a constant term, for a plant whose operating point is not zero.",
    ),
    "algorithm": click.option(
        "--algorithm",
        type=click.Choice(["tapp", "square-root"]),
        help="tapp (default): the 1972 package. square-root: ours, which rounding harms far less.",
    ),
    "forgetting": click.option(
        "--forgetting",
        type=float,
        metavar="X",
        help="For square-root: each stage multiplies the weight of the earlier ones by X.",
    ),
    "p0": click.option(
        "--p0",
        metavar="X",
        help="Start from A = 0 and P = X I, not by minimum norm. "
        "X may be a variance for each row of A, with commas.",
    ),
    "prior": click.option(
        "--prior",
        metavar="FILE",
        help="Start from the phi, delta and p of a JSON file, such as an earlier run's --json.",
    ),
    "threshold": click.option(
        "--threshold",
        type=float,
        metavar="X",
        help="CTHR: the minimum-norm start restarts unless c'c is above X. "
        "Chosen from the data by default.",
    ),
    "variance": click.option(
        "--variance", type=float, metavar="X", help="V: the variance of the noise. 1 by default."
    ),
    "variance_column": click.option(
        "--variance-column", metavar="COL", help="The column that holds V for each sample."
    ),
    "package": click.option(
        "--package", metavar="TAPE", help="Run this tape in place of the built-in package."
    ),
}


@dataclass(frozen=True)
class ModelOptions:
    """None stands for an option that was not given."""

    states: str | None
    inputs: str | None
    constant: bool | None
    algorithm: str | None
    forgetting: float | None
    p0: str | None
    prior: str | None
    threshold: float | None
    variance: float | None
    variance_column: str | None
    package: str | None

    @property
    def wanted(self) -> tuple[str | None, ...]:
        return self.states, self.inputs or None, self.variance_column

    def columns(self, table: "Table") -> "Record":
        from nova.tapp.samples import choose_columns

        assert self.states is not None
        return choose_columns(
            table,
            self.states,
            self.inputs,
            variances=self.variance_column,
            constant=bool(self.constant),
            progress=progress,
        )


model_options = option_group("model", ModelOptions, _OPTIONS)


@contextmanager
def open_plan(
    data: Sequence[str], model: ModelOptions, data_options: DataOptions, *, float64: bool = False
) -> Iterator["Plan"]:
    """Check the options, then read and check the data."""
    from nova.data.table import open_table
    from nova.tapp.samples import load_checked

    request = check_model(model, data, float64=float64)
    with open_table(data, data_options, model.wanted) as table:
        record = load_checked(model.columns(table), nova_range=not float64)
        yield plan_record(record, model, request)


def plan_record(record: "Record", model: ModelOptions, request: "RunRequest") -> "Plan":
    from nova.tapp.planning import make_plan
    from nova.tapp.samples import Samples

    samples = Samples(record, constant=bool(model.constant))
    return make_plan(samples, with_prior(request, model, samples))


def check_model(model: ModelOptions, data: Sequence[str], *, float64: bool) -> "RunRequest":
    """The request without its prior, which needs the columns."""
    from nova.tapp.algorithms import ALGORITHMS, TAPP
    from nova.tapp.plan import RunRequest
    from nova.tapp.settings import check_forgetting, check_number

    if model.states is None:
        raise InputError("--states is missing: name the columns that hold the state x")
    _variances(model.p0)
    for name in "threshold", "variance":
        if (value := getattr(model, name)) is not None:
            check_number(f"--{name}", value, zero_allowed=name == "threshold")
    algorithm = ALGORITHMS[model.algorithm] if model.algorithm else TAPP
    forgetting = 1.0 if model.forgetting is None else model.forgetting
    check_forgetting("--forgetting", forgetting)
    if forgetting != 1 and algorithm is TAPP:
        raise InputError("--forgetting needs --algorithm square-root: Tapp's package never forgets")
    if model.variance is not None and model.variance_column is not None:
        raise InputError("give --variance or --variance-column, not both")
    sources = {"the data": data, "--package": [model.package], "--prior": [model.prior]}
    if len(piped := [name for name, paths in sources.items() if "-" in paths]) > 1:
        raise InputError(f"{piped[0]} and {piped[1]} cannot both come from standard input")
    return RunRequest(None, model.threshold, model.variance, float64, algorithm, forgetting)


def with_prior(request: "RunRequest", model: ModelOptions, samples: "Samples") -> "RunRequest":
    """A prior that the request has already is not read again, for it may have come from a pipe."""
    from nova.tapp.prior import check_period, read_prior, zero_prior

    p0, prior = _variances(model.p0), request.prior
    if prior is None and model.prior is not None:
        prior = read_prior(model.prior, samples, p0=p0, variance=model.variance, warn=warn)
    elif prior is None and p0 is not None:
        prior = zero_prior(p0, samples)
    if prior is None:
        return request
    check_period(prior, samples, warn)
    return replace(request, prior=prior, variance=model.variance or prior.variance)


def _variances(text: str | None) -> list[float] | None:
    from nova.tapp.settings import check_number

    if text is None:
        return None
    try:
        values = [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"--p0 must be a number, or numbers with commas, not {text!r}") from None
    for value in values:
        check_number("--p0", value)
    return values
