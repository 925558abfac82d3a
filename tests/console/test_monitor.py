from pathlib import Path

import pytest

from nova.console.monitor.table import COMMANDS, find
from nova.console.workbench.guided import keys_of
from nova.errors import InputError, NovaError, RunError
from nova.lab.scenario.runner import run_scenario
from tests.console.programs import COUNTER, EXAMPLE_1

DOCS = Path(__file__).resolve().parents[2] / "docs"
PUNCHER = "GO: INC 0,0\nDOAS 0,PTP\nSKPDN PTP\nJMP .-1\nHALT\nJMP GO"


def test_abbreviations_are_simh_s():
    short = "e d s g c ru r b br nobr at det sa rest l q exit sh ex dep cont"
    assert " ".join(find(word).name for word in short.upper().split()) == (
        "examine deposit step go continue run reset boot break nobreak attach detach save "
        "restore load quit quit show examine deposit continue"
    )


def test_every_command_is_in_the_manual():
    manual = (DOCS / "debugger.md").read_text()
    assert [command.name for command in COMMANDS if f"`{command.name}" not in manual] == []


@pytest.mark.parametrize(
    ("commands", "shown"),
    [
        (["d 400-402 7", "e 400:401,403"], "400:\t000007\n401:\t000007\n403:\t000000"),
        (["d 400 -1", "e -d 400/1"], "400:\t65535"),
        (["d -h 400 ff", "e 400 ; a comment"], "400:\t000377"),
        (["d 400 LDA 0,.+2", "e 400", "e -m 400"], "400:\t020402\n400:\tLDA 0,.+2"),
        (["d -m 400 JSR @MXADD", "e 400"], "400:\t006350"),
        (['d 400 "AB', "d 401 'C", "e -c 400", "e -a 401"], "400:\tAB\n401:\tC"),
        (["d -f @A/2 -1.25", "e -f @A+2", "e 502"], "502:\t-1.250000E+00\n502:\t140424"),
        (["d ac0,ac1 5", "d c 1", "e AC1,C,PC"], "AC1:\t000005\nC:\t1\nPC:\t02700"),
        (["d ptr pos 19", "e PTR POS"], "POS:\t19"),
        (["e START-154"], "2700:\t006005"),
        (["d ac1:ac2 5", "assert cpu ac2=5", "e ac0-ac1"], "AC0:\t000000\nAC1:\t000005"),
        (['echo "a; b"', "echo a; b"], "a; b\na"),
        (["eval 10.+2"], "000014\t12."),
    ],
)
def test_examine_and_deposit(package, commands, shown):
    assert package(*commands) == shown


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("exmine 4", "did you mean 'examine'"),
        ("e", "name an address"),
        ("e 9", "bad address"),
        ("e 410-400", "empty"),
        ("e -z 4", "unknown switch"),
        ("e -f 77777", "beyond"),
        ("e ptr nosuch", "no register"),
        ("d 400", "a place and a value"),
        ("d 400,AC0,C 2", "at most 1"),
        ("d 400 LDA 7,0", "bad instruction"),
        ("d -f 400 1e99", "range"),
        ("d -f 400 1e999", "finite"),
        ("d FAC0 1", "not changed"),
        ("step 0", "not a count"),
        ("run BEGN", "did you mean 'BEGIN'"),
        ("go 400 until", "until"),
        ("b 400", "br"),
        ("boot ptr", "no tape"),
        ("break 400 if __import__('os')", "bad condition"),
        ("break 400 if AC0 ==", "bad condition"),
        ("break 400; explode", "unknown command"),
        ("nobreak 400", "no breakpoint"),
        ("load junk", "junk"),
        ("load wrong.sr", "wrong.sr, line 2"),
        ("load .", "not an ordinary file"),
        ("attach ptr nosuch", "no such file"),
        ("attach ptp no/folder", "folder does not exist"),
        ("restore junk", "not a snapshot"),
        ("play junk", "junk"),
        ("save " + "x" * 300, "cannot write"),
        ("save scenario /", "cannot write"),
        ("save punch out", "nothing has been punched"),
        ("send 3", "in quotes"),
        ("set cpu 3k", "memory must be"),
        ("set cpu 4k,nova3", "cannot set 'cpu nova3'"),
        ("set", "set takes"),
        ("load -i package", "unknown switch"),
        ("expect R", "in quotes"),
        ('expect "R" explode', "unknown command"),
        ("back stage", "no stage"),
    ],
)
def test_a_bad_command_names_its_cause_and_changes_nothing(package, command, cause):
    Path("junk").write_bytes(b"\1\2\3" * 50)
    Path("wrong.sr").write_text("0\nJMP NOWHERE\n.END")
    before = package.machine.snapshot()
    with pytest.raises(InputError, match=cause):
        package(command)
    assert package.machine.snapshot() == before and not package.workbench.traps


