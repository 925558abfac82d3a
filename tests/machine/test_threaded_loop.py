"""The threaded loop against the reference loop: the same state, count and time at every stop."""

import random
import subprocess
import sys
import threading
from collections import Counter
from itertools import permutations
from pathlib import Path

import pytest

from nova import Machine, Reason
from nova.asm import assemble
from nova.machine.processor import THREADED
from nova.machine.timing import MODELS
from tests.machine.building import machine_with

pytestmark = pytest.mark.skipif(not THREADED, reason="the threaded loop was not built")

EDGES = (0, 1, 0o20, 0o37, 0o7777, 0o10000, 0o77777, 0o100000, 0o100020, 0o177777)


def words_of(source):
    return list(assemble(f".LOC 400\n{source.replace('; ', chr(10))}\n.END").image.words.values())


# What the loop treats specially, and what works devices and interrupts.
MULTIPLY_STEPS = [
    words_of(f"MOVR {m},{m},SNC; MOVR {p},{p},SKP; ADDZR {x},{p}")
    for m, p, x in permutations(range(4), 3)
]
PHRASES = [
    words_of(source)
    for source in (
        *("INC 0,0,SZR; JMP .-4", "MOVL# 1,1,SZC; JMP .+3", "DSZ 50; JMP .-7", "JMP .-12"),
        *("ISZ .+1; JMP .-5", "DSZ .+1; JMP .+4", "ISZ .", "STA 1,.", "STA 0,.+1", "STA 2,.-2"),
        *("LDA 0,.+3; STA 0,.+1; LDA 1,50; STA 2,.-3", "STA 3,.+2; STA 1,1,2; LDA 2,-1,3"),
        *("LDA 0,@20", "STA 1,@27", "ISZ @30", "DSZ @37", "JSR @21", "JMP 20", "STA 2,22"),
        *("JSR .+2; JMP .+2; JMP 0,3", "LDA 2,.-3; STA 2,@31", "MUL", "DIV", "READS 2"),
        *("INTEN", "NIOS RTC; INTEN", "DOAS 0,TTO; INTEN", "DOAS 1,RTC", "INTDS", "INTA 1"),
        *("SKPDN RTC; JMP .-1", "SKPBZ TTO; JMP .-3", "SKPBN RTC", "SKPDZ TTO", "SKPBZ CPU"),
        *("MSKO 3", "IORST", "SKPDZ 55", "DIA 2,55", "HALT"),
    )
]


def phrase(chance):
    kind = chance.random()
    if kind < 0.06:
        return chance.choice(MULTIPLY_STEPS)
    if kind < 0.3:
        return chance.choice(PHRASES)
    if kind < 0.65:
        return [0o100000 | chance.getrandbits(15)]
    word = chance.randrange(0o10000 if chance.random() < 0.8 else 0, 0o60000)
    if chance.random() < 0.5:  # nearby, so that it jumps to, or rewrites, code that has run
        word = word & ~0o1777 | 0o400 | chance.randint(-8, 8) & 0o377
    return [word & ~0o2000 if chance.random() < 0.75 else word]


def code(chance, length):
    words = []
    while len(words) < length:
        words += phrase(chance)
    return words[:length]


def state(machine):
    cpu = machine.cpu
    return (
        *(machine.accumulators, cpu.carry, cpu.pc, cpu.time, cpu.instructions, cpu.unanswered),
        *(cpu.interrupts_on, cpu.interrupts_wait, cpu.announced, cpu.busy, cpu.done, cpu.tested),
    )


def pair(**settings):
    threaded, reference = Machine(**settings), Machine(**settings)
    reference.cpu.threaded = False
    return threaded, reference


def in_slices(machine, end_time, last_instruction, chance):
    while True:
        last = min(last_instruction, machine.instructions + chance.choice((1, 7, 30, 200, 5000)))
        reason = machine.advance(end_time, last, b"", 0, True)
        if reason is not Reason.INSTRUCTIONS or last == last_instruction:
            return reason


