import pytest

from nova.running.faults import STORM_WARNING, FaultReporter, storm_length
from tests.machine.building import ECHO_BY_INTERRUPT, after, machine_with

WAIT = "SKPBZ TTO\nJMP .-1"


def faults(source, **settings):
    return FaultReporter(after(source, **settings)).fresh()


def sending(text, *devices):
    sends = "\n".join(f"DOAS 0,{device}\nSKPBZ {device}\nJMP .-1" for device in devices)
    return "\n".join(f"LDA 0,.+2\nJMP .+2\n'{char}'\n{sends}" for char in text)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("DOAS 0,LPT\nDOAS 0,LPT", "17 (LPT) is lost"),
        ("DOB 2,DACV", "DOB 2,DACV at 00400"),
        ("DOA 0,56\nNIOS 56", "device 56 is lost"),
        ("DIA 0,ADCV", "21 (ADCV) is always zero"),
        ("NIOS CDR\nDIA 0,CDR\nMOV# 0,0,SZR\nHALT", "16 (CDR) is always zero"),
        ("DIA 0,CDR\nMOV# 1,1,SZR\nHALT", "always zero"),
        ("DIA 0,51", "part of the bench"),
        ("MUL\nDIV", "--mul-div"),
        ("DIV", "DIV at 00400"),
        ("075401", "PSHA (075401) at 00400"),
        ("062601", "Nova 3"),
        ("064401", "Nova 4"),
        ("DOAS 0,TTO\nDOAS 0,TTO", "output to TTO while it is busy"),
        ("DOAS 0,PTP\nDOA 0,PTP\nNIOS PTP", "DOA 0,PTP at 00401"),
        ("NIOS PTR\nDIA 0,PTR", "input from PTR while it is busy"),
        (sending("OK", "TTO", "LPT"), "is lost"),
        (sending("ON THE PAPER", "TTO") + "\n" + sending("NOT ON IT AT ALL", "LPT"), "is lost"),
        (sending("FOR ALL PRINTERS", "TTO", "LPT") + "\nDOA 0,PLT", "15 (PLT)"),
    ],
)
def test_a_fault_is_told_once(source, words):
    reporter = FaultReporter(after(source))
    (message,) = reporter.fresh()
    assert words in message
    assert reporter.fresh() == []


@pytest.mark.parametrize(
    "source",
    [
        "SKPBZ LPT\nHALT\nNIOC LPT\nNIOS DKP",
        "DIA 2,MTA\nMOV# 2,2,SZR\nHALT",
        "DOA 0,0\nDIA 0,0",
        "DICP 0,MDV",
        f"DOAS 0,TTO\n{WAIT}\nDOAS 0,TTO",
        "DOAS 0,TTO\nIORST\nDOAS 0,TTO",
        "DOAS 0,TTO\nDIA 0,TTO",
        sending("FOR ALL PRINTERS", "LPT", "TTO") + "\nDOAS 1,35",
    ],
)
def test_probes_and_sound_programs_draw_no_warning(source):
    machine = machine_with(f"{source}\nHALT")
    reporter = FaultReporter(machine)
    while machine.run(max_seconds=0.03).reason != "halt":
        assert reporter.fresh(running=True) == []
    assert reporter.fresh() == []


def test_the_option_silences_mul_but_not_the_nova_3():
    assert faults("MUL\nDIV", multiply_divide=True) == []
    assert "Nova 3" in faults("061001", multiply_divide=True)[0]


def test_a_device_left_busy_by_a_halt_is_no_fault():
    machine = after("DOAS 0,TTO\nHALT\nDOAS 0,TTO")
    machine.run()
    assert (machine.printed, FaultReporter(machine).fresh()) == ("\0\0", [])


def interrupted(handler, main="JMP ."):
    machine = machine_with(f"NIOS RTC\nINTEN\n{main}\nH: {handler}\nINTEN\nJMP @0\n.LOC 1\nH")
    machine.run(max_seconds=0.2)
    return machine


@pytest.mark.parametrize("handler", ["MOV 0,0", "INC 0,0", "INTA 0\nNIOC TTO"])
def test_an_interrupt_that_is_never_cleared_is_named(handler):
    (message,) = FaultReporter(interrupted(handler)).fresh()
    assert "RTC (device 14) is never cleared" in message


def test_interrupts_that_are_served_or_let_the_program_go_on_are_no_storm():
    machine = machine_with(ECHO_BY_INTERRUPT)
    machine.run(max_seconds=STORM_WARNING / 8, wait=True)
    assert machine.examine("TICKS") > STORM_WARNING
    assert storm_length(machine) <= 1
    # Here Done stays set too, but the program goes on between the interrupts.
    machine = machine_with(
        "NIOS RTC\nL: INTEN\nINC 0,0\nINTEN\nINC 0,0\nJMP L\nH: ISZ 100\nJMP @0\n.LOC 1\nH"
    )
    machine.run(max_seconds=0.2)
    assert machine.examine(0o100) > STORM_WARNING
    assert storm_length(machine) <= 1
