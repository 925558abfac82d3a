"""A bench whose settings change while the plant's state carries on."""

from pathlib import Path

import numpy as np
import pytest

from nova import InputError
from nova.lab.bench import Change, Continuous, Discrete, Given, Prbs, Setup, Sine, Step
from nova.lab.scenario import run_scenario
from tests.lab.bench.rig import sample, trace

LAG = {"kind": "discrete", "phi": [[0.5]], "delta": [[1]], "inputs": [{"kind": "step"}]}


def test_a_discrete_plant_keeps_its_state_and_its_other_matrix():
    plant = Discrete(phi=[[0.5]], delta=[[1]], initial=[8], inputs=[Step()])
    changes = [Change(sample=2, phi=[[-1]]), Change(sample=4, delta=[[3]])]
    bench = sample(plant, 6, changes=changes)
    assert trace(bench, 0)[1] == [8, 5, 3.5, -2.5, 3.5, -0.5]
    models = [np.ravel(bench.setup.true_model(step)).tolist() for step in (1, 2, bench.latest_step)]
    assert models == [[0.5, 1], [-1, 1], [-1, 3]]
    assert Setup.from_table(bench.setup.to_table()) == bench.setup


def test_a_continuous_plant():
    bench = sample(Continuous(a=[[-1]], initial=[8]), 4, changes=[Change(sample=2, a=[[-0.5]])])
    assert trace(bench, 0)[1] == pytest.approx(8 * np.exp([0, -1, -2, -2.5]), rel=1e-3)


def test_the_period_changes_and_time_runs_on():
    plant = Continuous(a=[[-1]], b=[[0]], initial=[8], inputs=[Sine(hertz=0.1)])
    changes = [Change(sample=2, period=0.25), Change(sample=4, period=3)]
    bench, times = sample(plant, 6, changes=changes), np.array([0, 1, 2, 2.25, 2.5, 5.5])
    assert trace(bench, 0)[0] == pytest.approx(times, abs=1e-4)
    assert trace(bench, 0)[1] == pytest.approx(8 * np.exp(-times), rel=1e-3)
    assert trace(bench, 1)[1] == pytest.approx(np.sin(0.2 * np.pi * times))
    assert bench.setup.true_model(3).phi[0, 0] == pytest.approx(np.exp(-0.25))
    assert bench.report().warnings == ()


def test_a_binary_input_keeps_to_its_samples_when_the_period_changes():
    plant = Discrete(phi=[[0]], delta=[[1]], inputs=[Prbs()])
    changed = sample(plant, 30, changes=[Change(sample=7, period=0.3)])
    assert trace(changed, 1)[1] == trace(sample(plant, 30), 1)[1]


def test_the_converter_and_the_noise_change():
    changes = [Change(sample=1, bits=4), Change(sample=2, range=2), Change(sample=3, noise=0.1)]
    bench = sample(Given(volts=[[3.3]] * 4), 4, changes=changes)
    assert bench.counts() == [[676], [3], [7], [7]] and bench.report().clipped == {0: 2}
    assert [volts == 3.3 for volts in trace(bench, 0)[1]] == [True, True, True, False]


@pytest.mark.parametrize(
    "name", ["changes/changes.toml", "settings/settings.toml", "response/response.toml"]
)
def test_the_stored_scenario_and_its_snapshot_open(name):
    outcome = run_scenario(Path(__file__).parents[2] / f"fixtures/scenario-v1-{name}")
    assert outcome.passed, outcome


@pytest.mark.parametrize(
    ("plant", "changes", "cause"),
    [
        (LAG, [{"sample": 3}], "give the matrices"),
        (LAG, [{"sample": 3, "a": [[1]]}], r"changes\[0\].a: this discrete plant has no a"),
        (LAG, [{"sample": 3, "phi": [[1, 0], [0, 1]]}], r"changes\[0\].phi: expected"),
        (LAG, [{"sample": 3, "phi": [[1]]}] * 2, r"changes\[1\].sample: expected more than 3"),
        (LAG, [{"sample": 3, "phi": [[1]]}] * 1001, "too many"),
        ({"kind": "given", "volts": [[1]]}, [{"sample": 1, "phi": [[1]]}], "only a continuous"),
        (LAG, [{"sample": 3, "bits": 17}], r"changes\[0\].bits: expected"),
        (LAG, [{"sample": 3, "inputs": []}], r"changes\[0\].inputs: expected one for each"),
        (LAG, [{"sample": 3, "noise": [1, 2, 3]}], r"changes\[0\].noise: expected one number"),
    ],
)
def test_refusals(plant, changes, cause):
    with pytest.raises(InputError, match=cause):
        Setup.from_table({"plant": plant, "changes": changes})
