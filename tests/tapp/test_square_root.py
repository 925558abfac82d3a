"""The square-root package through the commands, the watcher and the scenarios."""

import json
import re

import numpy as np
import pytest

from nova import Reason
from nova.console.workbench.estimation import Estimation
from nova.lab.sweep import sweep
from nova.running.profile import Profile
from nova.tapp.algorithms import SQUARE_ROOT
from nova.tapp.comparison import Comparison
from nova.tapp.memory import pointer, read_matrix
from nova.tapp.settings import RunSettings
from nova.tapp.watcher import Watcher
from tests.tapp.records import plant, save
from tests.tapp.test_verdict import slow
from tests.tapp.test_watcher import SAMPLES, begin, loaded, watch

ALGORITHM = "--algorithm", "square-root"
COLUMNS = "--states", "x,y", "--inputs", "u"


@pytest.fixture
def identify(cli, tmp_path):
    def run(records, *options, engine="exact"):
        files = [save(tmp_path / f"{number}.csv", rows) for number, rows in enumerate(records)]
        result = cli(
            "identify", *files, *COLUMNS, *ALGORITHM, *options, "--json", "--engine", engine
        )
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


def a_of(found):
    parts = [found[key] for key in ("phi", "delta", "constant") if key in found]
    return np.column_stack([np.array(part, float) for part in parts]).T


@pytest.mark.parametrize("p0", [None, 0.5])
def test_forgetting_is_weighted_least_squares_on_every_engine(identify, cli, tmp_path, p0):
    records = [plant(15, noise=0.1, seed=seed) + 3 for seed in (1, 2)]
    h = np.vstack([np.column_stack([rows[:-1], np.ones(14)]) for rows in records])
    z, weights = np.vstack([rows[1:, :2] for rows in records]), 0.9 ** np.arange(28)[::-1, None] / 4
    information = h.T @ (weights * h) + (0.9**28 / p0 if p0 else 0) * np.eye(4)
    a = np.linalg.solve(information, h.T @ (weights * z))
    options = "--constant", "--forgetting", 0.9, "--variance", 4, *["--p0", p0] * bool(p0)
    nova, exact, double = (
        identify(records, *options, engine=engine) for engine in ("nova", "exact", "float64")
    )
    assert nova["words"] == exact["words"] and not nova["spoilt"]
    assert np.allclose(a_of(nova), a, atol=2e-5) and np.allclose(a_of(double), a, atol=1e-10)
    assert np.allclose(a_of(nova["check"]), a) and np.allclose(
        nova["p"], np.linalg.inv(information)
    )
    result = cli("compare", tmp_path / "0.csv", tmp_path / "1.csv", *COLUMNS, *ALGORITHM, *options)
    assert result.exit_code == 0 and "in A and the factor, at all 28 stages" in result.stdout


def test_going_on_with_forgetting(identify, tmp_path):
    one, two = (plant(30, noise=0.1, seed=seed) for seed in (1, 2))
    (tmp_path / "run.json").write_text(json.dumps(identify([one], "--forgetting", 0.95)))
    found = identify([two], "--forgetting", 0.95, "--prior", tmp_path / "run.json", engine="nova")
    assert np.allclose(a_of(found), a_of(identify([one, two], "--forgetting", 0.95)), atol=1e-5)


@pytest.mark.parametrize("engine", ["nova", "exact", "float64"])
@pytest.mark.parametrize(
    ("column", "options", "held", "unknown"),
    [
        (lambda rows: 0, (), "u", [2]),
        (lambda rows: 2 * rows[:, 1], (), "u", [1, 2]),
        (lambda rows: 0.1, ("--constant",), "constant", [2, 3]),
    ],
)
def test_what_is_undetermined_is_named(identify, engine, column, options, held, unknown):
    rows = plant(20, noise=0.1).round(3)
    rows[:, 2] = column(rows)
    found = identify([rows], *options, engine=engine)
    assert (found["undetermined"], found["spoilt"], found["p"]) == ([held], False, None)
    assert np.flatnonzero(np.isnan(a_of(found["standard_errors"])[:, 0])).tolist() == unknown
    assert f"do not determine the parameters of {held!r}" in found["warnings"][0]


def test_nothing_but_zeros(identify):
    assert identify([np.zeros((9, 3))])["undetermined"] == ["x", "y", "u"]


def test_what_only_24_bits_cannot_determine_is_spoilt(identify):
    rows = plant(50)
    rows[:, 1] = rows[:, 0] + 1e-8 * rows[:, 1]
    found = identify([rows])
    assert found["undetermined"] and found["spoilt"]
    assert "--engine float64" in found["warnings"][-1]


