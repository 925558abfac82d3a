"""The tape interpreter-1972: its FFDC against a model of the inferred steps, and on SIMH."""

import random
from fractions import Fraction

import pytest

from estimators.tapp.arithmetic import Arithmetic, load
from nova.builtin import TAPES, sources
from nova.floats import decode, encode
from nova.running import interpreter
from tests.firmware.floating import (
    X,
    accumulator_bits,
    interpreter_program,
    machine_for,
    printed,
    run,
)
from tests.simh import deposits, run_script

TAPE = "interpreter-1972"
TEN = load(encode(10))
EDGES = [
    exponent << 24 | fraction
    for exponent in (0, 1, 62, 63, 64, 65, 66, 126, 127)
    for fraction in (0x100000, 0x199999, 0x19999A, 0x9FFFFF, 0xA00000, 0xFFFFFE, 0xFFFFFF)
]


def model(accumulator):
    """The five steps of docs/arithmetic.md, by the twin's FDIV and FMPY."""
    sign, value = "+-"[accumulator >> 39], accumulator & (1 << 39) - 1
    if not value:
        return "+.0000000E+00"
    unit, x = Arithmetic(), 0
    while value >> 32 > 64:
        value, x = unit.divide(value, TEN), x + 1
    while value >> 32 < 64:
        value, x = unit.multiply(value, TEN), x - 1
    f = (value >> 8 & 0xFFFFFF) + 1
    if f >> 24:
        return f"{sign}.1000000E{x + 1:+03}"
    digits = ""
    while len(digits) < 7:
        digit, f = divmod(10 * f, 1 << 24)
        if digits or digit:
            digits += str(digit)
        else:
            x -= 1
    return f"{sign}.{digits}E{x:+03}"


def random_word(rng, exponent):
    return rng.getrandbits(1) << 31 | exponent << 24 | rng.randrange(1 << 20, 1 << 24)


@pytest.fixture
def printer():
    return machine_for("FETR | FLDA 3,X | FFDC 3 | FEXT", tape=TAPE)


@pytest.mark.parametrize(
    ("word", "text"),
    [
        (0, "+.0000000E+00"),
        (encode(0.0625), "+.6250005E-01"),
        (encode(-0.5), "-.5000000E+00"),
        (0x40FFFFFF, "+.1000000E+01"),  # the added 1 carries out of the fraction
    ],
)
def test_examples(printer, word, text):
    assert printed(printer, word) == model(load(word)) == text


def test_every_exponent_and_the_edges(printer):
    rng = random.Random(1)
    words = [random_word(rng, exponent) for exponent in [*range(128)] * 3]
    for word in [*words, *EDGES, *(encode(Fraction(10) ** n) for n in range(-20, 21))]:
        assert printed(printer, word) == model(load(word)), f"{word:08X}"
    assert interpreter.flags(printer) == 0


def test_all_32_bits_count_and_the_accumulators_are_left_alone():
    machine = machine_for("FETR | FLDA 0,X | FLDA 1,Y | FADD 0,1 | FFDC 1 | FEXT", tape=TAPE)
    rng = random.Random(2)
    pairs = [(random_word(rng, e), random_word(rng, e - 2)) for e in [*range(58, 72)] * 20]
    # Low words so full that the 16 of the divide carries into the high word, or out of it.
    pairs += [(e << 24 | f, e - 6 << 24 | 0xF80000) for e in (65, 70) for f in (0x12FFFF, 0xFFFFFF)]
    for x, y in pairs:
        since = machine.teleprinter.position
        run(machine, x, y)
        total = Arithmetic().add(load(y), load(x))
        assert machine.teleprinter.text_since(since) == model(total), f"{x:08X} {y:08X}"
        assert accumulator_bits(machine) == [load(x), total, 0, 0]


def test_it_errs_by_at_most_six_units_from_1e_minus_13_to_1e7(printer):
    rng = random.Random(3)
    for _ in range(300):
        word = encode(10 ** rng.uniform(-13, 7))
        text = printed(printer, word)
        assert abs(Fraction(text) - Fraction(decode(word))) < 6 * Fraction(10) ** (
            int(text[-3:]) - 7
        )


def test_simh_prints_the_same(dgnova, tmp_path):
    rng = random.Random(4)
    words = [0, *EDGES, *(random_word(rng, exponent) for exponent in range(128))]
    machine = machine_for(
        "LDA 2,LIST | FETR | NEXT: FLDA 0,0,2 | FFDC 0 | FIC2 | FDSZ LEFT | FJMP NEXT | FEXT",
        f"LIST: 2000 | LEFT: {len(words)}.",
        tape=TAPE,
    )
    machine.write_float_words(0o2000, words)
    (tmp_path / "tape").write_bytes((TAPES / f"{TAPE}.ab").read_bytes())
    program = {a: word for a, word in enumerate(machine.read_words(0, 0o5600)) if word}
    output = run_script(["set cpu 4k", "load tape", *deposits(program), "go 1000"], tmp_path)
    assert "".join(model(load(word)) for word in words) in "".join(output.split())


def test_it_differs_in_one_file_and_only_from_ffdc_on():
    assert len(set(sources()[TAPE]) - set(sources()["interpreter"])) == 1
    ours, other = interpreter_program(TAPE).symbols.values, interpreter_program().symbols.values
    assert all(ours[name] == value for name, value in other.items() if value <= other["FP.PRINT"])


@pytest.mark.parametrize("tapes", [interpreter.TAPES, interpreter.TAPES[::-1]])
def test_the_host_knows_which_tape_was_loaded_last(tapes):
    machine = machine_for("FETR | FLDA 0,X | FDIV 1,0 | 100020", tape=tapes[0])
    machine.load((TAPES / f"{tapes[1]}.ab").read_bytes())
    code = interpreter.addresses(machine)
    assert set(interpreter_program(tapes[1]).image.words) == {4, 5, 0o42, *code}
    for machine.pc in code[-1], code.stop:
        assert interpreter.is_inside(machine) == (machine.pc in code)
    machine.write_floats(X, [1])
    machine.pc = "BEGIN"
    assert interpreter.unknown_word(machine, machine.run()).word == 0o100020
    assert "division by zero" in interpreter.flag_messages(machine)[0]


def test_trace_and_profile_hide_all_of_its_code(cli, tmp_path):
    trace = tmp_path / "trace"
    tapes = TAPE, "supply-simulator", "package"
    result = cli("run", *tapes, "--type", "342 6011", "--trace", trace, "--profile", "--no-stdin")
    assert result.exit_code == 0
    assert "FFDC" in trace.read_text() and "DATWR" in result.stderr
    assert "FP." not in (trace.read_text() + result.stderr).replace("FP.GET", "")
