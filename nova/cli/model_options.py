"""The options that `identify`, `compare` and `console` share. A command gets them as `request`."""

import click

from nova.cli.options import arx_orders, option_group
from nova.tapp.algorithms import ALGORITHMS, DEFAULT
from nova.tapp.request import IdentifyRequest

_SUMMARIES = " ".join(
    f"{name}{' (default)' if each is DEFAULT else ''}: {each.summary}."
    for name, each in ALGORITHMS.items()
)
_FORGETFUL = " and ".join(name for name, each in ALGORITHMS.items() if each.forgets)
_OPTIONS = {
    "states": click.option(
        "--states",
        "--output",
        "--outputs",
        "states",
        metavar="COLS",
        help="The columns of x: names or numbers from 1, with commas.",
    ),
    "inputs": click.option(
        "--inputs",
        "--regressors",
        "inputs",
        metavar="COLS",
        help="The columns of u. States and inputs: at most 8.",
    ),
    "constant": click.option(
        "--constant/--no-constant",
        "--intercept/--no-intercept",
        default=None,
        help="Add a constant term, for a plant whose operating point is not zero. By default only "
        "--auto does, if the data need one.",
    ),
    "auto": click.option(
        "--auto",
        is_flag=True,
        help="Choose --arx, --prefilter, the constant and the algorithm from the data.",
    ),
    "arx": click.option(
        "--arx",
        nargs=3,
        callback=arx_orders,
        metavar="NA NB NK",
        help="For a plant whose states are not all measured: use NA past samples of x, and NB of "
        "each input from its delay NK on. NB and NK may be lists, with a number for each input.",
    ),
    "prefilter": click.option(
        "--prefilter",
        metavar="T",
        help="Filter noise out on the Nova, by a lag of T samples. T may be a list, as in 10,10, "
        "and T:Z is a resonance with the damping Z.",
    ),
    "algorithm": click.option("--algorithm", type=click.Choice(list(ALGORITHMS)), help=_SUMMARIES),
    "forgetting": click.option(
        "--forgetting",
        type=float,
        metavar="X",
        help=f"For {_FORGETFUL}: each stage multiplies the weight of the earlier ones by X.",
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

model_options = option_group("request", IdentifyRequest, _OPTIONS)
