"""The processor beside SIMH's `dgnova`, and what its threaded loop gains for whole commands.

    python -m tests.benchmarks.bench_processor [OTHER]

Both emulators run the same words to a HALT, and must end with the same registers and memory.
Times are processor time, the best of several turns taken alternately; dgnova's loading and
examining are subtracted. OTHER is the `nova` command of another installation, to be timed too.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from nova import Reason
from nova.asm import assemble
from nova.machine.notice import core
from nova.machine.processor import THREADED
from nova.text import format_table
from tests import simh
from tests.benchmarks.workloads import WORKLOADS, plant

TURNS = 7
TARGET = 2.5
MEMORY_WORDS = 0o100000
WITHOUT_THREADED_LOOP = """
import sys
sys.modules["nova.machine.threaded.loop"] = None
from nova.cli.main import main
main()
"""


def time_child(action, *arguments, **options):
    began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = action(*arguments, **options)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began, result


def registers(machine):
    return [*machine.accumulators, machine.carry, machine.pc]


def time_ours(workload, threaded):
    """Seconds, and the state at the end."""
    machine = workload.build()
    machine.cpu.threaded = threaded
    skipped, began = machine.cpu.skipped, time.thread_time()
    stop = machine.run()
    seconds = time.thread_time() - began
    assert stop.reason is Reason.HALT and machine.cpu.skipped == skipped
    return seconds, registers(machine) + machine.read_words(0, MEMORY_WORDS)


def compare(name, workload, folder):
    machine = workload.build()
    words = {at: word for at, word in enumerate(machine.read_words(0, MEMORY_WORDS)) if word}
    load = simh.deposits(words)
    load += map("deposit {} {:o}".format, simh.REGISTERS, registers(machine))
    look = [f"examine {what}" for what in (*simh.REGISTERS, f"0-{MEMORY_WORDS - 1:o}")]
    before = machine.instructions
    workload.check(machine)
    millions = (machine.instructions - before) / 1e6

    turns = []
    for _ in range(TURNS):
        threaded, state = time_ours(workload, True)
        theirs, output = time_child(simh.run_script, [*load, "go", *look], folder)
        overhead, _ = time_child(simh.run_script, load + look, folder)
        assert state == simh.examined(output)
        turns.append((threaded, theirs, overhead))
    threaded, theirs, overhead = np.min(turns, axis=0)
    plain, same_state = min(time_ours(workload, False) for _ in range(2))
    assert same_state == state
    theirs -= overhead
    rates = (f"{millions / seconds:.0f}" for seconds in (1, threaded, plain, theirs))
    return [
        name,
        *rates,
        f"{theirs / threaded:.2f}" + " (missed)" * bool(theirs / threaded < TARGET),
    ]


def commands(folder):
    (folder / "halt.ab").write_bytes(assemble(".LOC 400\nHALT\n.END 400").tape())
    np.savetxt(folder / "record.csv", plant(5000)[1], "%.5f", ",")
    return {
        "run, halting at once": "run halt.ab --no-stdin",
        "identify, 5,000 samples": "identify record.csv --states 1-3 --inputs 4 --engine nova",
        "sweep, 24 runs": "sweep online --set bits=12,14,16 --seeds 8 --jobs 1",
    }


def time_command(name, arguments, programs, folder):
    # The first turn fills a cache of bytecode, so that no installation is timed compiling Python.
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    options = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
    turns = [
        [time_child(subprocess.run, nova + arguments.split(), **options)[0] for nova in programs]
        for _ in range(3)
    ]
    ours, *others = np.min(turns, axis=0)
    return [name, f"{ours:.2f}", *(f"{other:.2f} ({other / ours:.2f} times)" for other in others)]


def main(*others):
    if not THREADED:
        sys.exit(f"There is no threaded loop to time: the core is {core()}.")
    programs = [[sys.executable, "-m", "nova"], [sys.executable, "-c", WITHOUT_THREADED_LOOP]]
    programs += [[Path(other).resolve()] for other in others]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = ["workload", "millions", "threaded, M/s", "plain", "dgnova", "ratio"]
        print(format_table(header, [compare(*item, folder) for item in WORKLOADS.items()]))
        rows = [time_command(*item, programs, folder) for item in commands(folder).items()]
        print("\n" + format_table(["command", "threaded, s", "plain", *others], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
