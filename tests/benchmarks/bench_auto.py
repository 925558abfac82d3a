"""`nova fit --auto`, scored on generated plants and measured records, against its stored scores.

Exits 1 if the scores fall. docs/figures.md defines the scores, and auto/comparison.py a fall.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.benchmarks.auto import comparison, peers, plants, records
from tests.benchmarks.auto.scoring import score


def cases(families, folder, public):
    """By name. They are a user's records if there is a `folder`."""
    groups = {}
    if folder:
        groups = records.in_folder(folder)
    else:
        for family in (each for each in plants.FAMILIES if not families or each in families):
            groups[family] = {i: plants.generated(family, i) for i in range(plants.PLANTS)}
        if public.is_dir():
            groups |= records.public(public)
        else:
            print(f"The measured records are skipped: {public} is absent.")
    if unknown := [family for family in families if family not in groups]:
        raise ValueError(f"there is no family or record {', '.join(unknown)}")
    if not groups:
        raise ValueError(f"there is no CSV file in {folder}")
    return {f"{f}/{name}": case for f in families or groups for name, case in groups[f].items()}


def add_case_options(parser):
    """Those that `cases` takes."""
    add = parser.add_argument
    add("families", nargs="*", help="families or records to run, as the table names them")
    add("--public", type=Path, default=records.SHARED, help="in place of ../shared/data")
    add("--records", type=Path, metavar="FOLDER", help="CSV files of inputs, then the output")


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="bench_auto", description=__doc__)
    add_case_options(parser)
    add = parser.add_argument
    add("--scores", type=Path, metavar="FILE", help="other stored scores; FOLDER has its own")
    add("--store", action="store_true", help="store the scores of what is run")
    add("--peers", action="store_true", help="compare with other tools on the measured records")
    add("--jobs", type=int, default=1, help="the number of processes")
    options = parser.parse_args(arguments)
    folder = options.records
    path = options.scores or (folder / "scores.json" if folder else comparison.STORED)
    try:
        chosen, stored = cases(options.families, folder, options.public), comparison.load(path)
        if options.peers:
            chosen = {name: case for name, case in chosen.items() if type(case) is records.Record}
            if options.store or not chosen:
                raise ValueError("--peers needs measured records, and stores nothing")
        pool = ProcessPoolExecutor(options.jobs)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    with pool:
        run = pool.map if options.jobs > 1 else map
        if options.peers:
            tools = peers.installed()
            fits = dict(zip(chosen, run(partial(peers.fits, tools), chosen.values()), strict=True))
            print(*peers.table(tools, fits), sep="\n")
            return 0
        scores = dict(zip(chosen, run(score, chosen.values()), strict=True))
    changes = comparison.changes(stored, scores)
    print(*comparison.table(stored, scores), "", *changes, sep="\n")
    print(f"{len(changes)} of {len(scores)} cases changed.")
    if options.store:
        comparison.store(path, stored | scores)
        return 0
    if folder and not stored:
        print("No scores are stored for this folder; --store would keep these.")
        return 0
    falls = comparison.falls(stored, scores)
    print("\n  ".join(["The scores fell:", *falls]) if falls else "The scores did not fall.")
    return int(bool(falls))


if __name__ == "__main__":
    sys.exit(main())
