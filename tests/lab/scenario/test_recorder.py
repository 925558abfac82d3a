import random
import shutil
import warnings

import pytest

from nova import InputError, Machine, Reason
from nova.builtin import SCENARIOS
from nova.lab.scenario.actions import loose_action
from nova.lab.scenario.catalogue import open_scenario
from nova.lab.scenario.player import Player
from nova.lab.scenario.recorder import Recorder
from tests.lab.scenario.writing import write


def do(recorder, key, value):
    recorder.do_action(loose_action(key, value), warnings.warn)


def replay(path):
    player = Player(open_scenario(path))
    player.advance()
    assert player.outcome.passed, player.outcome
    return player.machine


@pytest.mark.parametrize("seed", range(6))
def test_an_erratic_operator_is_replayed_to_the_same_state(tmp_path, seed):
    chance, machine = random.Random(seed), Machine(model="800", memory_k=4)
    recorder = Recorder(machine)
    do(recorder, "load", SCENARIOS / "interrupts.sr")
    machine.add_breakpoint(machine.address("SERVE"), lambda: chance.random() < 0.5)
    deeds = [
        ("press", "Q"),
        ("words", {"KEY": 0, "TENTHS": 1}),
        ("registers", {"AC2": 5, "CARRY": 1}),
        ("words", {"0": "WATCH"}),
        ("registers", {"ION": 0}),
        ("switches", "123"),
        ("reset", True),
        ("start", "START"),
        ("start", "START"),
    ]
    for _ in range(40):
        limit = chance.choice([{"max_instructions": 7}, {"max_seconds": chance.random() / 3}])
        if machine.run(**limit).reason is Reason.HALT:
            recorder.mark()
            do(recorder, "start", "START")
        if chance.random() < 0.6:
            do(recorder, *chance.choice(deeds))
    recorder.save(tmp_path / "erratic.toml")
    again = replay(tmp_path / "erratic.toml")
    assert (again.seconds, again.instructions) == (machine.seconds, machine.instructions)
    assert again.read_words(0, 4096) == machine.read_words(0, 4096)


@pytest.mark.parametrize("name", ["boot", "store-first", "copy-answers"])
def test_a_guided_start_is_recorded(tmp_path, name):
    player = Player(open_scenario(name), recorder=True)
    player.advance()
    do(player.recorder, "send", "2")
    player.machine.run()
    player.recorder.save(tmp_path / "more.toml", title='A "title"\x1b', same_bits=True)
    assert replay(tmp_path / "more.toml").printed == player.machine.printed
    assert open_scenario(tmp_path / "more.toml").title == 'A "title"\x1b'


def test_a_recording_moves_with_its_files_and_notices_a_change(tmp_path, monkeypatch, cli):
    (tmp_path / "old" / "tests").mkdir(parents=True)
    write(tmp_path / "old", "")
    monkeypatch.chdir(tmp_path / "old")
    recorder = Recorder(Machine())
    do(recorder, "load", "greeter.sr")
    recorder.machine.run()
    with pytest.raises(InputError, match="it is also an input"):
        recorder.save("greeter.sr")
    recorder.save("tests/hi.toml")
    monkeypatch.chdir(tmp_path)
    shutil.move("old", "new")
    assert replay("new/tests/hi.toml").printed == "HI"
    source = tmp_path / "new" / "greeter.sr"
    source.write_text(source.read_text().replace('"I', '"O'))
    assert "-HI\n          +HO" in cli("regress", "new/tests").stdout


def test_what_is_refused_or_rewound_is_not_recorded(tmp_path):
    machine = Machine()
    recorder = Recorder(machine)
    do(recorder, "load", SCENARIOS / "interrupts.sr")
    with pytest.raises(InputError, match=r"^bad address 'NOWHERE'"):
        do(recorder, "words", {"KEY": 1, "NOWHERE": 1})
    assert machine.examine("KEY") == 0
    machine.run(max_seconds=2)
    state, length = machine.snapshot(), len(recorder)
    machine.run(max_seconds=1)
    do(recorder, "words", {"KEY": 1})
    machine.restore(state)
    recorder.truncate(length)
    machine.run(max_seconds=1.5)
    recorder.save(tmp_path / "a.toml")
    assert replay(tmp_path / "a.toml").printed == "..."


def test_a_file_on_another_drive_keeps_its_whole_path(tmp_path, monkeypatch):
    def relpath(*_paths):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    recorder = Recorder(Machine())
    do(recorder, "load", SCENARIOS / "interrupts.sr")
    with monkeypatch.context() as patch:
        patch.setattr("os.path.relpath", relpath)
        recorder.save(tmp_path / "far.toml")
    assert replay(tmp_path / "far.toml").pc == recorder.machine.pc
