import json

import numpy as np
import pytest

from estimators.tapp.words import to_floats, to_hex
from nova.papers.thesis.models import EXAMPLE1, ExamplePlant
from nova.papers.thesis.published import STARTS
from nova.papers.thesis.simulation import load_model, simulate
from nova.tape import read_record
from tests.firmware.packages import EXAMPLE1_KEYS, PUNCH_SWITCH, converse, loaded, program

AGAIN = "\r\n\nR =     "


def test_example_1_prints_each_error_then_the_estimate_and_can_be_run_again(package):
    machine = loaded(package)
    converse(machine, "")
    printed = converse(machine, EXAMPLE1_KEYS)
    assert "STAGE ERROR\n\r\n 1  +.4956010E+01\r\n 2  +.2193356E+01\r\n" in printed
    assert "\r\n19  +.3959784E-08\r\n\nPARAMS  \n\r\n  +.9949967E+00" in printed
    assert printed.endswith("+.1249943E+01" + AGAIN)
    assert "\r\n19  +.1630333E-07" in converse(machine, "3420 6011")
    assert converse(machine, EXAMPLE1_KEYS) == printed
    assert machine.punched == b""


def test_the_words_of_example_1(package, shared):
    recorded = json.loads((shared / "reference" / "example1-words.json").read_text())
    assert list(recorded["runs"]) == list(STARTS)
    for start, p0 in STARTS.items():
        run = simulate(EXAMPLE1, 20, p0=p0, tapes=["interpreter", "supply-simulator", package])
        assert [to_hex(stage.h) for stage in run.stages] == recorded["samples"][:-1]
        assert to_hex(run.stages[-1].z) == recorded["samples"][-1][:3]
        assert [
            {"A": to_hex(stage.a), "error": error}
            for stage, error in zip(run.stages, to_hex(run.error_words), strict=True)
        ] == recorded["runs"][start]


def test_the_switch_punches_a_and_the_error_of_each_stage():
    machine = loaded()
    machine.switches = PUNCH_SWITCH
    converse(machine, EXAMPLE1_KEYS)
    run, offset = simulate(EXAMPLE1, 20), 0
    for stage, error in zip(run.stages, run.error_words, strict=True):
        for words in tuple(stage.a.flat), (error,):
            record = read_record(machine.punched, len(words), offset=offset)
            assert record.words == words
            offset = record.end
    assert machine.punched[offset:] == bytes(34)


@pytest.mark.parametrize(
    "keys, message",
    [
        ("2420 01", "THE MODEL NEEDS R = 3, S = 4"),
        ("3520 01", "THE MODEL NEEDS R = 3, S = 4"),
        ("0020 6", "THE MODEL NEEDS R = 3, S = 4"),
        *((f"34{count} 01", "SAMPLES MUST BE 2 TO 32767") for count in (0, 1, -5, 32768, 65556)),
        ("3420 7.001 1 1", "P IS ZERO: ANSWER COPY? 0, OR 6 AND THEN 1"),
    ],
)
def test_a_wrong_answer_gets_a_message_and_the_first_question(package, keys, message):
    machine = loaded(package)
    assert converse(machine, keys).endswith(f"{keys[-1]}\r\n\n{message}{AGAIN}")
    assert "19  +.3959784E-08" in converse(machine, EXAMPLE1_KEYS)


@pytest.mark.parametrize("samples", [*range(2, 10), 20])
def test_with_cthr_left_at_one_it_says_so_wherever_the_samples_end(package, samples):
    printed = converse(loaded(package), f"34{samples} 01")
    assert printed.count("TOO FEW INDEPENDENT SAMPLES") == 1
    assert ("RESTART\r\n 1  +" in printed) == (samples > 4)
    assert printed.endswith(AGAIN)


@pytest.mark.parametrize("samples, enough", [(4, False), (5, True)])
def test_the_start_needs_s_stages(samples, enough):
    assert ("TOO FEW" not in converse(loaded(), f"34{samples} 7.001 1 001")) == enough


def test_an_unstable_plant_is_stopped_while_the_estimate_is_still_good():
    machine = loaded()
    assert "STOPPED: THE STATE HAS GROWN TOO LARGE" in converse(machine, "341000 6011")
    assert machine.read_floats("ERROR")[0] < 1e-5


def test_stage_numbers_of_three_digits():
    machine = loaded()
    load_model(machine, ExamplePlant([[-1]], [[]], [1], []))
    printed = converse(machine, "11102 6011")
    numbers = [line.split()[0] for line in printed.splitlines() if line.startswith(tuple("19"))]
    assert numbers[-3:] == ["99", "100", "101"]


@pytest.mark.parametrize("states, inputs", [(1, 0), (8, 0), (1, 7), (4, 4), (7, 1), (2, 3)])
def test_other_models_are_simulated_and_found(states, inputs):
    random = np.random.default_rng([states, inputs])
    rotation = np.linalg.qr(random.normal(size=(states, states))).Q
    delta, x0, u0 = (random.uniform(0.5, 2, size) for size in ((states, inputs), states, inputs))
    model = ExamplePlant(0.98 * rotation, delta, x0, u0)
    run = simulate(model, 40, p0=1e4, law="RANDOM")
    h, z = to_floats([one.h for one in run.stages]), to_floats([one.z for one in run.stages])
    assert z == pytest.approx(h @ model.a, abs=1e-4)
    assert np.abs(h[:, states:]) == pytest.approx(np.tile(u0, (39, 1)), rel=1e-6)
    assert run.errors == pytest.approx(
        model.errors(to_floats([one.a for one in run.stages])), rel=1e-3, abs=1e-7
    )
    assert run.errors[-1] < 1e-4


def test_it_keeps_to_the_supplys_part_of_memory():
    allowed = {*range(0o44, 0o300), *range(0o363, 0o367), *range(0o3404, 0o5600)}
    simulator = program("supply-simulator")
    assert set(simulator.image.words) <= allowed
    assert simulator.symbols.values["TRUTH"] + 128 <= 0o5600
