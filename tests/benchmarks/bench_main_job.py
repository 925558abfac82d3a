"""The main job beside SIMH's `dgnova`: a long record from paper tape, each as a whole process.

    python -m tests.benchmarks.bench_main_job [OTHER]

Both emulators load the same tapes, get the same keys, and must print the same estimate. `nova
identify` reads the samples from a CSV file, and also checks its result. SIMH's reader has a delay
of one instruction, and no breakpoint slows it once the keys are in. Times are processor time, the
best of several turns taken alternately. OTHER is the `nova` command of another installation.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from nova.builtin import TAPES
from nova.programs import open_program
from nova.tapp.dialogue import Copy, keystrokes
from nova.tapp.export.simh import sending
from nova.text import format_table
from tests import simh
from tests.benchmarks.bench_identify import simulate
from tests.benchmarks.bench_processor import time_child

SAMPLES, TURNS, HALT = 50_000, 5, 0o63077
PROGRAMS = "interpreter", "supply-tape", "package"
KEYS = keystrokes(1, 2, SAMPLES, Copy.MINIMUM_NORM, threshold=0.001)
RUN = ["run", *PROGRAMS, "--reader", "samples.tape", "--type", KEYS, "--no-stdin"]
IDENTIFY = ["identify", "samples.csv", "--states", "1", "--inputs", "2", "--json"]


def simh_commands(folder):
    """This SIMH cannot type from a script: it stops at each wait for a key, and is given one."""
    commands = ["set cpu 4k", "attach ptr samples.tape", "deposit ptr time 1", "deposit tto time 1"]
    for name in PROGRAMS:
        (folder / name).with_suffix(".ab").write_bytes((TAPES / f"{name}.ab").read_bytes())
        commands.append(f"load {name}.ab")
    symbols = open_program("package").symbols.values
    commands += [f"break {symbols['RECV']:o}", "go", *sending(KEYS.encode())]
    commands[-1:] = ["nobreak all", *simh.deposits({symbols["BEGIN"]: HALT}), "cont"]
    return commands


def estimate(printed):
    return [float(n) for n in re.findall(r"[-+]?\d*\.\d+E[-+]\d+", printed.split("PARAMS")[1])]


def main(*others):
    programs = [[sys.executable, "-m", "nova"], *([Path(other).resolve()] for other in others)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The first turn fills a cache of bytecode, as an installation does.
        cache = {"PYTHONPYCACHEPREFIX": name, "PYTHONDONTWRITEBYTECODE": ""}
        options = {"cwd": folder, "env": os.environ | cache, "check": True, "capture_output": True}

        def run(program, arguments):
            seconds, done = time_child(subprocess.run, program + arguments, text=True, **options)
            return seconds, done.stdout

        np.savetxt(folder / "samples.csv", simulate(1, 2, SAMPLES), "%.5f", ",")
        run(programs[0], ["tape", "from-csv", "samples.csv", "-o", "samples.tape"])
        commands, turns = simh_commands(folder), []
        for _ in range(TURNS):
            seconds, printed = time_child(simh.run_script, commands, folder)
            theirs, turn = estimate(printed), [seconds]
            for program in programs:
                (ran, printed), (identified, report) = run(program, RUN), run(program, IDENTIFY)
                found = json.loads(report)
                assert len(theirs) == 2 and estimate(printed) == theirs
                assert np.allclose(found["phi"][0] + found["delta"][0], theirs, atol=1e-3)
                turn += [ran, identified]
            turns.append(turn)
    peer, *times = np.min(turns, axis=0)
    rows = [["dgnova", f"{peer:.2f}", ""]]
    for number, seconds in enumerate(times):
        command, target = [("run", 3), ("identify", 2.5)][number % 2]
        ratio = f"{peer / seconds:.2f}" + " (missed)" * bool(peer / seconds < target)
        rows.append([f"{['nova', *others][number // 2]} {command}", f"{seconds:.2f}", ratio])
    print(format_table([f"{SAMPLES:,} samples, 1 by 2", "seconds", "dgnova over this"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
