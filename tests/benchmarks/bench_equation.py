"""`--equation`: its time and its success beside scipy, NIST's regressions, and coverage.

--nist names a folder with NIST's 27 nonlinear regressions, as their .dat files.
docs/figures.md has the results.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from estimators import fit_equation
from tests.equation import plants

DATA = Path(__file__).parents[3] / "shared/data"
PREY = "Hare' = a*Hare - b*Hare*Lynx; Lynx' = -c*Lynx + d*Hare*Lynx"
GENERATOR = (
    "y = c + a1*y[-1] + a2*y[-2] + b1*u[-1] + b2*u[-2] + d1*y[-1]*u[-1] + d2*y[-2]*u[-1] "
    "+ d3*y[-1]*u[-2]"
)
SILVERBOX = "y'' + a*y' + k*y + k3*y^3 + c = b*u"
COMMANDS = {
    "Silverbox": ["fit", "silverbox.csv", SILVERBOX, "--validate", "silverbox-validation.csv"],
    "Lynx and hare": ["fit", "lynx-hare.csv", PREY],
    "Generator": ["fit", "generator.csv", GENERATOR, "--validate", "0.4"],
    "Generator, on the Nova": ["identify", "generator.csv", GENERATOR, "--validate", "0.4"],
}


def times():
    for name, (command, file, *rest) in COMMANDS.items():
        words = [sys.executable, "-m", "nova", command, file, "--json", "--equation", *rest]
        seconds = []
        for _ in range(5):
            start = time.perf_counter()
            found = json.loads(subprocess.check_output(words, cwd=DATA))
            seconds.append(time.perf_counter() - start)
        values = " ".join(f"{x:.4g}" for x in found["parameters"])
        score = found.get("validation", found["fit"]["simulated"])["percent"]
        print(f"{name}: {np.median(seconds):.1f} s, {score:.2f} %, {values}")
    year, lynx, hare = np.loadtxt(DATA / "lynx-hare.csv", delimiter=",", skiprows=1).T

    def errors(p):
        def rates(x, _):
            return x[0] * (p[0] - p[1] * x[1]), x[1] * (p[3] * x[0] - p[2])

        return (odeint(rates, p[4:], year) - np.c_[hare, lynx]).ravel()

    start = time.perf_counter()
    peer = least_squares(errors, [0.5, 0.03, 1, 0.03, hare[0], lynx[0]])
    middle = time.perf_counter()
    ours = fit_equation(PREY, {"t": year, "Hare": hare, "Lynx": lynx}, weights=[1, 1])
    ratio = (time.perf_counter() - middle) / (middle - start)
    assert np.allclose(ours.parameters, peer.x[:4], 1e-3)
    print(f"Lynx and hare with no guess take {ratio:.1f} times as long as scipy from a good one")


def nist(folder):
    digits = errors = found = silent = 0
    for file in sorted(Path(folder).glob("*.dat")):
        text = file.read_text()
        formula = re.search(r"^\s*((?:y|log\[y\])\s*=.*?)\+\s*e\s*$", text, re.S | re.M)[1]
        formula = " ".join(formula.split()).replace("[", "(").replace("]", ")")
        rows = re.findall(r"(b\d+)\s*=\s*(\S+)\s+(\S+)\s+(\S+E\S+)\s+(\S+)", text)
        table = {name: [*map(float, rest)] for name, *rest in rows}
        head, *lines = text.splitlines()[59:]
        data = dict(zip(head.split()[1:], np.loadtxt(lines).T, strict=True))
        for start in 0, 1:
            fit = fit_equation(formula, data, guess={x: row[start] for x, row in table.items()})
            certified = np.array([table[name][2:] for name in fit.names]).T
            digits += (is_right := np.allclose(fit.parameters, certified[0], 1e-6, 0))
            errors += np.allclose(fit.standard_errors, certified[1], 1e-3, 0)
            silent += not is_right and fit.verdict == "sound"
        fit = fit_equation(formula, data)
        best = fit_equation(formula, data, fixed={x: row[2] for x, row in table.items()})
        # By the fit, for terms of one form may come in any order.
        found += (
            is_right := 100 - min(fit.fit.values()) <= (100 - min(best.fit.values())) * 1.000001
        )
        silent += not is_right and fit.verdict == "sound"
    print(f"NIST: six digits from {digits} of the 54 starts, and three of the errors from {errors}")
    print(f"With no start, {found} of 27. Wrong and yet called sound: {silent}")


def coverage(draws):
    t, decay = np.linspace(0, 10, 200), "y = c + A*exp(-t/tau)"
    hidden = "x' = u - x; y'' + a*y' + y + k*y^3 = b*x"
    forced = plants.duffing()
    forced["y"] = plants.solved(
        lambda t, x: [
            np.sin(0.9 * t) + 0.7 * np.cos(1.7 * t) - x[0],
            x[2],
            x[0] - 0.4 * x[2] - x[1] - 0.3 * x[1] ** 3,
        ],
        [0, 0.5, 0],
        forced["t"],
    )[1]
    cases = {
        "dead time": ("tau*y' + y = K*u(t - L)", plants.lag(300, dead_time=1.2), [4, 2, 1.2]),
        "Duffing": ("y'' + a*y' + k*y + k3*y^3 = b*u", plants.duffing(), [0.4, 1, 0.3, 1]),
        "hidden state": (hidden, forced, [0.4, 0.3, 1]),
        "two outputs": (
            "x' = a*x - b*x*y; y' = -c*y + d*x*y",
            plants.prey_and_predators(200),
            [0.6, 0.03, 0.8, 0.02],
        ),
        "difference": (plants.BILINEAR, plants.bilinear(300), [0.3, 0.7, 1.5, -0.2]),
        "formula in t": (decay, {"t": t, "y": 1 + 3 * np.exp(-t / 2)}, [1, 3, 2]),
    }
    for name, (text, clean, truth) in cases.items():
        shares, names = [], fit_equation(text, clean).names
        for pole in 0, 0.8:
            covered = []
            for seed in range(draws):
                data = dict(clean)
                for k, output in enumerate(x for x in "xy" if x in clean):
                    size = 0.05 * clean[output].std()
                    data[output] = clean[output] + plants.noise(
                        2 * seed + k, len(clean["y"]), size, pole
                    )
                # With the truth as the guess, to save the search; the minimum is the same.
                fit = fit_equation(text, data, guess=dict(zip(names, truth, strict=True)))
                covered.append(abs(fit.parameters - truth) < 1.96 * fit.standard_errors)
            each = 100 * np.mean(covered, axis=0)
            shares.append(f"{each.mean():.1f} % ({each.min():.0f} to {each.max():.0f})")
        print(f"{name}: white {shares[0]}, coloured {shares[1]}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["time", "nist", "coverage"])
    parser.add_argument("--nist")
    parser.add_argument("--draws", type=int, default=200)
    given = parser.parse_args()
    if given.only in (None, "time") and DATA.is_dir():
        times()
    if given.only in (None, "nist") and given.nist:
        nist(given.nist)
    if given.only in (None, "coverage"):
        coverage(given.draws)
