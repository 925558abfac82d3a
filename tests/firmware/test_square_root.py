"""The square-root package as its operator and its data supplies meet it."""

import numpy as np
import pytest

from estimators.square_root.twin import SquareRootTwin
from estimators.tapp.words import to_words
from nova.builtin import sources
from nova.lab.bench import Given
from nova.tape import write_record
from nova.tapp.memory import read_matrix, write_matrix
from tests.estimators.square_root.plants import slow_plant
from tests.firmware.packages import EXAMPLE1_KEYS, converse, loaded, program
from tests.lab.bench import rig
from tests.tapp.records import plant

PACKAGE = "package-square-root"
COUNTS = np.random.default_rng(1).integers(-2048, 2048, (12, 3))


def run_tape(machine, r, samples, keys="01"):
    machine.reader.mount(write_record(to_words(samples).ravel().tolist()))
    return converse(machine, f"{r}{samples.shape[1]}{len(samples)} {keys}")


def assert_as_twin(machine, r, samples, **settings):
    twin = SquareRootTwin(r, samples.shape[1], **settings)
    twin.run(to_words(samples))
    assert twin.undetermined == ()
    for name, words in ("A", twin.a), ("P", twin.p):
        assert machine.read_float_words(machine.examine(name), words.size) == words.ravel().tolist()


def test_it_keeps_out_of_the_room_of_the_supplies_and_the_interpreter():
    own = program(PACKAGE).image.words.keys()
    assert max(own) < 0o3404
    assert not own & {*range(0o21, 0o40), *range(0o44, 0o110), 0o327, *range(0o400, 0o500)}
    for name in sources():
        if name.startswith(("supply", "interpreter")):
            assert not own & program(name).image.words.keys(), name


def test_it_keeps_the_entry_points_and_hides_no_name_of_a_supply():
    own, tapp = (program(name).symbols.values for name in (PACKAGE, "package"))
    for name in "BEGIN", "START", ".MXADD", ".MXTR", ".DATRD", ".WRITE", "RECV", "TYPE":
        assert own[name] == tapp[name]
    for supply in (name for name in sources() if name.startswith("supply")):
        assert not (own.keys() - tapp.keys()) & program(supply).symbols.values.keys()


@pytest.mark.parametrize("name", [name for name in sources() if name.startswith("interpreter")])
def test_the_words_of_the_work_area_that_it_uses_are_the_interpreters(name):
    machine, offsets = loaded(PACKAGE), program(name).symbols.values
    low, flags = (machine.examine(7) + offsets[field] for field in ("FW.LOW", "FW.FLAGS"))
    assert [machine.examine(word) for word in (".LOW0", ".LOW1", ".FLAGS")] == [low, low + 1, flags]


@pytest.mark.parametrize("keys", [EXAMPLE1_KEYS, "3420 01", "3420 6011", "3420 8.9 001"])
def test_the_simulator(keys):
    machine = loaded(PACKAGE)
    printed = converse(machine, keys)
    assert not {"RESTART", "UNKNOWN", "FEW"} & set(printed.split())
    assert machine.examine("STAGE") == 19
    assert machine.read_floats("ERROR", 1)[0] < 1e-9


def test_the_simulator_at_8_by_8_fills_temp1_and_spoils_nothing():
    machine = loaded(PACKAGE)
    machine.deposit("STATES", 8)
    machine.deposit("INPUTS", 0)
    machine.write_floats("PHI", (0.9 * np.roll(np.eye(8), 1, 0)).ravel().tolist())
    machine.write_floats("X0", [3, 1, 0, 0, 0, 0, 0, 0])
    assert "UNKNOWN" not in converse(machine, "8812 6011")
    assert machine.read_floats("ERROR", 1)[0] < 1e-9


@pytest.mark.parametrize("supply", ["supply-adc", "supply-online", "adc-supply-1972.ab"])
def test_the_converter(request, supply):
    volts = 10 / 2048 if supply == "supply-online" else 1
    if "1972" in supply:
        supply = request.getfixturevalue("shared") / "reference" / supply
    machine, _ = rig.rig(Given(counts=COUNTS), supply=supply, package=PACKAGE, period=1.0)
    rig.converse(machine, "3312 01")
    assert "PARAMS" in machine.printed
    assert "MEAS" not in machine.printed
    assert_as_twin(machine, 3, COUNTS * volts)


