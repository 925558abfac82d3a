"""The truth table of every relation and connective of the debugger's conditions."""

from itertools import product

import pytest

from nova import Machine
from nova.console.monitor.conditions import parse_condition

# Whether it holds when the left side is less than, equal to and greater than the right.
RELATIONS = {
    "<": [True, False, False],
    "<=": [True, True, False],
    "=": [False, True, False],
    "==": [False, True, False],
    "!=": [True, False, True],
    "<>": [True, False, True],
    ">=": [False, True, True],
    ">": [False, False, True],
}


def truths(machine, text, put, values):
    condition = parse_condition(machine, text)
    found = []
    for value in values:
        put(value)
        found.append(condition.holds(machine))
    return found


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize(
    ("left", "right", "words"),
    [
        ("400", "10", [7, 8, 9]),
        ("400", "[401]", [0o77777, 0o100000, 0o100001]),
        ("400&70", "20", [0o117, 0o127, 0o30]),
    ],
    ids=["octal", "unsigned", "masked"],
)
def test_relations_between_words(relation, left, right, words):
    machine = Machine(memory_k=4)
    machine.deposit(0o401, 0o100000)
    found = truths(machine, left + relation + right, lambda w: machine.deposit(0o400, w), words)
    assert found == RELATIONS[relation]


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("right", ["-10", "-.1e2", "float(402)"])
def test_relations_between_floating_numbers(relation, right):
    machine = Machine(memory_k=4)
    machine.write_floats(0o402, [-10])
    text = f"float(400) {relation} {right}"
    found = truths(machine, text, lambda x: machine.write_floats(0o400, [x]), [-10.5, -10, 1])
    assert found == RELATIONS[relation]


@pytest.mark.parametrize(("both", "either"), [("&&", "||"), ("and", "or")])
def test_and_binds_tighter_than_or(both, either):
    machine = Machine(memory_k=4)
    first = parse_condition(machine, f"0 = 1 {both} 1 = 1 {either} 2 = 1")
    last = parse_condition(machine, f"0 = 1 {either} 1 = 1 {both} 2 = 1")
    for a, b, c in product([0, 1], repeat=3):
        for address, word in enumerate([a, b, c]):
            machine.deposit(address, word)
        assert (first.holds(machine), last.holds(machine)) == (a & b | c, a | b & c)
