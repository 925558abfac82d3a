"""The interpreter's four operations, against the reference file and the Python twin."""

import csv
import random

import pytest

from estimators.tapp.arithmetic import (
    DIVISION_BY_ZERO,
    OVERFLOW,
    UNDERFLOW,
    Arithmetic,
    load,
)
from nova.floats import encode
from nova.running import interpreter
from tests.firmware.floating import OUT, accumulator_bits, clear_flags, machine_for, run

OPERATIONS = {"FADD": "add", "FSUB": "subtract", "FMPY": "multiply", "FDIV": "divide"}
EDGES = (0x100000, 0x100001, 0x1000FF, 0x7FFFFF, 0x800000, 0xFFFF00, 0xFFFFFE, 0xFFFFFF)


def operation(name):
    return machine_for(f"FETR | FLDA 1,X | FLDA 2,Y | {name} 2,1 | FSTA 1,Z | FEXT")


def random_word(rng, exponents):
    if rng.random() < 0.04:
        return 0
    fraction = rng.choice(EDGES) if rng.random() < 0.3 else rng.randrange(1 << 20, 1 << 24)
    return rng.getrandbits(1) << 31 | rng.choice(exponents) << 24 | fraction


def test_reference_operations(shared):
    machines = {name: operation(name) for name in OPERATIONS}
    with (shared / "reference" / "arithmetic.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 600
    for row in rows:
        result = run(machines[row["op"]], int(row["destination"], 16), int(row["source"], 16))
        assert f"{result:08X}" == row["result"], row


@pytest.mark.parametrize("name", OPERATIONS)
def test_one_operation_agrees_with_the_twin(name):
    rng, machine, seen = random.Random(name), operation(name), 0
    for exponents in [range(60, 70), range(128), (0, 1, 64, 65), (0, 126, 127)] * 400:
        x, y = random_word(rng, exponents), random_word(rng, exponents)
        twin = Arithmetic()
        expected = getattr(twin, OPERATIONS[name])(load(x), load(y))
        clear_flags(machine)
        stored = run(machine, x, y)
        found = accumulator_bits(machine)[1], stored, interpreter.flags(machine)
        assert found == (expected, expected >> 8, twin.flags), f"{x:08X} {y:08X}"
        seen |= twin.flags
    assert seen == OVERFLOW | UNDERFLOW | (DIVISION_BY_ZERO if name == "FDIV" else 0)


@pytest.mark.parametrize("seed", range(12))
def test_chains_keep_all_32_bits_as_the_twin_does(seed):
    rng = random.Random(seed)
    steps = [(rng.choice([*OPERATIONS]), rng.randrange(4), rng.randrange(4)) for _ in range(14)]
    loads = [f"FLDA {number},OUT+{2 * number}" for number in range(4)]
    machine = machine_for(
        "|".join(["FETR", *loads, *(f"{n} {s},{d}" for n, s, d in steps), "FEXT"])
    )
    for exponents in [range(63, 67), range(63, 67), range(128)] * 25:
        words = [random_word(rng, exponents) for _ in range(4)]
        twin, expected = Arithmetic(), [load(word) for word in words]
        for name, source, destination in steps:
            operate = getattr(twin, OPERATIONS[name])
            expected[destination] = operate(expected[destination], expected[source])
        machine.write_float_words(OUT, words)
        clear_flags(machine)
        run(machine)
        assert accumulator_bits(machine) == expected
        assert interpreter.flags(machine) == twin.flags


def test_a_dividend_that_the_16_carries_past_32_bits():
    # 1 - 16^-7 + 15/16^8 has the fraction FFFFFFFF, and over 1 its quotient has ten hex digits.
    machine = machine_for(
        "FETR | FLDA 0,X | FLDA 1,Y | FADD 1,0 | FMOV 0,2 | FLDA 1,ONE | FDIV 1,0 | FEXT",
        "ONE: 1.0",
    )
    run(machine, 0x40FFFFFF, 0x3AFF0000)
    quotient, one, dividend, _ = accumulator_bits(machine)
    assert dividend == 0x40FFFFFFFF
    assert quotient == Arithmetic().divide(dividend, one) == 0x4110000000


@pytest.mark.parametrize(
    ("name", "x", "y", "result", "flags"),
    [
        ("FMPY", -1e70, 1e70, 0xFFFFFFFF, OVERFLOW),
        ("FADD", 7e75, 7e75, 0x7FFFFFFF, OVERFLOW),
        ("FMPY", -1e-70, 1e-70, 0, UNDERFLOW),
        ("FDIV", -3, 0, 0xFFFFFFFF, DIVISION_BY_ZERO),
        ("FDIV", 0, 0, 0, DIVISION_BY_ZERO),
        ("FDIV", 0, -3, 0, 0),
        ("FMPY", -3, 0, 0, 0),
        ("FSUB", -3, -3, 0, 0),
    ],
)
def test_the_ends_of_the_range(name, x, y, result, flags):
    machine = operation(name)
    assert run(machine, encode(x), encode(y)) == result
    assert interpreter.flags(machine) == flags


@pytest.mark.parametrize(
    ("word", "loaded"), [(0x46000001, 0x41100000), (0xC5000000, 0), (0x80000000, 0)]
)
def test_loading_normalises(word, loaded):
    assert run(machine_for("FETR | FLDA 3,X | FSTA 3,Z | FEXT"), word) == loaded
