import shutil
from pathlib import Path

import pytest

from nova import InputError, Machine
from nova.lab.scenario import run_scenario
from nova.machine import snapshot
from nova.machine.typist import MAX_TELETYPE_TAPE
from tests.machine.building import machine_with

STORED = Path(__file__).parents[1] / "fixtures" / "scenario-v1-devices"
TO_PUNCH = "L: SKPDN TTI\nJMP L\nDIAS 0,TTI\nDOAS 0,PTP\nSKPDN PTP\nJMP .-1\nJMP L"


def read(tape, **settings):
    machine = machine_with(TO_PUNCH, **settings)
    machine.typist.mount(tape)
    assert machine.run().reason == "key"
    return machine


@pytest.mark.parametrize("parity", ["none", "even", "mark"])
def test_every_byte_passes_whole_at_the_teletype_s_speed(parity):
    machine = read(bytes(range(256)), parity=parity)
    assert machine.punched == bytes(range(256))
    assert 25.5 < machine.seconds < 26


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_text_file_is_punched_as_if_typed(encoding):
    assert read("AC\n".encode(encoding), parity="even").punched == b"A\xc3\x8d"
    assert read("A\r\nB\n".encode(encoding)).punched == b"A\r\nB\r"


def test_bad_tapes_are_refused():
    with pytest.raises(InputError, match="no key for 'é'"):
        Machine().typist.mount("10 REM A CAFé\n".encode())
    with pytest.raises(InputError, match="too long"):
        Machine().typist.mount(bytes(MAX_TELETYPE_TAPE + 1))


def test_tape_takes_its_turn_but_a_pressed_key_goes_ahead():
    machine = machine_with(TO_PUNCH)
    machine.type("1")
    machine.typist.mount(b"old")
    machine.typist.mount(b"\xb3")
    machine.type("4")
    machine.press("2")
    machine.run()
    assert machine.punched == b"12\xb34"


def test_starting_the_reader_is_enough():
    machine = machine_with("NIOS TTI\nL: INC 1,1,SZR\nJMP L\nDIA 0,TTI\nHALT")
    machine.typist.mount(b"\xfe\x01")
    machine.run()
    assert (machine.accumulators[0], machine.typist.tape_left) == (0xFE, b"\x01")


@pytest.mark.parametrize(("mask", "source"), [("177767", 0o17), ("1B12", 0)])
def test_the_line_printer_interrupts_unless_bit_12_is_masked(mask, source):
    machine = machine_with(
        f"LDA 0,M\nMSKO 0\nLDA 0,C\nDOAS 0,LPT\nSKPBZ LPT\nJMP .-1\nINTA 1\nHALT\nM: {mask}\nC: 212"
    )
    machine.connect_line_printer()
    machine.run()
    assert (machine.accumulators[1], machine.line_printer.paper) == (source, b"\n")
    assert machine.seconds == pytest.approx(0.1, abs=1e-3)


def test_a_snapshot_brings_or_takes_away_the_line_printer():
    machine, without = Machine(), Machine().snapshot()
    machine.restore(STORED / "copying.snapshot")
    before = machine.snapshot()
    with pytest.raises(InputError):
        machine.restore({**without, "bus": {}})
    assert machine.snapshot() == before
    machine.restore(without)
    assert (machine.snapshot(), machine.line_printer.paper) == (without, b"")


def test_the_stored_snapshot_opens_whole_and_runs_on():
    machine, stored = Machine(), STORED / "copying.snapshot"
    machine.restore(stored)
    again = snapshot.encode(machine.snapshot())
    assert snapshot.decode(again, "") == snapshot.decode(stored.read_bytes(), "")
    assert machine.line_printer.busy
    machine.run()
    assert (machine.instructions, machine.cpu.time) == (185_712, 650_051_100)


@pytest.mark.parametrize("name", ["devices.toml", "restore.toml", "set-up.toml"])
def test_the_stored_scenarios_pass(name):
    outcome = run_scenario(STORED / name)
    assert outcome.passed, outcome
    assert "output to device 15" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "failure"),
    [
        ('["device 15"]', "[]", "an unexpected warning: output to device 15"),
        (">OK", ">NO", "was not printed"),
        ("line_printer = true,", "", "line_printer = true connects"),
    ],
)
def test_the_checks_can_fail(tmp_path, old, new, failure):
    shutil.copy(STORED / "copy.sr", tmp_path)
    (tmp_path / "s.toml").write_text((STORED / "devices.toml").read_text().replace(old, new))
    assert failure in str(run_scenario(tmp_path / "s.toml").failures)


def test_a_scenario_ends_at_an_interrupt_that_is_never_cleared(tmp_path):
    source = ".LOC 1\nH\n.LOC 400\nS: NIOS PTP\nINTEN\nJMP .\nH: INTEN\nJMP @0\n.END S"
    (tmp_path / "p.sr").write_text(source)
    (tmp_path / "s.toml").write_text('version = 1\ntapes = "p.sr"\ncheck = { stop = "halt" }')
    outcome = run_scenario(tmp_path / "s.toml")
    assert "PTP (device 13) is never cleared" in outcome.failures[0].message
    assert outcome.measures["instructions"] < 10**6
