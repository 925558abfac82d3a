"""`nova identify --auto` beside `nova fit --auto`, on the cases and by the scores of `bench_auto`.

Then it times the whole command. Exits 1 if an answer is spoilt, or if a limit is missed.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

import numpy as np

import nova
from nova.errors import InputError
from nova.text import format_table
from tests.benchmarks.auto import comparison, plants, records, scoring
from tests.benchmarks.bench_auto import add_case_options, cases

MOST_BEHIND = 6.0  # points of mean fit
MOST_SECONDS, ROWS = 5.0, 1000


def identified(case):
    """The fit of the twin's model, and what its JSON says of it. A refusal fits 0%."""
    known = isinstance(case, plants.Plant)
    names = [f"u{i}" for i in range(case.u.shape[1])]
    breaks = case.options.get("breaks", []) if known else []
    parts = np.split(np.column_stack([case.y, case.u]), breaks)
    data = [dict(zip(["y", *names], part.T, strict=True)) for part in parts]
    try:
        result = nova.identify(data, ["y"], names, auto=True, engine="exact")
    except InputError:
        return {"fit": 0.0, "spoilt": False, "unstable": False, "warned": False}
    (model,) = result.model.equations
    fit = (
        scoring.true_fit(model, case)
        if known
        else scoring.fresh_fit(model, case.fresh_y, case.fresh_u)
    )
    return {
        "fit": fit,
        "spoilt": result.to_json()["spoilt"],
        "unstable": not model.stable,
        "warned": any(each.kind == "better-by-fit" for each in result.findings),
    }


def compared(chosen):
    """Prints a row for each family or record. True if the target is met."""
    results = {
        name: identified(case) | {"by fit": scoring.score(case)["fit"]}
        for name, case in chosen.items()
    }
    groups, measured = {}, [name for name in chosen if type(chosen[name]) is records.Record]
    for name in results:
        groups.setdefault(comparison.family_of(name), []).append(name)
    groups |= {"all plants": [name for name in results if name not in measured]}
    groups |= {"all records": measured}
    rows, counts, met = [], ("spoilt", "unstable", "warned"), True
    for group, names in filter(all, groups.items()):
        own, other = (fmean(results[name][key] for name in names) for key in ("fit", "by fit"))
        totals = [str(sum(results[name][key] for name in names)) for key in counts]
        rows.append([group, str(len(names)), f"{own:.1f}", f"{other:.1f}", *totals])
        met &= group != "all records" or own >= other - MOST_BEHIND
    print(format_table(["", "cases", "identify", "fit", *counts], rows))
    return met and not any(each["spoilt"] for each in results.values())


def timed(folder):
    """Prints the seconds of the command on the emulator. True if it keeps to its limit."""
    maker, rows = plants.Maker(0), []
    # A first run fills a cache of bytecode, so that no installation is timed compiling Python.
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    for outputs, inputs in (1, 1), (1, 2), (2, 2), (1, 4), (1, 7):
        u = maker.steps(ROWS, count=inputs)
        y = [
            maker.plant(*(maker.lag(2) for _ in u.T), u=u, noise=0.1, pole=0.8).y
            for _ in range(outputs)
        ]
        np.savetxt(path := folder / "plant.csv", np.column_stack([*y, u]), "%.5f", ",")
        columns = ["--states", f"1-{outputs}", "--inputs", f"{outputs + 1}-{outputs + inputs}"]
        command = [sys.executable, "-m", "nova", "identify", path, *columns, "--auto"]
        if not rows:
            subprocess.run(command, check=True, capture_output=True, env=environment)
        start, used = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(command, check=True, capture_output=True, env=environment)
        rows.append([outputs, inputs, sum(os.times()[2:4]) - used, time.perf_counter() - start])
    header = ["outputs", "inputs", "processor s", "elapsed s"]
    print(format_table(header, [[f"{cell:.2g}" for cell in row] for row in rows]))
    return all(row[2] <= MOST_SECONDS for row in rows)


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="bench_identify_auto", description=__doc__)
    add_case_options(parser)
    parser.add_argument("--only", choices=["scores", "time"], help="leave the other part out")
    options, met = parser.parse_args(arguments), True
    if options.only != "time":
        try:
            chosen = cases(options.families, options.records, options.public)
        except (OSError, ValueError) as error:
            parser.error(str(error))
        # `identify` takes no instruments.
        met &= compared({k: v for k, v in chosen.items() if not k.startswith("instruments/")})
    if options.only != "scores":
        with tempfile.TemporaryDirectory() as folder:
            met &= timed(Path(folder))
    print("The targets are met." if met else "A target is missed.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
