"""The verdict against the truth, on generated plants. docs/figures.md has the method."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import nova
from estimators import fit_model
from estimators.verdict import GRADES, judgement
from nova.text import format_table
from tests.benchmarks.auto import plants
from tests.benchmarks.auto.scoring import gain_error

WRONG = 20  # per cent of the gain


def identified(plant, **options):
    names = [f"u{i}" for i in range(plant.u.shape[1])]
    pieces = np.split(np.column_stack([plant.y, plant.u]), plant.options.get("breaks", []))
    data = [dict(zip(["y", *names], piece.T, strict=True)) for piece in pieces]
    return nova.identify(data, "y", names, engine="exact", time="none", sentinel="none", **options)


METHODS = {
    "fit": lambda plant: fit_model(plant.y, plant.u, **plant.options),
    "identify": lambda plant: identified(plant, constant=True),
    "identify-auto": lambda plant: identified(plant, auto=True),
}


def judged(case):
    """Whether the gain is wrong, and the verdict with and without the finding left out."""
    method, family, index, without = case
    plant = plants.generated(family, index)
    try:
        result = METHODS[method](plant)
    except (ValueError, nova.InputError):
        return None
    wrong = gain_error(result.model.equations[0], plant) > WRONG
    return wrong, judgement(each for each in result.findings if each.kind not in without).verdict


def main():
    parser = argparse.ArgumentParser(prog="bench_verdict", description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS), help=", ".join(METHODS))
    parser.add_argument("--first", type=int, default=plants.PLANTS, help="the first seed")
    parser.add_argument("--seeds", type=int, default=10, help="plants in each family")
    parser.add_argument("--without", action="append", default=[], metavar="KIND", help="of finding")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    options = parser.parse_args()
    seeds, rows = range(options.first, options.first + options.seeds), []
    with ProcessPoolExecutor(options.jobs) as pool:
        for method in options.methods:
            cases = [(method, f, seed, options.without) for f in plants.FAMILIES for seed in seeds]
            counts = Counter(pool.map(judged, cases))
            for wrong, name in (False, "right"), (True, "wrong"):
                found = [counts[wrong, grade] for grade in GRADES[::-1]]
                rows.append(
                    [method, name, *map(str, found), f"{found[0] / max(sum(found), 1):.0%}"]
                )
            rows.append([method, "refused", "", "", str(counts[None]), ""])
    print(format_table(["", "gain", *GRADES[::-1], "called sound"], rows, left=2))


if __name__ == "__main__":
    main()