def test_a_long_quiet_stretch_keeps_the_estimate_and_says_so(identify):
    rows = plant(60)
    found = identify([rows, np.zeros((5000, 3))], "--forgetting", 0.9)
    assert np.allclose(a_of(found), a_of(identify([rows])), atol=1e-5)
    assert (found["undetermined"], found["flags"], found["spoilt"]) == (["x", "y", "u"], [], False)


def test_the_remedy_works(cli):
    command = "identify", "-", "--states", 1, "--inputs", "2-3", "--json", "--algorithm", "tapp"
    remedy = re.search(r"use (--algorithm [\w-]+)", cli(*command, stdin=slow()).stderr)[1].split()
    result = cli(*command, *remedy, stdin=slow())
    assert result.stderr == ""
    assert json.loads(result.stdout)["delta"][0][0] == pytest.approx(0.0002, rel=1e-3)


@pytest.mark.parametrize("constant", [(), ("--constant",)])
@pytest.mark.parametrize(
    ("name", "states", "inputs"),
    [("tclab.txt", "4,5", "2,3"), ("dryer.dat", 2, 1), ("gas-furnace.csv", 2, 1)],
)
def test_measured_records(cli, shared, name, states, inputs, constant):
    options = "--states", states, "--inputs", inputs, *constant, *ALGORITHM, "--engine", "exact"
    found = json.loads(cli("identify", shared / "data" / name, *options, "--json").stdout)
    assert found["check"]["deviation"] < 2e-5 and found["warnings"] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--forgetting", 0.9), "needs --algorithm square-root"),
        ((*ALGORITHM, "--forgetting", 0), "--forgetting must be above 0 and at most 1"),
        ((*ALGORITHM, "--forgetting", "nan"), "--forgetting must be above 0"),
        (("--package", "package-square-root"), "needs --algorithm square-root"),
        ((*ALGORITHM, "--package", "package"), "needs --algorithm tapp"),
    ],
)
def test_bad_options(cli, tmp_path, options, cause):
    result = cli("identify", save(tmp_path / "data.csv", plant(9)), *COLUMNS, *options)
    assert result.exit_code == 2 and cause in result.stderr


def test_the_watcher_knows_the_package_and_follows_a_resumed_run():
    machine, comparison = loaded(package=SQUARE_ROOT.tape), Comparison()
    begin(machine, settings=RunSettings(2, 3, algorithm=SQUARE_ROOT, forgetting=0.9))
    profile = Profile(machine)
    first, watcher = watch(machine)
    profile.close()
    assert len(profile.stages.times) == 11
    assert [stage.undetermined for stage in first[:3]] == [(0, 1), (1,), ()]
    assert (watcher.save().twin.p == read_matrix(machine, "P")).all()
    machine.reader.position = 0
    machine.type(f"23{len(SAMPLES)} 91")
    second, _ = watch(machine)
    for stage in *first, *second:
        comparison.add(stage)
    assert second[0].resumed and (comparison.stages, comparison.failure) == (22, None)


def test_a_changed_bit_of_the_factor_is_found():
    machine = begin(
        loaded(package=SQUARE_ROOT.tape), settings=RunSettings(2, 3, algorithm=SQUARE_ROOT)
    )
    watcher = Watcher(machine, lambda stage: stage.number == 5)
    assert machine.run().reason is Reason.BREAKPOINT
    machine.deposit(pointer(machine, "Q") + 0o200, 1)  # a word that R = 2, S = 3 never uses
    machine.run()
    assert str(watcher.mismatch) == "stage 6, factor+200: the Nova has 000001, the twin 000000"


def test_a_scenario_takes_the_other_algorithm(cli):
    result = cli("compare", "online", *ALGORITHM, "--summary")
    assert result.exit_code == 0 and "in A and the factor" in result.stdout


def test_without_forgetting_the_changing_plant_is_not_followed():
    (run,) = sweep("changing-plant", {"LAMBDA": [1]}).runs
    assert run.status == "failed" and run.outcome.measures["largest_error"] > 0.2


def test_the_console_shows_the_twins_p_while_memory_has_none():
    machine = loaded(package=SQUARE_ROOT.tape)
    estimation = Estimation(begin(machine, settings=RunSettings(2, 3, algorithm=SQUARE_ROOT)))
    estimation.follow()
    estimation.stops_at_stages = True
    machine.run()
    assert estimation.verdict().endswith("agrees to the bit; undetermined rows of A: 1, 2")
    for _ in range(5):
        machine.run()
    assert np.allclose(
        estimation.matrix("P"), np.linalg.inv(SAMPLES[:6].T @ SAMPLES[:6]), atol=1e-4
    )
