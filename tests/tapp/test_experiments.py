"""No stage spans a break, on any engine."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nova.tapp import samples as samples_module
from nova.tapp.engines import NovaEngine, run_engine
from nova.tapp.settings import RunSettings
from nova.tapp.stream import Piece, stages_in
from tests.tapp.records import DELTA, PHI, plant, save

COLUMNS = "--states", "x,y", "--inputs", "u"


def check_stream(r, inputs, prior, seed, package="package"):
    """Breaks and repeated samples fall anywhere: in the start, after a restart, side by side."""
    rng, s = np.random.default_rng(seed), r + inputs
    samples = rng.normal(size=(4 * s + 8, s))
    variances = rng.uniform(0.1, 4, len(samples)) * (rng.random(len(samples)) > 0.3)
    variances[0] = 0
    for row in rng.integers(1, 2 * s + 2, 2):
        samples[row] = samples[row - 1]
    cuts = [1, 2 + rng.integers(4 * s)]
    pieces = list(map(Piece, np.split(samples, cuts), np.split(variances, cuts)))
    chosen = RunSettings(r, s, 1e-3, p=np.eye(s) if prior else None)
    nova = NovaEngine(chosen, None, package=package)
    stages = list(nova.stages(pieces))
    ends = np.flatnonzero(variances)
    assert len(stages) == len(ends) and not any(stage.mismatch for stage in stages)
    assert (np.vstack([each.h for each in stages_in(pieces)]) == samples[ends - 1]).all()
    on_nova, exact = nova.estimate(), run_engine("exact", chosen, pieces)
    assert (on_nova.restarts, on_nova.unused) == (exact.restarts, exact.unused)
    assert stages[-1].restarted or (on_nova.a == exact.a).all()
    return exact.restarts


@settings(max_examples=20)
@given(st.integers(1, 3), st.integers(0, 2), st.booleans(), st.integers(0, 999))
def test_nova_and_exact_agree_wherever_a_break_falls(r, inputs, prior, seed):
    check_stream(r, inputs, prior, seed)


def test_the_1972_tape_takes_breaks_and_variances(shared):
    package = shared / "reference/package-1972.ab"
    assert sum(check_stream(2, 1, seed == 0, seed, package) for seed in range(6)) > 0


@pytest.fixture
def files(tmp_path):
    """Each ends far from where the next begins. The first two are too short for the start."""
    lengths = [3, 1, 2, 12, 9]
    records = [plant(length + 5, seed=seed)[5:] for seed, length in enumerate(lengths)]
    return [save(tmp_path / f"{number}.csv", rows) for number, rows in enumerate(records)]


def test_each_file_is_an_experiment(cli, files, monkeypatch):
    monkeypatch.setattr(samples_module, "CHUNK_ROWS", 3)
    found = [
        json.loads(cli("identify", *files, *COLUMNS, "--json", "--engine", engine).stdout)
        for engine in ("nova", "exact", "float64")
    ]
    assert found[0]["words"] == found[1]["words"]
    for each in found:
        assert np.allclose(each["phi"], PHI, atol=1e-4) and np.allclose(each["delta"], DELTA, 1e-4)
        assert (each["samples"], each["experiments"], each["spoilt"]) == (27, 5, False)
    result = cli("compare", *files, *COLUMNS)
    assert result.exit_code == 0 and "at all 22 stages" in result.stdout
    assert "27 samples in 5 experiments" in result.stdout


def test_a_restart_is_placed_by_its_sample(cli, files, tmp_path):
    rest = save(tmp_path / "rest.csv", np.zeros((4, 3)))
    result = cli("identify", rest, rest, files[3], *COLUMNS)
    assert "restarted 6 times" in result.stderr and "sample 9 of 20" in result.stderr


@pytest.mark.parametrize(("chosen", "stages"), [((1, 1), "0 stages"), ((1, 2, 2), "2 stages")])
def test_too_few_stages(cli, files, tmp_path, chosen, stages):
    copies = [tmp_path / f"copy{place}.csv" for place in range(len(chosen))]
    for copy, number in zip(copies, chosen, strict=True):
        copy.write_bytes(files[number].read_bytes())
    result = cli("identify", *copies, *COLUMNS)
    assert result.exit_code == 2 and f"experiments give {stages}" in result.stderr


def test_a_scenario_takes_no_other_data(cli, files):
    result = cli("compare", files[0], "example1")
    assert result.exit_code == 2 and "compared alone" in result.stderr


@pytest.mark.parametrize(
    ("rows", "short"),
    [
        ("0,1,0 1,0,1 0,0,1 1,1,5", False),
        ("0,1,0 1,0,1 0,0,1", True),
        ("0,1,0 1,1,0 1,1,0", True),  # a restart in the last stage of the start
    ],
)
def test_a_person_runs_the_supply(cli, tmp_path, rows, short):
    data, tape = tmp_path / "data.csv", tmp_path / "data.tape"
    data.write_text("\n".join(["v,x,u", *rows.split(), "-1,0,0\n"]))
    cli("tape", "from-csv", data, "--row-records", "-o", tape)
    tapes = "interpreter", "supply-experiments", "package"
    result = cli("run", *tapes, "--reader", tape, "--type", "121 7.001 1 001")
    assert ("INS MEAS" in result.stdout) == short
    estimate = result.stdout.split("PARAMS")[1].split()[:2]
    assert short or [float(number) for number in estimate] == [0, 1]
