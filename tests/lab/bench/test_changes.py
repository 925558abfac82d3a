"""A plant whose matrices change while its state carries on."""

from pathlib import Path

import numpy as np
import pytest

from nova import InputError
from nova.lab.bench import Change, Continuous, Discrete, Setup, Step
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


def test_the_stored_scenario_and_its_snapshot_open():
    outcome = run_scenario(Path(__file__).parents[2] / "fixtures/scenario-v1-changes/changes.toml")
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
    ],
)
def test_refusals(plant, changes, cause):
    with pytest.raises(InputError, match=cause):
        Setup.from_table({"plant": plant, "changes": changes})
