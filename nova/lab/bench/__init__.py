"""The laboratory bench: a plant, wired to a machine's multiplexer, converter and sampling clock.

Importing this loads no numpy; connecting a plant that needs it does.
"""

from nova.lab.bench.plants import Continuous, Discrete, Function, Given, Recording
from nova.lab.bench.setup import Change, Dropout, Setup
from nova.lab.bench.signals import Prbs, Sine, Step
from nova.lab.bench.wiring import Bench, bench_of, connect, disconnect, restore

__all__ = [
    "Bench",
    "Change",
    "Continuous",
    "Discrete",
    "Dropout",
    "Function",
    "Given",
    "Prbs",
    "Recording",
    "Setup",
    "Sine",
    "Step",
    "bench_of",
    "connect",
    "disconnect",
    "restore",
]
