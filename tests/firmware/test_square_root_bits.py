"""The square-root firmware and its twin leave the same words after every stage."""

import numpy as np
import pytest

from estimators.square_root.kernel import STATE_WORDS
from estimators.square_root.twin import SquareRootTwin
from estimators.tapp.words import to_words
from nova import Reason
from nova.running.interpreter import flags
from nova.tapp.memory import read_matrix, write_matrix
from tests.firmware.packages import converse, loaded
from tests.firmware.test_package_bits import SUPPLY

JUNK = 0o40420


def state(machine):
    return machine.read_words(machine.examine("Q"), STATE_WORDS)


def run(machine, keys, h, z, variances, forgetting):
    """A and the state at each DTOUT. The supply is as rude as the documentation allows."""
    seen, calls = [], []

    def use_scratch():
        machine.deposit(machine.examine("TEMP1"), *[JUNK] * 128)
        machine.deposit(machine.examine("TEMP3"), *[JUNK] * 16)
        machine.deposit(0o300, *[JUNK] * 6)
        machine.deposit(0o322, *[JUNK] * 5)

    def give(stage):
        write_matrix(machine, "H", h[stage])
        machine.write_float_words("V", [int(variances[stage])])
        machine.write_float_words("LAMBDA", [int(forgetting[stage])])

    def fetch():
        use_scratch()
        if calls:
            write_matrix(machine, "H", z[len(seen)])
            machine.write_floats("V", [-1])  # too late for this stage
            machine.write_floats("LAMBDA", [0.1])
        else:
            give(0)
        calls.append(1)

    def show():
        seen.append((read_matrix(machine, "A").tolist(), state(machine)))
        use_scratch()
        if len(seen) == len(h):
            return True
        give(len(seen))

    hooks = [machine.add_breakpoint(machine.examine("DATIN"), fetch)]
    hooks.append(machine.add_breakpoint(machine.examine("DTOUT"), show))
    machine.type(keys)
    assert machine.run().reason is Reason.BREAKPOINT
    for hook in hooks:
        machine.remove_breakpoint(hook)
    return seen


def awkward_rows(random, r, s, count):
    rows = random.normal(size=(count, s + r)) + random.choice([0, 300], s + r)
    match random.integers(5):
        case 0:  # a column that becomes free late
            rows[:-2, s - 1] = 0.3 * rows[:-2, 0]
        case 1:  # a difference of two others
            rows[:, s // 2] = rows[:, 0] - rows[:, min(1, s - 1)]
        case 2:
            rows[-5:] = rows[-5]
        case 3:
            rows[0] *= 1e-40
            rows[1, 0] *= 1e-17
    rows[random.integers(count)] = 0
    rows[random.random(rows.shape) < 0.03] = 0
    return to_words(rows * 10.0 ** random.integers(-9, 10, s + r))


def check(machine, twin, keys, rows, variances, forgetting):
    h, z = rows[:, : twin.s], rows[:, twin.s :]
    seen = run(machine, f"{twin.r}{twin.s}1 {keys}", h, z, variances, forgetting)
    for stage, (a, words) in enumerate(seen):
        twin.forgetting = int(forgetting[stage])
        twin.step(h[stage], z[stage], variance=variances[stage])
        assert (a, words) == (twin.a.tolist(), twin.state.tolist()), (twin.r, twin.s, stage)
    machine.pc = 2
    printed = converse(machine, "").split()
    assert printed == [
        *(word for row in twin.undetermined for word in ("UNKNOWN", str(row + 1))),
        *("R", "="),
    ]
    assert read_matrix(machine, "P").tolist() == twin.p.tolist()
    assert flags(machine) == twin.flags


@pytest.mark.parametrize("start", ["nothing", "prior"])
@pytest.mark.parametrize("s", range(1, 9))
def test_every_size(s, start):
    machine = loaded("package-square-root", SUPPLY)  # one machine: each run meets the last's words
    for r in range(1, 9):
        random = np.random.default_rng([r, s, len(start)])
        count, prior = s + 6, {}
        if start == "prior":
            root = random.normal(size=(s, s + 2)) * 10.0 ** random.integers(-4, 5, (s, 1))
            count, prior = 6, {"a": random.normal(size=(s, r)), "p": root @ root.T}
            prior = {name: to_words(values) for name, values in prior.items()}
        for name, words in prior.items():
            write_matrix(machine, name.upper(), words)
        check(
            machine,
            SquareRootTwin(r, s, **prior),
            f"{int(bool(prior))}1",
            awkward_rows(random, r, s, count),
            to_words(10 ** random.uniform(-2, 2, count)),
            to_words(
                random.choice([[1, 1], [0.98, 1], [0.5, 0.9], [1e-3, 0.1]]).repeat(count)[::2]
            ),
        )
        assert flags(machine) == 0


@pytest.mark.parametrize("level", [0, 1])
def test_a_quiet_stretch_until_all_has_faded_and_a_second_run_that_goes_on(level):
    random = np.random.default_rng(level)
    rows = random.normal(size=(150, 5))
    rows[8:-8] = level * rows[7]
    rows, ones, forgetting = to_words(rows), to_words(np.ones(150)), to_words(np.full(150, 0.2))
    machine, twin = loaded("package-square-root", SUPPLY), SquareRootTwin(2, 3)
    check(machine, twin, "01", rows[:-8], ones, forgetting)
    assert twin.undetermined == (0, 1, 2)[level:]

    twin = SquareRootTwin(2, 3)
    twin.resume(read_matrix(machine, "A"), state(machine))
    check(machine, twin, "91", rows[-8:], ones, forgetting)
    assert (twin.undetermined, twin.flags) == ((), 0)


def test_data_too_large_raise_the_flag_of_overflow():
    rows = to_words(np.random.default_rng(0).normal(size=(4, 3)) * 1e40)
    machine, ones = loaded("package-square-root", SUPPLY), to_words(np.ones(4))
    check(machine, SquareRootTwin(1, 2), "01", rows, ones, ones)
    assert flags(machine) & 1