@pytest.mark.parametrize(
    ("trap", "total"),
    [
        ("break BUMP", 0),
        ("break BUMP[3]", 2),
        ("break BUMP if AC0 == 1", 1),
        ("br bump if left<2 && ac0&2 != 0 || total > 7", 2),
        ("break BUMP if AC0 > [LEFT]", 2),
        ("watch TOTAL", 1),
        ("watch TOTAL if TOTAL >= 2", 2),
    ],
)
def test_traps_stop_where_they_should(program, trap, total):
    sitting = program(COUNTER)
    assert "point" in sitting(trap, "go") and sitting.machine.examine("TOTAL") == total


def test_a_breakpoint_carries_out_its_commands(program):
    said = program(COUNTER)("break BUMP;e ac0;c", "go")
    assert [line[-1] for line in said.splitlines() if line.startswith("AC0")] == ["0", "1", "2"]
    assert "HALT instruction" in said


def test_a_breakpoint_on_a_floating_instruction(package):
    said = package(f'send "{EXAMPLE_1}"', "break SUBONE+3 if FAC0 > 1.5", "go")
    assert said.startswith("Breakpoint, FPC: 02257") and "FSUB" in said
    package("assert FAC0 > 1.5")
    with pytest.raises(RunError, match="assertion failed"):
        package("assert FAC0 <= 1.5")


def test_next_steps_over_a_call_and_list_shows_the_source(program):
    sitting = program(COUNTER)
    assert "DSZ LEFT" in sitting("next 2") and sitting.machine.examine("TOTAL") == 1
    assert "; three times" in sitting("list")


def test_next_keeps_out_of_the_interpreter(package):
    package(f'send "{EXAMPLE_1}"', "go until SUBONE")
    statements = [package("next").split("  ")[-1].split()[0] for _ in range(7)]
    assert statements == ["FLDA", "FLDA", "FSUB", "FSTA", "FIC2", "FEXT", "ISZ"]


def test_the_error_is_the_one_that_the_simulator_prints(package):
    package(f'send "{EXAMPLE_1}"', 'go until "PARAMS"')
    errors = [point.error for point in package.workbench.estimation.curve.points]
    assert len(errors) == 19 and errors[3] == pytest.approx(0.3315584e-08, rel=1e-5)
    assert "agrees to the bit" in package("show estimate")


def test_a_changed_estimate_is_seen_to_differ(package):
    package(f'send "{EXAMPLE_1}"', "stage 5", "d -f @A 2", "stage")
    assert "DIFFERS: stage 6, A[1,1]" in package("show estimate")


def test_runs_are_bounded_exactly(program):
    sitting = program("GO: INC 0,0\nJMP GO")
    with pytest.raises(RunError, match="limit of 1,001"):
        sitting("set limit 1001", "go")
    assert sitting.machine.instructions == 1001


def test_do_has_arguments_and_a_nesting_limit(empty):
    Path("outer").write_text("; a comment\n\ndo inner 17\ndo loop\n")
    Path("inner").write_text("d 400 %1\r\n")
    Path("loop").write_text("echo\ndo loop\n")
    with pytest.raises(NovaError, match=r"^loop, line 2: loop: .*nested 10 deep"):
        empty("do outer")
    assert empty.machine.examine(0o400) == 0o17 and empty.monitor.depth == 0


@pytest.mark.parametrize("command", ["save", "save paper", "save scenario", "attach ptp"])
def test_an_input_is_never_overwritten(program, command):
    sitting = program(COUNTER)
    with pytest.raises(InputError, match="also an input"):
        sitting(f"{command} ./program.sr")
    assert "BUMP" in Path("program.sr").read_text()


