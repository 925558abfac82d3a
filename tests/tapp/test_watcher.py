from dataclasses import replace

import numpy as np
import pytest

from estimators.tapp.words import to_words
from nova import InputError, Machine, Reason
from nova.tape import write_record
from nova.tapp.algorithms import SQUARE_ROOT, TAPP
from nova.tapp.comparison import Comparison
from nova.tapp.dialogue import answer_questions
from nova.tapp.memory import pointer, read_matrix, sizes
from nova.tapp.settings import RunSettings
from nova.tapp.watcher import Watcher
from tests.tapp.records import plant

SAMPLES = plant(12, noise=0.1)
SETTINGS = RunSettings(2, 3, threshold=1e-3)


def loaded(supply="supply-tape", package="package"):
    machine = Machine(memory_k=4)
    for tape in "interpreter", supply, package:
        machine.load(tape)
    return machine


def begin(machine, samples=SAMPLES, settings=SETTINGS):
    machine.reader.mount(write_record(to_words(samples).ravel().tolist()))
    answer_questions(machine, settings, len(samples))
    return machine


def watch(machine):
    stages = []
    with Watcher(machine, stages.append) as watcher:
        assert machine.run().reason is Reason.KEY
    return stages, watcher


def test_stages_hold_what_the_package_used_and_watching_changes_nothing():
    machine, unwatched = begin(loaded()), begin(loaded())
    stages, watcher = watch(machine)
    unwatched.run()
    assert [stage.number for stage in stages] == list(range(1, 12))
    assert [stage.starting for stage in stages] == [True] * 3 + [False] * 8
    assert (np.array([stage.h for stage in stages]) == to_words(SAMPLES[:-1])).all()
    assert (np.array([stage.z for stage in stages]) == to_words(SAMPLES[1:, :2])).all()
    assert (stages[-1].p == read_matrix(unwatched, "P")).all()
    assert (watcher.mismatch, watcher.running, sizes(machine)) == (None, False, (2, 3))
    assert (machine.instructions, machine.seconds) == (unwatched.instructions, unwatched.seconds)


def test_the_1972_tape_with_restarts(shared):
    samples = np.vstack([SAMPLES[:2], SAMPLES[1:]])
    stages, watcher = watch(begin(loaded(package=shared / "reference/package-1972.ab"), samples))
    assert [stage.number for stage in stages if stage.restarted] == [3]
    assert (len(stages), watcher.restarts, watcher.mismatch) == (12, 1, None)


def test_another_supply_with_its_own_prior():
    machine = loaded("supply-simulator")
    machine.type("3420 6011")
    stages, watcher = watch(machine)
    assert (len(stages), watcher.mismatch) == (19, None)
    assert (stages[0].prior[1] == to_words(1e7 * np.eye(4))).all()


def test_several_runs_and_a_variance_that_changes():
    machine, comparison, variances = loaded(), Comparison(), []

    def note(stage):
        comparison.add(stage)
        variances.append(stage.variance)
        machine.write_floats("V", [stage.number + 1])

    watcher = Watcher(machine, note)
    begin(machine).run()
    begin(machine, SAMPLES[:5, 1:], RunSettings(1, 2, a=np.ones((2, 1)), p=np.eye(2))).run()
    assert variances == to_words([*range(1, 12), *range(1, 5)]).tolist()
    assert (watcher.last.run, watcher.last.number, comparison.failure) == (2, 4, None)
    assert 0 < comparison.deviation < 1e-4


def test_slices_and_the_users_breakpoints_and_a_rewind():
    machine, stages = begin(loaded()), []
    watcher = Watcher(machine, stages.append)
    machine.add_breakpoint(pointer(machine, "DATIN"))
    marks = []
    while machine.run(max_instructions=20_000 if watcher.running else 10**6).reason != Reason.KEY:
        if watcher.running and len(stages) < 5:
            marks.append((machine.snapshot(), watcher.save(), len(stages)))
    final = stages[-1].a
    assert len(stages) == 11 and len(marks) > 8
    for snapshot, saved, done in [*marks, marks[0], marks[-1]]:
        machine.restore(snapshot)
        watcher.restore(saved)
        stages.clear()
        while machine.run().reason is not Reason.KEY:
            pass
        assert (len(stages), watcher.mismatch) == (11 - done, None)
        assert (stages[-1].twin_a == final).all()


def test_one_changed_bit_is_named_by_stage_and_element():
    machine = begin(loaded())
    watcher = Watcher(machine, lambda stage: stage.number == 5)
    assert machine.run().reason is Reason.BREAKPOINT
    word = pointer(machine, "A") + 2 * 3 + 1  # the low half of A[2,2]
    machine.deposit(word, machine.examine(word) ^ 0x100)
    machine.run()
    run, stage, element, nova, twin = watcher.mismatch
    assert (run, stage, element[0], element[-2]) == (1, 6, "A", "2")
    assert f"{nova:08X}" in str(watcher.mismatch) and f"{twin:08X}" in str(watcher.mismatch)
    assert nova != twin


@pytest.mark.parametrize(
    ("algorithm", "field", "element"),
    [
        (TAPP, "twin_a", "A[3,2]"),
        (TAPP, "twin_p", "P[3,2]"),
        (SQUARE_ROOT, "twin_a", "A[3,2]"),
        (SQUARE_ROOT, "twin_p", "factor+2"),
    ],
)
def test_each_kind_of_element_has_its_name(algorithm, field, element):
    stage = watch(begin(loaded()))[0][-1]
    words = getattr(stage, field).copy()
    words[2, 1] ^= 1
    found = replace(stage, algorithm=algorithm, **{field: words}).mismatch
    assert found == (1, 11, element, words[2, 1] ^ 1, words[2, 1])


def test_sizes_that_the_package_cannot_hold_are_not_followed():
    machine = loaded()
    machine.reader.mount(write_record([0x41100000] * 18))
    machine.type("192 01")
    watcher = Watcher(machine)
    machine.run(max_instructions=5_000_000)
    assert (sizes(machine), watcher.last) == ((1, 9), None)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: RunSettings(3, 2), "R = 3 is above S = 2"),
        (lambda: RunSettings(0, 2), "at least one state"),
        (lambda: RunSettings(2, 9), "S = 9 is above 8"),
        (lambda: RunSettings(1, 1, variance=0), "variance must be a positive"),
        (lambda: RunSettings(1, 2, p=np.eye(3)), "2 rows of 2"),
        (lambda: RunSettings(1, 1, p=np.array([[1e99]])), "beyond the Nova's range"),
        (lambda: RunSettings(1, 1, a=np.eye(1)), "needs a starting P"),
        (lambda: answer_questions(loaded(), SETTINGS, 70_000), "1 to 65,535 samples"),
    ],
)
def test_nothing_is_typed_unchecked(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_comparison_of_nothing_fails():
    assert "nothing was compared" in Comparison().failure
