"""Runs of the package on a 4K Nova, with the simulator supply as its plant."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.tapp.words import Floats, Words, to_floats
from nova import Machine, Reason
from nova.errors import RunError
from nova.files import PathLike
from nova.papers.report import Claim
from nova.papers.thesis.models import ExamplePlant, Law
from nova.programs import Program
from nova.running.interpreter import flag_messages
from nova.tapp.dialogue import Copy, keystrokes
from nova.tapp.settings import check_sizes
from nova.tapp.stage import Stage
from nova.tapp.watcher import Watcher

TAPES = ("interpreter-1972", "supply-simulator", "package")
THRESHOLD = 0.001  # example 1 never starts with the package's own CTHR of 1
DEPARTURES = [
    "The programs are ours: a port of Tapp's package, a simulator of the plant, and an interpreter "
    "whose arithmetic and printing are inferred from his Table II.",
    f"The threshold CTHR is {THRESHOLD:g}. The thesis does not say which he used in the examples.",
]


@dataclass(frozen=True, eq=False)
class Simulation:
    machine: Machine
    stages: list[Stage]  # restarts included
    error_words: Words  # as the Nova computed them, for each stage that is no restart

    @property
    def errors(self) -> Floats:
        return to_floats(self.error_words)

    @property
    def printed_errors(self) -> list[str]:
        """The teletype's characters, from the lines that begin with a stage's number."""
        return re.findall(r"^ *\d+ +(\S{13})\s*$", self.machine.printed, re.MULTILINE)


def twin_claim(runs: Iterable[Simulation]) -> Claim:
    same = [not stage.mismatch for run in runs for stage in run.stages]
    return Claim(
        "the twin in Python has the firmware's bits in A and P after every stage",
        f"at {sum(same)} of {len(same)} stages",
        all(same),
    )


def load_model(machine: Machine, model: ExamplePlant, law: Law = "HOLD") -> None:
    """Put a model into the simulator, which must be loaded."""
    check_sizes(model.r, model.s)
    machine.deposit("STATES", model.r)
    machine.deposit("INPUTS", model.s - model.r)
    machine.deposit("LAW", machine.address(law))
    arrays: dict[str, ArrayLike] = {
        "PHI": model.phi,
        "DELTA": model.delta,
        "X0": model.x0,
        "U0": model.u0,
    }
    for name, values in arrays.items():
        machine.write_floats(name, np.ravel(values))


def simulate(
    model: ExamplePlant,
    samples: int,
    *,
    p0: float | None = None,
    law: Law = "HOLD",
    tapes: Sequence[PathLike | Program] = TAPES,
) -> Simulation:
    """Answer the questions as an operator would. The start is minimum-norm unless `p0` is given."""
    machine = Machine(memory_k=4)
    for tape in tapes:
        machine.load(tape)
    load_model(machine, model, law)
    if p0 is None:
        machine.type(keystrokes(model.r, model.s, samples, Copy.MINIMUM_NORM, threshold=THRESHOLD))
    else:
        machine.write_floats("P0", [p0])
        machine.type(keystrokes(model.r, model.s, samples, Copy.SUPPLY, Copy.KEEP))

    stages: list[Stage] = []
    errors: list[int] = []
    machine.add_breakpoint(
        machine.address("STEER"), lambda: errors.extend(machine.read_float_words("ERROR"))
    )
    with Watcher(machine, stages.append):
        stop = machine.run()
    if stop.reason is not Reason.KEY:
        raise RunError(f"the simulation does not finish: {stop}")
    if len(stages) < samples - 1:
        raise RunError(f"the simulation ended after {len(stages)} of {samples - 1} stages")
    if faults := flag_messages(machine):
        raise RunError(f"the simulation is spoilt: {'; '.join(faults)}")
    return Simulation(machine, stages, np.array(errors, np.uint32))
