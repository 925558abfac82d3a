"""All 32,768 arithmetic words against the rules, stated again without the processor's tricks."""

import random

import pytest

from nova import Machine
from nova.machine.processor import THREADED

EDGES = (0, 1, 0o377, 0o77777, 0o100000, 0o177400, 0o177776, 0o177777)
FULL = 2**16


def by_the_rules(word, accumulators, carry):
    """New accumulators, new carry, and whether the next instruction is skipped."""
    digits = f"{word:016b}"
    source, destination = int(digits[1:3], 2), int(digits[3:5], 2)
    s, d = accumulators[source], accumulators[destination]
    base = {"00": carry, "01": 0, "10": 1, "11": 1 - carry}[digits[10:12]]
    result, overflows = {
        "000": (FULL - 1 - s, False),
        "001": (-s, s == 0),
        "010": (s, False),
        "011": (s + 1, s == FULL - 1),
        "100": (d - s - 1, d > s),
        "101": (d - s, d >= s),
        "110": (d + s, d + s >= FULL),
        "111": (d & s, False),
    }[digits[5:8]]
    ring = f"{1 - base if overflows else base}{result % FULL:016b}"
    ring = {
        "00": ring,
        "01": ring[1:] + ring[0],
        "10": ring[-1] + ring[:-1],
        "11": ring[0] + ring[9:] + ring[1:9],
    }[digits[8:10]]
    new_carry, result = int(ring[0]), int(ring[1:], 2)
    skips = [
        False,
        True,
        new_carry == 0,
        new_carry != 0,
        result == 0,
        result != 0,
        new_carry == 0 or result == 0,
        new_carry != 0 and result != 0,
    ][int(digits[13:], 2)]
    if digits[12] == "1":
        return accumulators, carry, skips
    loaded = tuple(result if n == destination else old for n, old in enumerate(accumulators))
    return loaded, new_carry, skips


@pytest.mark.slow
def test_every_arithmetic_word_in_each_loop():
    chance = random.Random(1972)
    machines = {threaded: Machine() for threaded in (False, THREADED)}
    for threaded, machine in machines.items():
        machine.cpu.threaded = threaded
    for word in range(0o100000, 0o200000):
        for machine in machines.values():
            machine.deposit(0o400, word)
        for carry in (0, 1):
            edge = tuple(chance.choices(EDGES, k=4))
            for accumulators in (edge, tuple(chance.getrandbits(16) for _ in range(4))):
                expected = by_the_rules(word, accumulators, carry)
                for threaded, machine in machines.items():
                    cpu = machine.cpu
                    machine.accumulators, cpu.carry, cpu.pc = accumulators, carry, 0o400
                    cpu.run(cpu.time + 1, cpu.instructions + 1, False)
                    outcome = machine.accumulators, cpu.carry, cpu.pc == 0o402
                    assert outcome == expected, (oct(word), threaded)