def run_random_program(seed, model, stops=250):
    """Between stops the host meddles, which also gets the program out of its loops."""
    chance = random.Random(f"{seed} {model}")
    size = chance.choice((4, 4, 5, 32))
    threaded, reference = both = pair(
        model=model, memory_k=size, multiply_divide=chance.random() < 0.7, teletype_cps=5000
    )
    # Page zero, and the end of memory, from which PC runs into nothing or round to 0.
    regions = [range(0o500), range(1024 * size - 0o100, 1024 * size)]
    for region in regions:
        words = code(chance, len(region))
        for machine in both:
            machine.deposit(region.start, *words)
    points, reasons = [], Counter()
    for _ in range(stops):
        near = (reference.pc + chance.randint(-3, 6)) & 0o77777
        meddling = chance.random()
        if meddling < 0.15:
            points.append([machine.add_breakpoint(near) for machine in both])
        elif meddling < 0.35 and points:
            for machine, point in zip(both, points.pop(0), strict=True):
                machine.remove_breakpoint(point)
        elif meddling < 0.55:
            words = phrase(chance)
            for machine in both:
                machine.cpu.write(near, words)
        elif meddling < 0.9:
            pc = chance.choice(chance.choice(regions))
            words = [chance.choice((*EDGES, pc, *code(chance, 8))) for _ in range(4)]
            for machine in both:
                machine.pc, machine.accumulators = pc, words
        elif meddling < 0.903:
            for machine in both:  # an endless chain
                machine.cpu.write(near, [*words_of("LDA 0,@.+1"), 0o100000 | near + 1])
        elif meddling < 0.908:
            threaded.restore(reference.snapshot())
        watching = chance.random() < 0.03
        for machine in both:
            machine.cpu.set_watchpoint(0o50, watching)

        end_time = reference.cpu.time + int(10 ** chance.uniform(3, 8))
        last = reference.instructions + int(10 ** chance.uniform(0.5, 4))
        whole, sliced = chance.sample(both, 2)
        reason = whole.advance(end_time, last, b"", 0, True)
        assert in_slices(sliced, end_time, last, chance) == reason
        assert state(threaded) == state(reference)
        for region in regions:
            assert threaded.read_words(region[0], len(region)) == reference.read_words(
                region[0], len(region)
            )
        reasons[reason] += 1
    assert threaded.snapshot() == reference.snapshot()
    return reasons


@pytest.mark.parametrize("model", MODELS)
def test_random_programs_stop_in_the_same_states(model):
    reasons = sum((run_random_program(seed, model) for seed in range(25)), Counter())
    expected = {"instructions", "time", "halt", "breakpoint", "watchpoint", "indirection"}
    assert set(reasons) == expected


@pytest.mark.parametrize("model", MODELS)
def test_every_word_that_is_not_arithmetic(model):
    chance = random.Random(model)
    threaded, reference = both = pair(model=model, multiply_divide=True)
    words = [chance.getrandbits(15) | (chance.random() < 0.3) << 15 for _ in range(0o100000)]
    for machine in both:
        machine.deposit(0, *words)
        machine.cpu.busy, machine.cpu.done = 1 << 0o10 | 1 << 0o11, 1 << 0o10 | 1 << 0o12
    for word in range(0o100000):
        pc, index = chance.getrandbits(15), chance.getrandbits(16)
        for cpu in threaded.cpu, reference.cpu:
            cpu.write(pc, [word])
            cpu.set_accumulator(word & 3, index)
            cpu.pc, cpu.interrupts_on = pc, False
            cpu.run(cpu.time + 20_000, cpu.instructions + 100, False)
        assert state(threaded)[:5] == state(reference)[:5], oct(word)
    assert threaded.read_words(0, 0o100000) == reference.read_words(0, 0o100000)


@pytest.mark.parametrize("model", MODELS)
def test_each_word_of_a_step_of_multiplication_can_be_stopped_at_or_changed(model):
    source = "MOVR 1,1,SNC; MOVR 0,0,SKP; ADDZR 2,0; INC 2,2; ADD 2,1; JMP 0,3"
    for address in range(0o400, 0o403):
        for change in ("breakpoint", "deposit", "store", "none"):
            both = pair(model=model, memory_k=4)
            for machine in both:
                machine.deposit(0o400, *words_of(source))
                machine.deposit(0o100, *words_of("STA 2,@102; JMP 0,3"), address)
                machine.pc, machine.accumulators = 0o400, (0, 0o52631, 0o125400, 0o400)
                machine.run(max_instructions=100)
                if change == "breakpoint":
                    machine.add_breakpoint(address)
                elif change == "deposit":
                    machine.deposit(address, *words_of("COM 0,0"))
                elif change == "store":
                    machine.pc = 0o100
            for nanoseconds in range(10_000, 60_000, 650):
                assert len({machine.run(max_seconds=nanoseconds / 1e9) for machine in both}) == 1
                assert state(both[0]) == state(both[1])


def test_a_long_run_needs_no_more_stack():
    machine = machine_with("LOOP: INC 0,0,SNR\nISZ 100\nJSR .+1\nJMP LOOP")
    usual = threading.stack_size(256 * 1024)
    try:
        thread = threading.Thread(target=lambda: machine.run(max_instructions=20_000_000))
        thread.start()
        thread.join()
    finally:
        threading.stack_size(usual)
    assert (machine.instructions, machine.cpu.skipped) == (20_000_000, 0)


def test_the_generator_needs_only_the_standard_library():
    """It runs while the package is built, before the dependencies are installed."""
    command = [sys.executable, "-S", "-c", "import nova.machine.threaded.generator"]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
