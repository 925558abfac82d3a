"""Memory full of random instructions, which also rewrite each other, run in several ways."""

import random

import pytest

from nova import Machine, Reason
from nova.machine.timing import MODELS
from tests import simh
from tests.machine.random_io import history

SIZE = 4096


def random_machine(seed, **settings):
    chance = random.Random(seed)

    def instruction():
        if chance.random() < 0.01:
            return chance.choice((0o73301, 0o73101))  # MUL, DIV
        if chance.random() < 0.5:
            return 0o100000 | chance.getrandbits(15)
        word = chance.randrange(0o10000 if chance.random() < 0.7 else 0, 0o60000)
        return word & ~0o2000 if chance.random() < 0.6 else word

    machine = Machine(memory_k=SIZE // 1024, multiply_divide=True, **settings)
    machine.deposit(0, *(instruction() for _ in range(SIZE)))
    machine.accumulators = [chance.randrange(SIZE) for _ in range(4)]
    machine.pc = chance.randrange(0o400, SIZE - 0o400)
    return machine


def steps_before_trouble(machine, most):
    """How far it runs before it comes to I/O or a long indirect chain, where emulators differ."""
    for count in range(most):
        word, began = machine.examine(machine.pc), machine.seconds
        is_io = word >> 13 == 3 and word not in (0o73301, 0o73101)
        if is_io or machine.step().reason is not Reason.INSTRUCTIONS:
            return count
        if machine.seconds - began > 35e-6:
            return count
    return most


def state(machine):
    return [*machine.accumulators, machine.carry, machine.pc, *machine.read_words(0, SIZE)]


def test_they_agree_with_simh(dgnova, tmp_path):
    commands, expected, total = ["set cpu 4k", "set cpu mdv"], [], 0
    for seed in range(40):
        steps = steps_before_trouble(random_machine(seed), 1500)
        if not steps:
            continue
        machine = random_machine(seed)
        commands += simh.deposits(dict(enumerate(machine.read_words(0, SIZE))))
        registers = zip(simh.REGISTERS, state(machine), strict=False)
        commands += [f"deposit {name} {value:o}" for name, value in registers]
        commands += [f"step {steps}", *(f"examine {name}" for name in simh.REGISTERS)]
        commands.append(f"examine 0-{SIZE - 1:o}")
        machine.run(max_instructions=steps, wait=True)
        expected += state(machine)
        total += steps
    assert total > 20_000
    assert simh.examined(simh.run_script(commands, tmp_path)) == expected


@pytest.mark.parametrize("model", MODELS)
def test_a_run_is_the_same_as_its_steps(model):
    for seed in range(8):
        stepped, run = random_machine(seed, model=model), random_machine(seed, model=model)
        while stepped.instructions < 1500 and stepped.step().reason is Reason.INSTRUCTIONS:
            pass
        run.run(max_instructions=1500, wait=True)
        assert run.snapshot() == stepped.snapshot()


@pytest.fixture(scope="module")
def histories():
    return [history(seed) for seed in range(12)]


def test_random_input_and_output_works_every_device(histories):
    ends = [stops[-1][1]["devices"] for stops in histories]
    for name in "PTR", "PTP", "TTO", "LPT":
        assert sum(devices[name]["POS"] for devices in ends) > 50
    assert sum(devices["CONV"]["tallies"][0]["conversions"] for devices in ends) > 20
    # The handler logs each interrupt from 4001 on.
    logged = {state["memory"][2 * 0o4001 + 1] for stops in histories for _, state in stops}
    assert logged >= {0o10, 0o11, 0o12, 0o13, 0o14, 0o17}


@pytest.mark.parametrize("way", [{"threaded": False}, {"skip_idle": False}, {"cut": True}], ids=str)
def test_random_input_and_output_is_the_same_at_every_stop(histories, way):
    for seed, usual in enumerate(histories):
        assert history(seed, **way) == usual


def ends():
    machines = [random_machine(seed) for seed in range(6)]
    return [(str(machine.run(max_instructions=12_000)), machine.snapshot()) for machine in machines]


def test_the_source_does_the_same_interpreted(histories, interpreted):
    script = """
from tests.machine.test_random_programs import ends, history
results = ends(), [history(seed) for seed in range(2)]
"""
    assert interpreted(script) == (ends(), histories[:2])