def test_the_tape_with_a_variance_and_a_forgetting_factor_from_the_keyboard():
    machine, samples = loaded(PACKAGE, "supply-tape"), plant(12, noise=0.1)
    printed = run_tape(machine, 2, samples, "70 4 080 1.5 -.5 .75 001")
    assert printed.count("FORGET?") == 4
    variance, forgetting = to_words([4, 0.75]).tolist()
    assert_as_twin(machine, 2, samples, variance=variance, forgetting=forgetting)


def test_the_supply_of_several_experiments():
    machine, samples = loaded(PACKAGE, "supply-experiments"), plant(10, noise=0.1)
    variances = np.array([0, 1, 2, 3, 4, 0, 5, 6, 7, -1])
    for record in to_words(np.c_[variances, samples]):
        machine.reader.feed(write_record(record.tolist()))
    converse(machine, "231 01")
    ends, twin = np.flatnonzero(variances > 0), SquareRootTwin(2, 3)
    words = to_words(samples)
    twin.run(words[ends - 1], words[ends, :2], variance=to_words(variances[ends]))
    assert read_matrix(machine, "A").tolist() == twin.a.tolist()


def test_undetermined_rows_are_printed_after_the_estimate_and_only_once():
    machine, samples = loaded(PACKAGE, "supply-tape"), plant(12)
    samples = np.c_[samples, 0.3 * samples[:, 2], np.zeros(12)]
    assert run_tape(machine, 2, samples).split()[-6:] == ["UNKNOWN", "4", "UNKNOWN", "5", "R", "="]
    machine.pc = 2
    assert converse(machine, "").split() == ["R", "="]


def test_a_run_goes_on_from_punched_a_and_p():
    first, second = (loaded(PACKAGE, "supply-tape") for _ in range(2))
    samples = plant(20, noise=0.1)
    run_tape(first, 2, samples[:10])
    prior = {name: read_matrix(first, name.upper()) for name in "ap"}
    converse(first, "231 2")
    second.reader.feed(first.punched)
    converse(second, "231 4")
    second.pc = 2
    run_tape(second, 2, samples[9:], "11")
    assert_as_twin(second, 2, samples[9:], **prior)


def test_a_p_that_rounding_has_spoilt_is_refused_and_the_factor_still_goes_on():
    machine, samples = loaded(PACKAGE, "supply-tape"), slow_plant(0, 2, 3, 40, 10)
    samples[:, 2] = 1 + np.arange(40) % 3
    samples += 1000 * samples.std(axis=0)
    assert "UNKNOWN" not in run_tape(machine, 2, samples[:20])
    for _ in range(2):
        assert run_tape(machine, 2, samples[19:], "11").split()[-4:] == ["BAD", "P", "R", "="]
    run_tape(machine, 2, samples[19:], "91")
    assert_as_twin(machine, 2, samples)


def test_there_is_no_factor_to_go_on_from_at_first_or_for_other_sizes():
    machine = loaded(PACKAGE, "supply-tape")
    assert run_tape(machine, 2, plant(9), "901").count("COPY?") == 2
    assert converse(machine, "139 9").split()[-3:] == ["COPY?", "9", "COPY?"]


@pytest.mark.parametrize("p", [np.zeros((2, 2)), [[1, 2], [2, 1]], [[1, 0], [0, -1]]])
def test_a_bad_p_is_refused_and_a_is_kept(p):
    machine, a = loaded(PACKAGE, "supply-tape"), to_words([[0.5], [2]])
    write_matrix(machine, "A", a)
    write_matrix(machine, "P", to_words(p))
    assert run_tape(machine, 1, plant(5)[:, 1:], "11").split()[-4:] == ["BAD", "P", "R", "="]
    assert (read_matrix(machine, "A") == a).all()


@pytest.mark.parametrize("variance", ["0", "-1"])
def test_a_variance_that_is_not_above_zero_is_refused(variance):
    printed = converse(loaded(PACKAGE), f"3420 71 {variance} 001")
    assert "BAD V" in printed
    assert "PARAMS" not in printed
