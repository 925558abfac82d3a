"""Files that the console writes: nothing is lost, and a recording claims only what holds."""

from pathlib import Path

import pytest

from nova import Machine
from nova.console.workbench import outputs
from nova.errors import InputError
from nova.lab.scenario import recorder
from nova.lab.scenario.runner import run_scenario
from nova.tape import Image, read_absolute, write_absolute
from tests.console.programs import COUNTER

WRITER = "GO: LDA 0,X\nDOAS 0,{}\nISZ X\nHALT\nJMP GO\nX: 101"
SHORT_RUN = 'send "345 6011"', "go"


@pytest.mark.parametrize("device", ["PTP", "LPT"])
def test_an_attached_file_is_added_to(program, device):
    sitting, kept = program(WRITER.format(device)), Path("kept")
    kept.write_text("old")
    assert "3 bytes will be added to" in sitting(f"attach {device} kept")
    sitting("go", f"attach {device} kept", "go", f"attach {device} other", "go")
    assert (kept.read_text(), Path("other").read_text()) == ("oldAB", "C")
    sitting(f"attach {device} kept", "go", "back 4", "forget", "step")
    assert kept.read_text() == "oldAB"
    kept.write_text("edited")
    sitting("go")
    assert kept.read_text() == "editedD"
    with pytest.raises(InputError, match="also another output"):
        sitting("save paper ./kept")
    sitting(f"attach -n {device} kept", "go")
    assert kept.read_text() == "E"


def test_tape_that_was_torn_off_is_not_replaced_by_the_next(program):
    program(WRITER.format("PTP"))("go", "save punch p", "go", "save punch p")
    assert Path("p").read_text() == "AB"


@pytest.mark.parametrize(
    ("command", "file"),
    [("save x", "x"), ("save tape x.ab", "x.sym"), ("save scenario x.toml", "x.transcript.txt")],
)
def test_a_person_is_asked_before_a_file_is_replaced(program, command, file):
    sitting = program(COUNTER)
    Path(file).write_text("old")
    sitting.monitor.is_attended = True
    for _ in range(2):
        with pytest.raises(InputError, match=f"{file} exists"):
            sitting("echo", command)
    assert Path(file).read_text() == "old"
    sitting(command)
    assert Path(file).read_bytes() != b"old"


def test_memory_is_saved_as_a_tape_that_runs(program, empty):
    program(COUNTER)
    empty("boot ptr program.sr", "deposit LEFT 2", "go GO", "deposit LEFT 5")
    assert "starts at 400; the loader's place" in empty("save tape x.ab")
    machine = Machine()
    machine.load("x.ab")
    machine.run()
    assert machine.examine("TOTAL") == 5
    empty('save tape "a b.ab" LEFT-TOTAL, 400 start BUMP')
    image = Image({0o400: 0o102400, 0o405: 5, 0o406: 2}, machine.address("BUMP"))
    assert read_absolute(Path("a b.ab").read_bytes()) == image


def test_a_misspelt_kind_is_pointed_out(empty):
    assert "'papre' is none of paper" in empty("save papre x.txt")


def test_a_tape_with_a_title_is_booted_from_its_first_block(empty):
    tape = write_absolute(Image({0o400: 0o63077}, 0o400))
    Path("t.ab").write_bytes(b"\x7e\x09\x09\x7e" + tape)
    said = empty("boot ptr t.ab")
    assert "begin at byte 20" in said and "HALT instruction, PC: 00401" in said


@pytest.mark.parametrize("later", [[], ["load package", *SHORT_RUN], ["save s", "restore s"]])
def test_a_recording_fails_if_the_twin_ever_differed(package, later):
    package('send "345 6011"', "stage 2", "deposit -f @A 7", "go", *later)
    assert "replay fails: the twin DIFFERS" in package("save scenario r.toml")
    assert "first differ at stage 3" in run_scenario("r.toml").failures[0].message


def test_a_recording_keeps_the_files_that_have_changed(program):
    sitting = program(WRITER.format("TTO"))
    Path("in.txt").write_text("first")
    sitting("attach ptr in.txt", "go")
    Path("in.txt").unlink()
    Path("program.sr").write_text(Path("program.sr").read_text().replace("101", "132"))
    said = sitting("load program.sr", "go", "save scenario r.toml")
    assert "replays it; program.sr has changed" in said and "in.txt has changed" in said
    outcome = run_scenario("r.toml")
    assert outcome.passed and outcome.printed == "AZ"


def test_a_recording_is_refused_if_a_changed_file_was_too_large_to_keep(program, monkeypatch):
    monkeypatch.setattr(recorder, "_MOST_KEPT", 5)
    sitting = program(COUNTER)
    Path("program.sr").unlink()
    with pytest.raises(InputError, match="has changed since it was read"):
        sitting("save scenario r.toml")


def test_a_recording_says_what_it_cannot_vouch_for(program, monkeypatch):
    sitting = program(COUNTER)
    sitting.machine.deposit("LEFT", 1)  # behind the recorder's back
    assert "but its replay fails: " in sitting("go", "save scenario r.toml")
    monkeypatch.setattr(recorder, "_LONGEST_PRINTOUT", 0)
    monkeypatch.setattr(outputs, "_TRIAL_SECONDS", 0)
    said = program(WRITER.format("LPT"))("attach lpt out", "go", "save scenario r.toml")
    assert "too long to be tried here" in said and "printer's paper is too long to be" in said


@pytest.mark.parametrize(
    ("device", "removal"), [("LPT", "detach lpt"), ("PTP", "restore s"), ("TTO", "restore s")]
)
def test_output_that_was_taken_away_is_still_checked(program, device, removal):
    sitting = program(WRITER.format(device))
    said = sitting("attach lpt out", "save s", "go", "d ac0 0", removal, "save scenario r.toml")
    Path("program.sr").write_text(Path("program.sr").read_text().replace("101", "132"))
    assert "replays it" in said and not run_scenario("r.toml").passed


def test_recording_the_past_keeps_the_future(program):
    sitting = program(WRITER.format("PTP"))
    assert "replays it" in sitting("go", "d X 132", "go", "back 6", "save scenario r.toml")
    sitting("present")
    assert sitting.machine.punched == b"AZ"
