"""Our binary loader and its self-loading tape, judged by the host's tape reader and by SIMH."""

import random
import struct
import zlib

import pytest

from nova import Machine
from nova.builtin import TAPES
from nova.lab.scenario.runner import run_scenario
from nova.machine.stop import Reason
from nova.running import interpreter
from nova.running.boot import LoaderHalt, loader_halt, loader_start, self_loading_tape
from nova.tape import Image, read_absolute, write_absolute
from nova.tape.blocks import write_block
from tests.simh import examined, run_script

HALT = 0o063077
NO_START = write_block(0o100000, [])
ERROR_BLOCK = b"\2\0anything\0\377"


def repeat_block(address, word, times):
    count = -(times + 1) & 0xFFFF
    return struct.pack("<4H", count, address, -(count + address + word) & 0xFFFF, word)


def booted(tape, memory_k=4):
    machine = Machine(memory_k=memory_k)
    machine.boot(self_loading_tape() + tape)
    return machine, machine.run()


def test_the_loader_keeps_to_the_top_page_and_the_bootstrap_to_its_192_words():
    machine = Machine(memory_k=4)
    assert set(machine.load("loader").image.words) <= set(range(0o7600, 0o10000))
    tape = self_loading_tape().strip(b"\0")
    (count,) = struct.unpack_from(">h", tape, 1)
    assert -count == len(tape[1:]) / 2 <= 192


@pytest.mark.parametrize("memory_k", [4, 5, 8, 24, 32])
def test_it_goes_to_the_top_of_any_memory(memory_k):
    tape = (TAPES / "interpreter.ab").read_bytes()
    machine, stop = booted(tape, memory_k)
    assert stop.address == memory_k * 1024 - 2 == loader_start(machine) - 1
    assert loader_halt(machine, stop) is LoaderHalt.LOADED
    assert all(machine.examine(at) == word for at, word in read_absolute(tape).words.items())
    assert interpreter.is_loaded(machine)


@pytest.mark.parametrize("seed", range(5))
def test_all_kinds_of_block_load_as_the_host_reads_them(seed):
    rng, tape = random.Random(seed), write_block(0o400, [1])
    for _ in range(60):
        address = rng.randrange(0o7400) | rng.choice([0, 0, 0o100000])
        data = [rng.getrandbits(16) for _ in range(rng.choice([1, 2, 15, 16]))]
        repeat = repeat_block(address, data[0], rng.choice([16, 17, 100]))
        tape += bytes(rng.randrange(4))
        tape += rng.choice([write_block(address, data), repeat, ERROR_BLOCK])
    tape += NO_START
    machine = Machine(memory_k=4)
    machine.load("loader")
    machine.reader.mount(tape)
    assert machine.run().address == 0o7776
    words = read_absolute(tape).words
    assert machine.read_words(0, 0o7600) == [words.get(at, 0) for at in range(0o7600)]


def test_continue_reads_the_next_tape_which_starts_itself():
    # NIOS PTR; SKPDN PTR; JMP .-1; DIA 0,PTR: the program reads the byte after its own tape.
    program = write_block(0o1000, [0o060112, 0o063612, 0o000777, 0o060412, HALT])
    first = write_block(0o500, [7]) + write_block(0o100500, [])
    machine, stop = booted(first + bytes(9) + program + write_block(0o1000, []) + b"\x55")
    assert loader_halt(machine, stop) is LoaderHalt.LOADED
    assert "does not start" in LoaderHalt.LOADED.describe(machine)
    stop = machine.run()
    assert (stop.address, machine.examine(0o500), machine.accumulators[0]) == (0o1004, 7, 0x55)
    assert loader_halt(machine, stop) is None