def test_saving_tears_the_tape_off(program):
    sitting = program(PUNCHER)
    sitting("go", "go", 'save punch "a; b"', "go", "attach ptp c", "go", "detach ptp", "go")
    assert (Path("a; b").read_bytes(), Path("c").read_bytes()) == (b"\1\2", b"\3\4")
    assert sitting.monitor.outputs.unsaved == 1
    sitting("save scenario halts.toml")
    assert run_scenario("halts.toml").passed


def test_save_and_restore(package, empty):
    package('send "34"', "go", "save kept")
    empty("restore kept", 'send "20 6011"', "go")
    assert "PARAMS" in empty.machine.printed and empty.workbench.estimation.last.number == 19


@pytest.mark.parametrize("commands", [["boot ptr program.sr"], ["at ptr program.sr", "b ptr"]])
def test_boot_reads_a_tape_through_the_loader(program, empty, commands):
    total = program(COUNTER).machine.address("TOTAL")
    assert "HALT" in empty(*commands) and empty.machine.examine(total) == 3


def test_set_refits_a_machine_until_it_has_run(package):
    package("d sr 7", "att -r ptr0 package", "set cpu 4k,mdv", "set rtc 50hz", "set ptr enabled")
    said = package("show conf")
    assert "4K, with multiply" in said and "50 Hz" in said and "package at byte 0" in said
    package("reset -p", 'send "3"', "run -q", "set cpu 4k", "save scenario small.toml")
    assert package.machine.switches == 7 and "S =" in package.machine.printed
    assert run_scenario("small.toml").passed
    with pytest.raises(InputError, match="before it first runs"):
        package("set cpu 8k")


def test_memory_is_not_taken_from_under_a_program(empty):
    with pytest.raises(InputError, match="beyond"):
        empty("d 20000 1", "set cpu 4k")
    assert empty.machine.examine(0o20000) == 1


def test_expect_answers_each_text_in_turn(package):
    rules = 'expect "R =" send "3"; go', 'expect "S ="; send "4";c', 'expect "SAMPLES?" e R,S'
    said = package(*rules, "go").splitlines()
    assert said[0].startswith("Printed") and [line[-1] for line in said[1:]] == ["3", "4"]
    assert "Waiting" in package('expect "COPY?"', "noexpect", 'send "20 "', "go")


def test_the_punch_s_file_is_whole_after_the_user_stops_a_run(program):
    sitting = program("GO: DOAS 0,PTP\nJMP GO")
    sitting("attach ptp kept")
    next(job := sitting.monitor.execute("go"))
    job.close()
    assert Path("kept").read_bytes() == sitting.machine.punched != b""


def test_going_back_loses_no_punched_tape(program):
    sitting = program(PUNCHER)
    sitting("go", "go", "back 1000000")
    assert not sitting.machine.punched and sitting.monitor.outputs.unsaved == 2
    sitting("present", "attach ptp kept", "go", "back 1000000")
    assert Path("kept").read_bytes() == b"\1\2\3"


@pytest.mark.parametrize("name", ["boot", "online", "paper-tape"])
def test_the_user_types_a_scenario_and_its_other_steps_are_done(package, empty, name):
    assert "passed" in package(f"play {name}")
    empty(f"setup {name}", "go", "back 1000000000", "forget")  # they are done again
    empty(f'send "{keys_of(empty.workbench.scenario)}"', "go", "save scenario typed.toml")
    assert empty.machine.printed == package.machine.printed
    assert run_scenario("typed.toml").passed


@pytest.mark.parametrize("name", ["MXMPY", "mxadd", ".START", "DATIN"])
def test_a_breakpoint_on_a_pointer_stops_where_it_leads(package, name):
    routine = package.machine.examine(name.upper())
    said = package(f'send "{EXAMPLE_1}"', f"break {name}", "go")
    assert "is a pointer" in said and "Breakpoint" in said and package.machine.pc == routine
    package(f"nobreak {name}", "back 5")
    assert not package.workbench.traps
    assert "Reached" in package(f"go until {name}") and package.machine.pc == routine


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("break J", "watch J"),
        ("break CTHR", "watch CTHR"),
        ("break A", "holds data"),
        ("break 352", "@352 is where it leads"),
        ("watch A", "watch -f @A"),
    ],
)
def test_a_trap_that_will_never_spring_says_so(package, command, advice):
    assert advice in package(command)
    assert (
        package("break START", "break @MXMPY", "break SUBONE+3", "watch J", "break 400-410") == ""
    )
