"""FDFC and FFDC, against exact fractions."""

import random
import re
from decimal import Decimal
from fractions import Fraction

import pytest

from estimators.tapp.arithmetic import OVERFLOW, UNDERFLOW
from nova.floats import decode, encode
from nova.running import interpreter
from tests.firmware.floating import machine_for, printed, run

RUBOUT = "\x7f"


@pytest.fixture
def reader():
    return machine_for("FETR | FDFC 2 | FSTA 2,Z | FEXT")


@pytest.fixture
def printer():
    return machine_for("FETR | FLDA 3,X | FFDC 3 | FEXT")


def read(machine, keys):
    machine.type(keys)
    return run(machine)


def test_examples_give_the_truncated_value(reader):
    texts = (
        "500 +50 +5.E2 -2.05E-04 +.3054E-22 -2E03 .5 1.25 1E7 .995 1.13 .9 3.95 1E16 0 -0.0E9 007 "
        "1e-3 7.2E75 5.4E-79 1.00000095367431640625 99999999999999999999999 "
        "-1.2345678901234567E-05 .0000000000000000001E94 1234567890123456789E-96"
    )
    for text in texts.split():
        assert read(reader, text + " ") == encode(Fraction(text)), text
    assert interpreter.flags(reader) == 0


def test_random_numbers_give_the_truncated_value(reader):
    rng = random.Random(1)
    for _ in range(400):
        digits = "".join(rng.choices("0123456789", k=rng.randint(1, 17)))
        point = rng.randint(0, len(digits))
        text = f"{rng.choice(['', '+', '-'])}{digits[:point]}.{digits[point:]}"
        text += f"E{rng.randint(-60, 58)}"
        assert read(reader, text + " ") == encode(Fraction(text)), text


def test_numbers_that_fit_are_read_exactly(reader):
    rng = random.Random(2)
    words = [rng.randint(62, 80) << 24 | rng.randrange(1 << 20, 1 << 24) for _ in range(300)]
    texts = {word: text for word in words if len(text := f"{Decimal(decode(word)):f}") <= 23}
    assert len(texts) > 200
    for word, text in texts.items():
        assert read(reader, text + " ") == word, text


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (f"12{RUBOUT}5 ", 15),
        (f"-1.5E{RUBOUT * 9}3 ", 3),
        (f"4x{RUBOUT}.5 ", 4.5),
        ("1" * 30 + RUBOUT * 28 + " ", 11),
        ("  \r\n8\r", 8),
        ("2E ", 2),
        ("2E- ", 2),
    ],
)
def test_editing_and_endings(reader, keys, value):
    assert read(reader, keys) == encode(value)
    assert "?" not in reader.printed


@pytest.mark.parametrize(
    "text", ["x", "-", ".", "E5", "1,5", "1.2.3", "--1", "1-", "1E100", "1E2.", "1Ex", "1" * 24]
)
def test_what_is_no_number_is_asked_for_again(reader, text):
    assert read(reader, f"{text} 7 ") == encode(7)
    assert reader.printed == f"{text} ?7 "


def test_a_long_text_stays_within_the_work_area(reader):
    read(reader, "9" * 300 + " 1 ")
    assert reader.read_words(0o500, 0o100) == [0] * 0o100


@pytest.mark.parametrize(
    ("text", "word", "flag"),
    [("7.3E75", 0x7FFFFFFF, OVERFLOW), ("-1E99", 0xFFFFFFFF, OVERFLOW), ("-5E-79", 0, UNDERFLOW)],
)
def test_input_beyond_the_range(reader, text, word, flag):
    assert (read(reader, text + " "), interpreter.flags(reader)) == (word, flag)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "+.0000000E+00"),
        (1, "+.1000000E+01"),
        (-1.25, "-.1250000E+01"),
        (0.5, "+.5000000E+00"),
        (0.0625, "+.6250000E-01"),
        (9999999, "+.9999999E+07"),
        (1e10, "+.9999999E+10"),  # held as 9,999,998,976
        (1e8, "+.1000000E+09"),
        (1e12, "+.1000000E+13"),  # held as 999,999,995,904, so the rounding carries
        (decode(0x7FFFFFFF), "+.7237005E+76"),
        (decode(0x80100000), "-.5397605E-78"),
    ],
)
def test_printed_examples(printer, value, text):
    assert printed(printer, encode(value)) == text


def test_printing_is_rounded_over_the_whole_range(printer):
    rng = random.Random(3)
    for exponent in [*range(128)] * 3:
        word = rng.getrandbits(1) << 31 | exponent << 24 | rng.randrange(1 << 20, 1 << 24)
        text = printed(printer, word)
        assert re.fullmatch(r"[+-]\.[1-9]\d{6}E[+-]\d\d", text)
        unit = Fraction(10) ** (int(text[-3:]) - 7)
        assert abs(Fraction(text) - Fraction(decode(word))) < unit * Fraction(501, 1000), text


def test_seven_digits_held_exactly_print_exactly(printer):
    rng = random.Random(4)
    for _ in range(100):
        for value in rng.randrange(10**7), Fraction(rng.randrange(16_000), 16):
            assert Fraction(printed(printer, encode(value))) == value


def test_conversion_leaves_the_other_accumulators_alone():
    machine = machine_for("FETR | FLDA 0,X | FLDA 2,Y | FLDA 3,X | FDFC 1 | FFDC 2 | FEXT")
    machine.type("1" * 23 + f"{RUBOUT * 20} ")
    run(machine, encode(3), encode(-4))
    assert [each.value for each in interpreter.accumulators(machine)] == [3, 111, -4, 3]
