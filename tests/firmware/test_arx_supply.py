"""`supply-arx` against its twin, and both against the definition of h, z and the filter."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from estimators.tapp.supply import Arx, ArxSupply, lag, resonance
from estimators.tapp.words import to_bytes, to_floats, to_words
from nova import Machine
from nova.builtin import TAPES
from nova.programs import open_program
from nova.tape import write_record
from nova.tapp.algorithms import SQUARE_ROOT, TAPP
from nova.tapp.arx import free_words, symbol, words_needed
from nova.tapp.engines import NovaEngine, run_engine
from nova.tapp.export.simh import sending
from nova.tapp.memory import address
from nova.tapp.settings import RunSettings
from nova.tapp.stream import Piece
from tests.simh import deposits, examined, run_script


def random_arx(rng):
    while True:
        inputs = rng.integers(3)
        nb, nk = (tuple(rng.integers(top, size=inputs).tolist()) for top in (3, 5))
        filters = lag(rng.uniform(1, 9)), resonance(rng.uniform(0.5, 4), rng.uniform(0.05, 2))
        sections = tuple(filters[i] for i in rng.integers(2, size=rng.integers(4)))
        r, na, constant = int(rng.integers(1, 4)), int(rng.integers(3)), bool(rng.integers(2))
        if 1 <= len((arx := Arx(r, na, nb, nk, constant, sections)).terms) <= 8:
            return arx


def check_bits(seed, algorithm, package=None):
    """Breaks fall anywhere, and a stretch at rest makes the minimum-norm start begin again."""
    arx = random_arx(rng := np.random.default_rng(seed))
    samples = rng.normal(size=(36, arx.outputs + len(arx.lines))) * 10 ** rng.uniform(-1, 1)
    samples[: rng.integers(8)] = 0
    variances = rng.uniform(0.1, 4, len(samples))
    variances[[0, *rng.integers(len(samples), size=2)]] = 0
    cuts = [1, 2 + rng.integers(30)]
    pieces = list(map(Piece, np.split(samples, cuts), np.split(variances, cuts)))
    chosen = RunSettings(
        arx.outputs, len(arx.terms), 1e-9, algorithm=algorithm, arx=arx, whitens=seed % 3 == 0
    )
    nova = NovaEngine(chosen, None, package=package)
    stages = list(nova.stages(pieces))
    assert [stage.mismatch for stage in stages if stage.mismatch] == []
    made = chosen.supply(exact=True).take(to_words(samples), to_words(variances))
    assert [stage.h.tolist() for stage in stages] == made.h.tolist() != []
    assert [stage.variance for stage in stages] == made.variances.tolist()
    on_nova, exact = nova.estimate(), run_engine("exact", chosen, pieces)
    assert (on_nova.restarts, on_nova.flags) == (exact.restarts, exact.flags)
    assert stages[-1].restarted or (on_nova.a == exact.a).all()


@settings(max_examples=20, derandomize=True)
@given(st.integers(0, 99_999), st.sampled_from([TAPP, SQUARE_ROOT]))
def test_firmware_and_twin_have_the_same_bits_after_every_stage(seed, algorithm):
    check_bits(seed, algorithm)


def test_the_1972_package_takes_its_stages(shared):
    for seed in range(4):
        check_bits(seed, TAPP, shared / "reference/package-1972.ab")


@pytest.mark.parametrize("exact", [False, True])
def test_each_column_is_filtered_from_rest_in_each_experiment(exact):
    arx = Arx(2, 2, (2, 0, 1), (0, 9, 3), True, (lag(7), resonance(3, 0.1)))
    samples = to_floats(to_words(np.random.default_rng(1).normal(size=(60, 6))))
    samples[:, -1] = 1
    variances = 1.0 * ~np.isin(np.arange(60), [0, 25, 27])
    given = map(to_words, (samples, variances)) if exact else (samples, variances)
    stages = ArxSupply(arx, exact=exact).take(*given)
    poles = np.exp((-0.1 + np.array([1j, -1j]) * np.sqrt(0.99)) / 3)
    a, expected = np.poly([6 / 7, *poles]).real, []
    for part in samples[:25], samples[27:]:
        y, (u, _, w, one), k = part[:, :2], part[:, 2:].T, np.arange(3, len(part))
        rows = np.column_stack([y[k - 1], y[k - 2], u[k], u[k - 1], w[k - 3], one[k], y[k]])
        expected.append(lfilter([a.sum()], a, rows, axis=0))
    made = np.hstack([stages.h, stages.z])
    error = (to_floats(made) if exact else made) - np.vstack(expected)
    assert np.abs(error).max() < (4e-6 if exact else 1e-13)


def test_a_filter_that_dies_away_raises_no_flag():
    arx = Arx(1, 1, (1,), (1,), sections=(lag(1.2), resonance(0.6, 0.9)))
    samples = np.pad(np.random.default_rng(0).normal(size=(10, 2)), ((0, 150), (0, 0)))
    pieces = [Piece(samples, np.sign(np.arange(160.0)))]
    nova = NovaEngine(RunSettings(1, 2, 1e-9, arx=arx), None)
    stages = list(nova.stages(pieces))
    assert not any(stage.mismatch for stage in stages)
    assert not stages[-1].h.any() and nova.estimate().flags == 0


def by_hand(keys, **words):
    machine = Machine(memory_k=4)
    for tape in "interpreter", "supply-arx", "package-square-root":
        machine.load(tape)
    for name, word in words.items():
        machine.deposit(name, word)
    machine.type(keys)
    return machine


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"NA": 3}, "WRONG S"),
        ({"NK": 400}, "NO ROOM"),
        ({"NK": -1}, "NO ROOM"),
        ({"INPUTS": 17}, "NO ROOM"),
        ({"SECTIONS": 7}, "NO ROOM"),
    ],
)
def test_the_supply_refuses_what_does_not_fit(words, message):
    machine = by_hand("121 01", **words)
    machine.run()
    assert " ".join(machine.teleprinter.text_since(0).split()).endswith(f"{message} R =")


def test_host_and_firmware_count_the_same_room():
    arx = Arx(1, 1, (1,), (0,), sections=(lag(2),))
    longest = (free_words() - words_needed(arx)) // 2
    for delay in longest, longest + 1:
        machine = by_hand("121 01", NK=delay, SECTIONS=1)
        machine.run()
        assert ("NO ROOM" in machine.teleprinter.text_since(0)) == (delay > longest)


def test_the_converter_reader_covers_only_the_other_converter():
    covered = open_program("converter-reader").image.words.keys() - {address("DATRD")}
    assert symbol("LSBVOLTS") <= min(covered) and max(covered) < symbol("PREPARE")


def test_the_same_bits_on_simh(dgnova, tmp_path):
    """Two experiments, a delay, a resonance and a lag, and a 1 that the supply adds."""
    arx = Arx(1, 2, (2,), (3,), True, (resonance(3, 0.3), lag(5)))
    rows = np.random.default_rng(0).normal(size=(41, 3))
    rows[:, 0] = [0, *[1] * 19, 0, *[2] * 19, -1]
    (tmp_path / "data").write_bytes(b"".join(map(write_record, to_words(rows).tolist())))
    words = {symbol(name): n for name, n in {"NA": 2, "NB": 2, "NK": 3, "SECTIONS": 2}.items()}
    halves = np.frombuffer(to_bytes(to_words(arx.sections)), ">u2").tolist()
    words |= dict(enumerate(halves, symbol("COEFFICIENTS")))

    commands = ["set cpu 4k", "attach ptr data"]
    for name in "interpreter", "supply-arx", "package-square-root":
        (tmp_path / name).write_bytes((TAPES / f"{name}.ab").read_bytes())
        commands.append(f"load {name}")
    commands += [*deposits(words), f"break {address('RECV', SQUARE_ROOT):o}", "go"]
    commands += sending(b"151 01")
    first = address("AMATRIX", SQUARE_ROOT)
    output = run_script([*commands, f"examine {first:o}-{first + 9:o}"], tmp_path)

    pieces = [Piece(np.c_[rows[:-1, 1:], np.ones(40)], rows[:-1, 0])]
    twin = run_engine("exact", RunSettings(1, 5, algorithm=SQUARE_ROOT, arx=arx), pieces)
    assert twin.a.all()
    assert examined(output) == np.frombuffer(to_bytes(to_words(twin.a)), ">u2").tolist()
