"""The interpreter's instructions, and what the host sees of it."""

import random

import pytest

from estimators.tapp.arithmetic import DIVISION_BY_ZERO, OVERFLOW, UNDERFLOW
from nova import Machine
from nova.builtin import TAPES
from nova.floats import decode, encode
from nova.machine.stop import Reason
from nova.running import interpreter
from tests.firmware.floating import (
    OUT,
    X,
    Y,
    Z,
    accumulator_bits,
    clear_flags,
    interpreter_program,
    machine_for,
    run,
)

PI = encode(3.14159)
DIVIDE = "FETR | FLDA 0,X | FLDA 1,Y | FDIV 1,0 | FEXT"


@pytest.mark.parametrize("tape", interpreter.TAPES)
def test_the_tape_keeps_to_its_place_and_does_not_start(tape):
    program = interpreter_program(tape)
    code = interpreter.addresses(Machine())  # with no tape loaded, that of either
    assert set(program.image.words) <= {4, 5, 0o42, *code}
    assert code.start == 0o5600 < code.stop <= 0o7600
    assert program.image.start is None
    assert {name[:3] for name in program.symbols.values} == {"FP.", "FW.", "FK.", "FA."}


def test_it_writes_only_its_work_area_wherever_that_is():
    machine = machine_for("FETR | FDFC 0 | FMPY 0,0 | FDIV 0,0 | FADD 0,0 | FFDC 0 | FEXT")
    machine.deposit(7, 0o3000)
    machine.deposit(0o3000, *[0o125252] * 0o100)
    before = machine.read_words(0, 4096)
    machine.type("-1.2345678901234567E-05 ")
    run(machine)
    changed = {at for at, word in enumerate(machine.read_words(0, 4096)) if word != before[at]}
    assert changed - set(range(0o3000, 0o3100)) == {0o42, machine.address("BACK")}
    assert machine.printed.endswith(" +.2000000E+01")
    assert interpreter.flags(machine) == 0


@pytest.mark.parametrize(
    ("setup", "address", "data"),
    [
        ("", "X", ""),
        ("", "AHEAD", "AHEAD: 3.14159"),
        ("JMP .+3 | BEHIND: 3.14159", "BEHIND", ""),
        ("LDA 2,P", "177,2", "P: X-177"),
        ("LDA 2,P", "-200,2", "P: X+200"),
        ("LDA 2,P", "0,2", "P: @X"),  # bit 0 of an index is no indirection
        ("", "@P", "P: X"),
        ("", "@P", "P: @Q | Q: @R | R: X"),
        ("LDA 2,P", "@1,2", "P: . | X"),
        ("", "@21", ".LOC 21 | X-1"),
        ("", "@P", "P: @31 | .LOC 31 | X+1"),
    ],
)
def test_addressing(setup, address, data):
    assert run(machine_for(f"{setup} | FETR | FLDA 1,{address} | FSTA 1,Z | FEXT", data), PI) == PI


def test_an_endless_indirect_chain_is_the_processors():
    stop = machine_for("FETR | FLDA 0,@P", "P: @P").run()
    assert stop.reason is Reason.INDIRECTION


def test_accumulators_last_from_entry_to_entry():
    machine = machine_for("FETR | FLDA 3,X | FIC2 | FEXT | FETR | FSTA 3,Z | FMPY 3,3 | FEXT")
    machine.accumulators = 0o123, 0o177777, 0o177777, 0
    assert run(machine, PI) == PI
    assert machine.accumulators[:3] == (0o123, 0o177777, 1)


def test_fini_clears_the_floating_accumulators():
    machine = machine_for("FETR | FLDA 0,X | FLDA 3,X | FEXT | FINI")
    run(machine, PI)
    assert accumulator_bits(machine) == [0] * 4


def test_loops_and_subroutines():
    machine = machine_for(
        "FETR | LOOP: FJSR MORE | 1.5 | FDSZ DOWN | FJMP LOOP | FISZ UP | FJMP LOOP"
        "| FSTA 0,Z | FEXT",
        "DOWN: 3 | UP: -1 | MORE: FLDA 1,0,3 | FADD 1,0 | FIC3 | FJMP 0,3",
    )
    assert run(machine) == encode(4.5)


def test_a_jump_through_an_index_with_bit_0_set():
    machine = machine_for("LDA 2,P | FETR | FJMP 0,2 | FIC2 | ON: FEXT", "P: @ON")
    run(machine)
    assert machine.accumulators[2] == machine.examine("P")


@pytest.mark.parametrize(
    ("name", "results"),
    [
        ("FMOV", (3, -1, 0)),
        ("FNEG", (-3, 1, 0)),
        ("FPOS", (3, 1, 0)),
        ("FMNS", (-3, -1, 0)),
        ("FHLV", (1.5, -0.5, 0)),
    ],
)
def test_operations_on_one_number(name, results):
    machine = machine_for(f"FETR | FLDA 3,X | FLDA 1,Y | {name} 3,1 | FSTA 1,Z | FEXT")
    for value, result in zip((3, -1, 0), results, strict=True):
        assert run(machine, encode(value), PI) == encode(result)
        assert interpreter.accumulators(machine)[3].value == value


