"""The port, the 1972 tape and the twin leave the same bits in A and P after every stage."""

import numpy as np
import pytest

from estimators.tapp.twin import Twin
from estimators.tapp.words import to_words
from nova import Reason
from nova.asm import assemble
from nova.tapp.memory import read_matrix, write_matrix
from tests.firmware.packages import loaded

# The hooks do nothing: the test fills h, and looks at the results, from breakpoints.
SUPPLY = assemble("""
        .LOC 364
        MEAS
        FETCH
        SHOW
        .LOC 3404
MEAS:   JMP @345
FETCH:  JMP 0,3
SHOW:   JMP 0,3
        .END
""").tape()


def run(package, r, s, samples, threshold, variance, prior=None):
    """A and P, and the counters I and J, at each DTOUT."""
    machine, rows, seen = loaded(package, SUPPLY), list(samples), []

    def fetch():
        if not rows:
            return True
        write_matrix(machine, "H", rows.pop(0))

    def show():
        matrices = [read_matrix(machine, name).tolist() for name in "AP"]
        seen.append((*matrices, machine.examine("I"), machine.examine("J")))

    machine.add_breakpoint(machine.examine("DATIN"), fetch)
    machine.add_breakpoint(machine.examine("DTOUT"), show)
    machine.deposit(0o500, *[0o40420] * 0o1460)  # what an earlier run may have left
    machine.write_float_words("CTHR", [threshold])
    machine.write_float_words("V", [variance])
    for name, words in (prior or {}).items():
        write_matrix(machine, name.upper(), words)
    machine.type(f"{r}{s}1 {int(bool(prior))}1")
    assert machine.run().reason is Reason.BREAKPOINT
    return seen


@pytest.mark.parametrize("start", ["minimum-norm", "prior"])
@pytest.mark.parametrize("s", range(1, 9))
def test_every_size(package, s, start):
    for r in range(1, 9):
        random = np.random.default_rng([r, s])
        scale = 10.0 ** random.integers(-6, 7)
        values = random.normal(0, scale, (s + 7, 8))
        repeat = random.integers(min(s, 3))  # forces a restart, early to save time
        values[repeat] = values[repeat - 1] if repeat else 0
        samples = to_words(values)
        threshold, variance = to_words([1e-4 * scale**2, random.uniform(0.1, 3)]).tolist()
        prior = {}
        if start == "prior":
            root = random.normal(size=(s, s)) / scale
            prior = {"a": to_words(random.normal(size=(s, r))), "p": to_words(root @ root.T)}
            samples = samples[:5]

        twin = Twin(r, s, threshold=threshold, variance=variance, **prior)
        history = twin.run(samples[:-1, :s], samples[1:, :r])
        assert history.restarted.any() == (start == "minimum-norm")
        assert twin.remaining == 0
        done = ~history.restarted
        expected = list(zip(history.a[done].tolist(), history.p[done].tolist(), strict=True))
        seen = run(package, r, s, samples, threshold, variance, prior)
        assert [stage[:2] for stage in seen] == expected, f"R = {r}"


def test_a_csqu_equal_to_the_threshold_restarts_and_the_counters_follow(package):
    samples = to_words([[3, 0], [5, 2], [4, 0], [1, 3], [1, 1], [2, 7]])
    four, one = to_words([4, 1]).tolist()
    seen = run(package, 1, 2, samples, four, one)
    assert [stage[2:] for stage in seen] == [(0, 2), (0, 2), (0, 1), (1, 0)]
