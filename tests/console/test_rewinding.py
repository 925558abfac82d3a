import random
from pathlib import Path

import pytest

from nova.console.workbench import timeline, workbench
from nova.console.workbench.verdict import report
from nova.errors import InputError
from nova.lab.scenario.runner import run_scenario
from tests.console.programs import COUNTER, EXAMPLE_1, MIXER


def whole_state(sitting):
    estimation = sitting.workbench.estimation
    points = [(point.stage, point.a.tobytes(), point.error) for point in estimation.curve.points]
    return sitting.machine.snapshot(), points, report(sitting.workbench)


def mix(sitting, chance):
    """Run with inputs of every kind in between. Gives states by their count of instructions."""
    Path("data").write_bytes(chance.randbytes(200))
    inputs = ['send -n "K"', "d SR 1234", "d EXTRA 77", "at ptr data", "d AC3 5", "d ptr pos 7"]
    states = {}
    for command in inputs * 2:
        sitting(f"step {chance.randrange(1, 30_000)}", command)
        states[sitting.machine.instructions] = whole_state(sitting)
        sitting(f"step {chance.randrange(1, 30_000)}")
        states[sitting.machine.instructions] = whole_state(sitting)
    return states


@pytest.mark.parametrize("checkpoint_seconds", [0, 1e9])
def test_every_state_comes_back_whatever_was_done_in_between(
    program, monkeypatch, checkpoint_seconds
):
    monkeypatch.setattr(workbench, "_CHECKPOINT_SECONDS", checkpoint_seconds)
    sitting, chance = program(MIXER), random.Random(1)
    states = mix(sitting, chance)
    machine = sitting.machine
    assert machine.examine("TICKS") > 100 and machine.punched and machine.printed
    for count in chance.sample(sorted(states), len(states)):
        if distance := count - machine.instructions:
            sitting(f"step {distance}" if distance > 0 else f"back {-distance}")
        assert whole_state(sitting) == states[count]


def test_a_recording_leaves_out_the_future_that_was_dropped(program):
    sitting = program(MIXER)
    mix(sitting, random.Random(2))
    sitting("back 150000", "d SR 7", "step 40000", "back 9", "save scenario mixed.toml")
    assert run_scenario("mixed.toml").passed


def test_a_recording_may_end_just_as_the_first_stage_does(package):
    package(f'send "{EXAMPLE_1}"', "stage", "save scenario first.toml")
    assert "same_bits" in Path("first.toml").read_text() and run_scenario("first.toml").passed


def test_a_failed_input_keeps_the_future(program):
    sitting = program(COUNTER)
    sitting("go", "back 5")
    before = whole_state(sitting)
    with pytest.raises(InputError):
        sitting('send "é"')
    assert whole_state(sitting) == before and sitting.workbench.in_the_past
    assert "The present" in sitting("present") and sitting.machine.examine("TOTAL") == 3


def test_reverse_finds_writes_and_breakpoints_that_were_set_afterwards(program):
    sitting = program(COUNTER)
    sitting("go", "watch TOTAL")
    assert "000002 -> 000003 comes next" in sitting("reverse")
    assert "000001 -> 000002 comes next" in sitting("reverse")
    assert sitting.machine.examine("TOTAL") == 1
    assert "(BUMP)" in sitting("nowatch all", "break BUMP if AC0 == 0", "reverse")
    assert sitting.machine.accumulators[0] == 0
    assert "No earlier history" in sitting("reverse") and sitting.machine.instructions == 0


def test_a_deposit_in_the_past_does_not_spring_the_same_breakpoint(program):
    sitting = program(COUNTER)
    sitting("go", "break BUMP", "reverse", "d AC0 100")
    assert "HALT" in sitting("continue") and sitting.machine.examine("TOTAL") == 0o101


@pytest.mark.parametrize("start", [[f'send "{EXAMPLE_1}"'], ["break START", "play online"]])
def test_stages_the_paper_and_the_bench_go_back_together(package, start):
    package(*start, "nobreak all", "stage 3")
    third = whole_state(package)
    assert "End of stage 7" in package("stage 4")
    seventh = whole_state(package)
    assert "End of stage 3" in package("back stage 4") and whole_state(package) == third
    package("stage 4")
    assert whole_state(package) == seventh != third


def test_a_guided_start_can_be_run_backwards_through_its_steps(package):
    assert "example1: passed" in package("play example1")
    end = whole_state(package)
    package(f"back {package.machine.instructions - 5}")
    assert package.machine.printed == "\r"[: len(package.machine.printed)]
    package(f"step {end[0]['processor']['instructions'] - 5}")
    assert whole_state(package) == end


def test_floating_steps_go_both_ways(package):
    package(f'send "{EXAMPLE_1}"', "break SUBONE", "go", "nobreak all", "fstep 2")
    before = whole_state(package)
    assert "FSUB" in package("fstep") and "FLDA 1" in package("back fstep")
    assert whole_state(package) == before


def test_history_spans_inputs_and_changes_nothing(program):
    sitting = program(COUNTER)
    sitting("step 2", "d AC0 40", "step 2")
    before = whole_state(sitting)
    _, *lines = sitting("history 3").splitlines()
    assert ["JSR BUMP" in lines[0], "INC 0,0" in lines[1], "000041" in lines[2]] == [True] * 3
    assert len(lines) == 3 and whole_state(sitting) == before


@pytest.mark.parametrize(
    ("bound", "size"), [("MAX_CHECKPOINTS", 5), ("MAX_TIMELINE_BYTES", 400_000)]
)
def test_the_timeline_is_bounded(program, monkeypatch, bound, size):
    monkeypatch.setattr(timeline, bound, size)
    sitting = program(MIXER)
    for number in range(20):
        sitting(f"d EXTRA {number:o}", "step 10")
    assert len(sitting.workbench.timeline) <= 6
    assert "No earlier history" in sitting("back 200") and sitting.machine.instructions > 100


def test_the_reader_s_name_goes_back_with_its_tape(program):
    sitting = program(COUNTER)
    sitting("attach ptr package", "step 2", "attach ptr loader", "step 2", "back 3")
    assert "package at byte 0" in sitting("show devices")


def test_the_future_is_not_dropped_in_the_middle_of_going_back(program):
    sitting = program(MIXER)
    sitting("step 50000")
    next(job := sitting.monitor.execute("back 10"))
    with pytest.raises(InputError, match="running backwards"):
        sitting("forget")
    job.close()
