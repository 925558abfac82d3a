"""The options that `identify` and `compare` share, and the plan that is made from them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from nova.cli.options import option_group
from nova.cli.output import progress
from nova.data.options import DataOptions
from nova.errors import InputError

if TYPE_CHECKING:
    from nova.tapp.plan import Plan

_OPTIONS = {
    "states": click.option(
        "--states", metavar="COLS", help="The columns of x: names or numbers from 1, with commas."
    ),
    "inputs": click.option(
        "--inputs", metavar="COLS", help="The columns of u. States and inputs: at most 8."
    ),
    "p0": click.option(
        "--p0", type=float, metavar="X", help="Start from A = 0 and P = X I, not by minimum norm."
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
    "package": click.option(
        "--package", metavar="TAPE", help="Run this tape in place of the built-in package."
    ),
}


@dataclass(frozen=True)
class ModelOptions:
    """None stands for an option that was not given."""

    states: str | None
    inputs: str | None
    p0: float | None
    threshold: float | None
    variance: float | None
    package: str | None


model_options = option_group("model", ModelOptions, _OPTIONS)


@contextmanager
def open_plan(
    data: str, model: ModelOptions, data_options: DataOptions, *, float64: bool = False
) -> Iterator["Plan"]:
    """Check the options, then read and check the data."""
    from nova.data.table import open_table
    from nova.tapp.planning import make_plan
    from nova.tapp.samples import read_samples
    from nova.tapp.settings import check_number

    if model.states is None:
        raise InputError("--states is missing: name the columns that hold the state x")
    for name in "p0", "threshold", "variance":
        if (value := getattr(model, name)) is not None:
            check_number(f"--{name}", value, zero_allowed=name == "threshold")
    if data == model.package == "-":
        raise InputError("the data and --package cannot both come from standard input")
    with ExitStack() as files:
        table = files.enter_context(open_table(data, data_options))
        with progress("Reading", table.estimated_rows) as advance:
            samples = files.enter_context(
                read_samples(
                    table, model.states, model.inputs, nova_range=not float64, advance=advance
                )
            )
        yield make_plan(
            samples,
            p0=model.p0,
            threshold=model.threshold,
            variance=model.variance or 1.0,
            float64=float64,
        )
