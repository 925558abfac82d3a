"""A slice of `bench_auto`, and proof that its scores and its comparison can fail."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.benchmarks import bench_auto
from tests.benchmarks.auto import comparison, peers, plants, records, scoring

STORED = comparison.load(comparison.STORED)


@pytest.mark.parametrize("family", ["dead-time", "integrator", "closed-loop", "short"])
def test_the_stored_scores_hold(family):
    scores = {f"{family}/0": scoring.score(plants.generated(family, 0))}
    assert comparison.falls(STORED, scores) == []


def test_every_plant_has_a_stored_score_and_its_true_gain():
    for name, plant in bench_auto.cases(list(plants.FAMILIES), None, comparison.STORED).items():
        assert name in STORED
        if not name.startswith("unstable"):
            *_, before, last = plant.response(np.ones((8000, len(plant.paths))))
            assert last - before * plant.integrating == pytest.approx(plant.gains.sum())


@pytest.mark.slow
def test_a_worse_estimator_fails_until_its_scores_are_stored(monkeypatch, tmp_path, capsys):
    fit_model, path = scoring.fit_model, tmp_path / "scores.json"
    comparison.store(path, STORED)
    monkeypatch.setattr(scoring, "fit_model", lambda y, u: fit_model(y, u, arx=(1, 1, 1)))
    arguments = ["resonant", "--scores", str(path)]
    assert bench_auto.main(arguments) == 1
    output = capsys.readouterr().out
    assert "resonant/0: fit " in output and "resonant: fit went from " in output
    assert bench_auto.main([*arguments, "--store"]) == bench_auto.main(arguments) == 0
    assert comparison.load(path)["lag-1/0"] == STORED["lag-1/0"]


@pytest.mark.parametrize(
    ("old", "new", "fallen"),
    [
        ({}, {"fit": 98.5}, None),
        ({"fit": 50.0}, {}, None),
        ({}, {"fit": 97.5}, "fit"),
        ({}, {"gain": 2.5}, "gain"),
        ({"gain": 30.0, "doubts": ["gain"]}, {"gain": 30.0}, "silent"),
        ({}, {"doubts": ["gain"]}, "alarms"),
    ],
)
def test_what_counts_as_a_fall(old, new, fallen):
    good = {"fit": 99.0, "gain": 1.0, "doubts": []}
    found = comparison.falls({"lag-1/0": good | old}, {"lag-1/0": good | new})
    assert [line.split()[1] for line in found] == ([fallen] if fallen else [])


def test_the_true_model_scores_100_and_a_gain_a_tenth_low_90():
    plant = plants.generated("dead-time", 0)
    (path,) = plant.paths
    model = scoring.Model(path.a, [path.b], 0.0)
    assert scoring.true_fit(model, plant) == pytest.approx(100)
    plant = replace(plant, fresh=np.vstack([plant.fresh, -plant.fresh]))  # a mean near zero
    assert scoring.true_fit(model._replace(b=[0.9 * path.b]), plant) == pytest.approx(90, abs=0.1)


def test_the_initial_state_sees_only_the_first_tenth():
    model = scoring.Model(np.array([1, -0.99]), [np.array([0, 0, 0.1])], 0.5)
    u = np.random.default_rng(0).normal(size=(300, 1))
    free = 0.99 ** np.arange(200)
    y = lfilter([1], model.a, 0.5 + 0.1 * u[98:-2, 0]) + 7 * free
    assert scoring.fresh_fit(model, y, u) == pytest.approx(100)
    y += (upset := 3 * free * (np.arange(200) >= 20))
    expected = 100 - 100 * np.sqrt(np.mean(upset**2)) / y.std()
    assert scoring.fresh_fit(model, y, u) == pytest.approx(expected)
    assert scoring.fresh_fit(model._replace(constant=-50.0), y, u) == 0


def test_a_folder_of_records(tmp_path, capsys):
    plant = plants.generated("exact", 0)
    table = np.column_stack([plant.u, plant.y])[:200]
    np.savetxt(tmp_path / "rig.csv", table, delimiter=",", header="u,y", comments="")
    assert bench_auto.main(["--records", str(tmp_path), "--store"]) == 0
    assert comparison.load(tmp_path / "scores.json")["rig/forward"]["fit"] > 99.9
    (tmp_path / "torn.csv").write_text("u,y\n1,2\n3\n")
    with pytest.raises(SystemExit):
        bench_auto.main(["--records", str(tmp_path)])
    assert "torn.csv must be a full table" in capsys.readouterr().err


@pytest.mark.parametrize("peer", peers.PEERS)
def test_a_peer_is_read_rightly(peer, monkeypatch):
    """A slip in a delay, a sign or an offset would handicap it."""
    if need := peers.lacking(peer):
        pytest.skip(f"{peer} needs {need}")
    monkeypatch.setattr(peers, "ORDERS", (2,))
    random = np.random.default_rng(0)
    u = random.normal(3, 1, (400, 2))
    y = lfilter([0, 1], [1, -1, 0.5], u @ [1, -2]) + random.normal(20, 0.01, 400)
    assert peers.peer_fit(peer, records.Record(y[50:300], u[50:300], y[300:], u)) > 97
