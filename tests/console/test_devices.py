from pathlib import Path

import pytest

from nova.errors import InputError
from nova.lab.scenario.runner import run_scenario

COPY = "GO: SKPDN TTI\nJMP GO\nDIAS 0,TTI\nDOAS 0,LPT\nSKPBZ LPT\nJMP .-1\nJMP GO"


def test_a_tape_goes_to_the_printer_s_file_and_is_recorded(program):
    Path("in.txt").write_text("AB\nC")
    sitting = program(COPY)
    assert "4 bytes of tape" in sitting("attach tti in.txt", "attach lpt out.txt", "show devices")
    sitting("go", "back 40000")
    assert len(sitting.machine.line_printer.paper) < 4
    assert Path("out.txt").read_bytes() == b"AB\rC"
    sitting("present", "save scenario s.toml", "detach all")
    assert Path("out.txt").read_bytes() == b"AB\rC"
    assert not sitting.machine.has_line_printer
    assert "line_printed" in Path("s.toml").read_text()
    assert run_scenario("s.toml").passed


def test_the_printer_s_file_replaces_no_other(program):
    Path("in.txt").write_text("A")
    sitting = program(COPY)
    sitting("attach tti in.txt", "attach ptp out")
    for name in "in.txt", "out":
        with pytest.raises(InputError, match="will not write"):
            sitting(f"attach lpt {name}")
    assert not sitting.machine.has_line_printer


def test_a_fault_is_told_once_however_often_it_is_replayed(program):
    sitting = program(COPY)
    assert "attach lpt FILE" in sitting('send "A"', "go")
    assert "LPT" not in sitting("back 1000000", "go")


def test_a_run_stops_at_an_interrupt_that_is_never_cleared(program):
    sitting = program("GO: NIOS RTC\nINTEN\nJMP .\nH: INTEN\nJMP @0\n.LOC 1\nH")
    said = sitting("go")
    assert "RTC (device 14)" in said
    assert "An interrupt is never cleared, PC" in said
