"""What each floating instruction costs on the three Novas, in emulated microseconds.

Run from the project's root: python -m tests.benchmarks.bench_floating_times
"""

import random
from itertools import pairwise
from statistics import mean

from nova.floats import encode
from nova.running import interpreter
from tests.firmware.floating import machine_for, run

MODELS = ("nova", "1200", "800")
STEPS = ("FLDA 0,X", "FLDA 1,Y", "FMOV 0,2", "FADD 1,2", "FMOV 0,2", "FMPY 1,2", "FDIV 1,0")
STEPS += ("FSTA 0,Z", "FFIX Z", "FFLO Z", "FIC2", "FJMP .+1")


def mean_times(model):
    machine, rng = machine_for("|".join(["FETR", *STEPS, "FEXT"]), model=model), random.Random(1)
    marks, times = [], {}
    machine.add_breakpoint(interpreter.fetch_address(), lambda: marks.append(machine.seconds))
    for _ in range(500):
        marks.clear()
        run(machine, *(encode(rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 2)) for _ in "xy"))
        for step, (start, end) in zip(STEPS, pairwise(marks), strict=True):
            times.setdefault(step.split()[0], []).append(1e6 * (end - start))
    return {name: mean(values) for name, values in times.items()}


if __name__ == "__main__":
    columns = [mean_times(model) for model in MODELS]
    print(f"{len(interpreter.addresses(machine_for('FETR|FEXT')))} words of code")
    print(" " * 4, *(f"{model:>6}" for model in MODELS))
    for name in columns[0]:
        print(name, *(f"{column[name]:6.0f}" for column in columns))
