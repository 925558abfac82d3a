"""Programs for timing the processor. Each runs to a HALT, and works no device.

A workload whose data have come to zero, or repeat, flatters an emulator: the host learns its
branches. So each has a `check`, which runs it once and looks at its data from start to end.
"""

import random
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nova import Machine, Reason
from nova.asm import assemble, assemble_files
from nova.builtin import FIRMWARE
from nova.programs import Program
from nova.tapp.dialogue import Copy, keystrokes

FOLDER = Path(__file__).parent
STATES, ORDER, STAGES = 3, 4, 1000


class Workload(NamedTuple):
    build: Callable[[], Machine]
    check: Callable[[Machine], None]


def program(*sources):
    assembly = assemble_files([FOLDER / source for source in sources])
    return Program("workload", assembly.image, assembly.symbols)


def loaded(*tapes):
    machine = Machine()
    for tape in tapes:
        machine.load(tape)
    return machine


def observe(machine, label, look, gap=0):
    """Run to the HALT. Gives what `look` sees at `label`, `gap` to twice `gap` apart."""
    seen, chance = [], random.Random(0)
    while True:
        point = machine.add_breakpoint(machine.address(label))
        if machine.run().reason is Reason.HALT:
            return seen
        seen.append(look())
        machine.remove_breakpoint(point)
        if machine.run(max_instructions=chance.randint(gap, 2 * gap) + 1).reason is Reason.HALT:
            return seen


def assert_lively(words):
    """In each tenth of the run, few words repeat, and each bit is set about half of the time."""
    for part in np.array_split(np.ravel(words), 10):
        assert len(part) >= 300
        assert len(set(part[:1000])) > 0.95 * len(part[:1000])
        assert all(0.35 < np.mean(part >> bit & 1) < 0.65 for bit in range(16))


def build_other_multiply():
    """The same products, in words that the threaded loop does not know as a multiplication."""
    machine = loaded(program("multiply.sr"))
    machine.deposit("BIT+1", *assemble("MOVZR 0,0,SKP\n.END").image.words.values())
    return machine


def check_multiply(machine):
    operands = np.array(observe(machine, "MULTIPLY", lambda: machine.accumulators[1:3], 5000))
    assert_lively(operands[:, 0])
    assert_lively(operands[:, 1])


def plant(count=STAGES + ORDER):
    """A stable model, and a record of it with random inputs and disturbances."""
    rng = np.random.default_rng(1972)
    phi = 0.8 * np.linalg.qr(rng.normal(size=(STATES, STATES)))[0]
    model = np.hstack([phi, rng.normal(size=(STATES, ORDER - STATES))])
    samples = rng.normal(size=(count, ORDER))
    for k in range(1, len(samples)):
        samples[k, :STATES] = model @ samples[k - 1] + 0.1 * samples[k, :STATES]
    return model, samples


def build_package():
    machine = loaded("interpreter", program(FIRMWARE / "map.sr", "record.sr"), "package")
    machine.write_floats("RECORD", plant()[1].ravel())
    machine.type(keystrokes(STATES, ORDER, STAGES, Copy.MINIMUM_NORM, threshold=1e-4))
    assert machine.run().reason is Reason.HALT
    return machine


def check_package(machine):
    """Every stage changes the estimate, and it ends near the truth."""
    a = machine.examine("A")
    estimates = observe(machine, "STAGE", lambda: tuple(machine.read_floats(a, ORDER * STATES)))
    assert len(set(estimates)) == STAGES
    assert np.abs(np.reshape(estimates[-1], (ORDER, STATES)).T - plant()[0]).max() < 0.03


def check_sort(machine):
    """Every pass has new keys, and sorts them."""
    before = []

    def table():
        return machine.read_words("TABLE", machine.address("LENGTH"))

    machine.add_breakpoint(machine.address("FILLED"), lambda: before.append(table()))
    assert observe(machine, "SORTED", table) == [sorted(keys) for keys in before]
    assert len({tuple(keys[:4]) for keys in before}) == len(before)
    assert_lively(before)


def build_memory():
    machine = loaded(program("memory.sr"))
    machine.deposit(0o2000, *np.random.default_rng(1972).integers(1 << 16, size=1000).tolist())
    return machine


def check_memory(machine):
    assert_lively(observe(machine, "KEEP", lambda: machine.accumulators[1], 5000))


WORKLOADS = {
    "software multiply": Workload(lambda: loaded(program("multiply.sr")), check_multiply),
    "multiply, other words": Workload(build_other_multiply, check_multiply),
    "the package, 3 by 4": Workload(build_package, check_package),
    "quicksort": Workload(lambda: loaded(program("sort.sr")), check_sort),
    "memory and indirection": Workload(build_memory, check_memory),
}