@pytest.mark.parametrize(
    "block", [write_block(0o500, [1, 2, 3]), repeat_block(0o500, 5, 20), write_block(0o500, [])]
)
def test_a_wrong_checksum_halts_before_anything_is_stored(block):
    damaged = block[:-1] + bytes([block[-1] ^ 4])
    machine, stop = booted(damaged + block + NO_START)
    assert (stop.address, loader_halt(machine, stop)) == (0o7771, LoaderHalt.CHECKSUM)
    assert "checksum" in LoaderHalt.CHECKSUM.describe(machine)
    assert machine.read_words(0o500, 3) == [0, 0, 0]


def test_continue_after_a_wrong_checksum_takes_the_block_again():
    block = write_block(0o500, [1, 2, 3])
    machine, _ = booted(block[:-1] + b"\1" + block + NO_START)
    assert loader_halt(machine, machine.run()) is LoaderHalt.LOADED
    assert machine.read_words(0o500, 3) == [1, 2, 3]


@pytest.mark.parametrize(
    ("memory_k", "address", "refused"),
    [(4, 0o7617, 0o7620), (4, 0o107777, 0o7777), (4, 0o10000, 0o10000), (32, 0o77617, 0o77620)],
)
def test_it_stores_nothing_on_itself_or_where_no_memory_is(memory_k, address, refused):
    machine, stop = booted(write_block(address, [0o123, 0o123]) + NO_START, memory_k)
    assert (stop.address & 0o7777, loader_halt(machine, stop)) == (0o7773, LoaderHalt.NO_ROOM)
    assert f"address {refused:05o}" in LoaderHalt.NO_ROOM.describe(machine)
    assert loader_halt(machine, machine.run()) is LoaderHalt.LOADED


def test_a_cut_off_tape_leaves_it_waiting():
    machine, stop = booted(write_block(0o500, [1, 2, 3])[:-3])
    assert (stop.reason, loader_halt(machine, stop)) == (Reason.TAPE, None)


def test_another_programs_halt_at_the_same_place_is_not_the_loaders():
    machine = Machine(memory_k=4)
    machine.deposit(0o7776, HALT)
    machine.pc = 0o7776
    assert loader_halt(machine, machine.run()) is None


@pytest.mark.parametrize("memory_k", [4, 32])
def test_simh_boots_it(dgnova, tmp_path, memory_k):
    blocks = repeat_block(0o1000, 0o52, 20) + ERROR_BLOCK + write_block(0o1023, [1, 2])
    (tmp_path / "tape").write_bytes(self_loading_tape() + blocks + NO_START)
    commands = [f"set cpu {memory_k}k", "attach ptr tape", "boot ptr", "examine 1000-1025"]
    output = run_script([*commands, "examine pc"], tmp_path)
    assert examined(output) == [*[0o52] * 19, 1, 2, 0, memory_k * 1024 - 1], output


@pytest.mark.parametrize(("switches", "memory_k"), [(0o10, 4), (0o40010, 32), (0o12, 4)])
def test_the_switches_choose_the_reader(switches, memory_k):
    every_byte = [257 * byte for byte in range(256)]
    tape = write_absolute(Image(dict(enumerate(every_byte, 0o1000)), None))
    machine = Machine(memory_k=memory_k, parity="even")
    machine.boot(self_loading_tape(either_reader=True) + tape, switches=switches)
    assert loader_halt(machine, machine.run()) is LoaderHalt.LOADED
    assert machine.read_words(0o1000, 256) == every_byte
    assert bool(machine.reader.position) == (switches == 0o12)


def test_a_scenario_boots_from_the_teletype(tmp_path):
    (path := tmp_path / "boot.toml").write_text(
        "version = 1\nteletype_reader = ['binary-loader', 'supply-tape']\nboot = '10'\n"
        "[machine]\nmemory_k = 4\n[check]\nstop_at = '7776'\nwords = { 364 = '3404' }\n"
    )
    assert run_scenario(path).passed


def test_the_tape_that_stored_scenarios_boot_takes_the_time_that_it_did():
    machine, _ = booted(NO_START)
    assert (zlib.crc32(self_loading_tape()), machine.instructions) == (415887823, 325821)