@pytest.mark.parametrize("no_load", ["", "#"])
@pytest.mark.parametrize(
    ("skip", "skipped"),
    [
        ("0", []),
        ("FSGT", [1]),
        ("FSLT", [-1]),
        ("FSNR", [-1, 1]),
        ("FSZR", [0]),
        ("FSGE", [0, 1]),
        ("FSLE", [-1, 0]),
        ("FSKP", [-1, 0, 1]),
    ],
)
def test_skips(skip, skipped, no_load):
    machine = machine_for(
        f"SUB 2,2 | FETR | FLDA 0,X | FLDA 1,Y | FSUB{no_load} 1,0,{skip} | FIC2 | FSTA 0,Z | FEXT"
    )
    for difference in -1, 0, 1:
        kept = run(machine, encode(5 + difference), encode(5))
        assert kept == encode(5 + difference if no_load else difference)
        assert machine.accumulators[2] == (0 if difference in skipped else 2)


def test_floating_an_integer():
    machine, rng = machine_for("FETR | FFLO X | FEXT"), random.Random(1)
    randoms = [rng.randint(-(2**bits), 2**bits - 1) for bits in range(32) for _ in range(5)]
    for integer in 0, 1, -1, 65536, -65536, 2**31 - 1, -(2**31), *randoms:
        run(machine, integer % 2**32)
        assert machine.read_float_words(X) == [encode(integer)]


def test_fixing_goes_toward_zero_and_stops_at_the_ends():
    machine, rng = machine_for("FETR | FFIX X | FEXT"), random.Random(2)
    randoms = [rng.uniform(-1, 1) * 2**bits for bits in range(-3, 36) for _ in range(5)]
    for value in 0, -0.9, 1e-70, -65536, 2**31, -(2**31), -(2**31) - 256, 1e70, -1e70, *randoms:
        clear_flags(machine)
        run(machine, encode(value))
        whole = int(decode(encode(value)))
        nearest = min(max(whole, -(2**31)), 2**31 - 1)
        assert machine.read_float_words(X) == [nearest % 2**32], value
        assert interpreter.flags(machine) == (0 if nearest == whole else OVERFLOW)


@pytest.mark.parametrize(
    "word",
    [0o064100, 0o070100, 0o063077 | 0o4000, 0o114000, 0o160000, 0o100001, 0o120010, 0o103400,
     0o103100, 0o103020, 0o100020],
)  # fmt: skip
def test_an_unknown_word_halts_and_can_be_passed(word):
    machine = machine_for(f"FETR | FLDA 0,X | BAD: {word:o} | FSTA 0,Z | FEXT")
    machine.write_float_words(X, [PI])
    stop = machine.run()
    assert stop.address == 0o5600
    found = interpreter.unknown_word(machine, stop)
    assert found == (word, machine.address("BAD"))
    assert f"{word:06o} at 01004" in str(found)
    assert interpreter.unknown_word(machine, machine.run()) is None
    assert machine.read_float_words(Z) == [PI]


def test_running_into_the_halt_is_no_unknown_word():
    machine = machine_for("FETR | FEXT | JMP @P", "P: 5600")
    stop = machine.run()
    assert stop.address == 0o5600
    assert interpreter.unknown_word(machine, stop) is None


def test_flags_outlast_fini_until_they_are_cleared_or_the_tape_is_loaded():
    machine = machine_for(DIVIDE + "| FINI")
    for x, y in (1, 0), (1e70, 1e-70), (1e-70, 1e70), (1, 0), (1, 1):
        run(machine, encode(x), encode(y))
    assert interpreter.flags(machine) == OVERFLOW | UNDERFLOW | DIVISION_BY_ZERO
    assert [text.split(":")[0] for text in interpreter.flag_messages(machine)] == [
        "floating-point overflow",
        "floating-point division by zero",
        "floating-point underflow",
    ]
    clear_flags(machine)
    assert interpreter.flag_messages(machine) == []
    run(machine, PI, 0)
    assert interpreter.flags(machine) == DIVISION_BY_ZERO
    machine.load("interpreter")
    assert interpreter.flags(machine) == 0
    run(machine, PI, PI)
    assert interpreter.flags(machine) == 0


def test_flags_are_seen_without_fini():
    machine = machine_for(DIVIDE)
    machine.pc = "AGAIN"
    machine.run()
    assert interpreter.flags(machine) == DIVISION_BY_ZERO


def test_it_is_recognised_without_symbols_and_only_when_there():
    machine = Machine(memory_k=4)
    machine.deposit(0, *[0o7777] * 4096)
    machine.pc = interpreter.fetch_address()
    assert not interpreter.is_loaded(machine) and not interpreter.is_inside(machine)
    assert interpreter.flags(machine) == 0 and set(machine.read_words(0, 4096)) == {0o7777}
    machine.load((TAPES / "interpreter.ab").read_bytes())
    assert interpreter.is_loaded(machine) and interpreter.is_inside(machine)
    assert interpreter.flags(machine) == 0


def test_the_fetch_is_reached_once_before_each_floating_instruction():
    machine = machine_for(
        "FETR | FIRST: FLDA 0,X | FMOV 0,1,FSKP | FIC2 | FJMP .+2 | FIC2 | FFDC 0 | FIC2 | FEXT"
    )
    machine.write_floats(X, [2.5])
    machine.accumulators = 7, 8, Y, OUT
    seen = []
    while machine.step().reason is not Reason.HALT:
        if machine.pc == interpreter.fetch_address():
            seen.append(interpreter.floating_pc(machine) - machine.address("FIRST"))
    assert seen == [0, 1, 3, 5, 6, 7]
    assert machine.accumulators[:3] == (7, 8, Z)
    assert [each.value for each in interpreter.accumulators(machine)] == [2.5, 2.5, 0, 0]
    assert not interpreter.is_inside(machine)
