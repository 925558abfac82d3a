"""`nova fit --auto` on generated plants that have lost rows: each gap bridged, or taken as a break.

This is what `SHORT_GAP` and `MOST_LOST` rest on. docs/figures.md has the results.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
from dataclasses import replace

import numpy as np

from tests.benchmarks.auto import plants
from tests.benchmarks.auto.scoring import score

FAMILIES = "lag-2", "dead-time", "resonant", "two-inputs", "coloured", "step-test", "oversampled"
CASES = "1:5", "1:20", "3:10", "5:5", "5:15", "10:5", "20:10"


def scores(plant, length, share, random):
    """With gaps of that length, which take about that share of the rows: as breaks, and bridged."""
    slots = np.arange(1, len(plant.y) - length, length + 1)
    starts = random.choice(slots, max(round(share * len(plant.y) / length), 1), replace=False)
    kept = np.delete(np.arange(len(plant.y)), (starts[:, None] + np.arange(length)).ravel())
    after = (1 + np.flatnonzero(np.diff(kept) > 1)).tolist()
    plant = replace(plant, y=plant.y[kept], u=plant.u[kept])
    return score(plant, breaks=after), score(plant, gaps=dict.fromkeys(after, length))


def main():
    parser = argparse.ArgumentParser(prog="bench_gaps", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="LENGTH:PERCENT", default=CASES)
    parser.add_argument("--plants", type=int, default=4, help="of each family")
    options = parser.parse_args()
    print("gap  lost    mean fit: broken, bridged    under 80 %: broken, bridged")
    for case in options.cases:
        length, percent = map(int, case.split(":"))
        random = np.random.default_rng([length, percent])
        found = [
            scores(plants.generated(family, index), length, percent / 100, random)
            for family in FAMILIES
            for index in range(options.plants)
        ]
        fits = np.array([[each["fit"] for each in pair] for pair in found])
        (broken, bridged), poor = fits.mean(axis=0), (fits < 80).sum(axis=0)
        print(
            f"{length:3} {percent:3} % {broken:19.1f} {bridged:8.1f} {poor[0]:22} {poor[1]:8}",
            flush=True,
        )


if __name__ == "__main__":
    main()
