from dataclasses import replace

import numpy as np
import pytest

from estimators.tapp.words import to_floats
from nova.errors import InputError, RunError
from nova.papers.thesis.example2 import control
from nova.papers.thesis.models import EXAMPLE1, EXAMPLE2, ExamplePlant
from nova.papers.thesis.simulation import simulate


@pytest.mark.parametrize("p0", [None, 10])
def test_the_nova_steers_by_the_estimate_of_the_same_stage(p0):
    stages = simulate(EXAMPLE2, 12, p0=p0, law="REGULATE").stages
    samples = to_floats([stage.h for stage in stages])
    law = [control(to_floats(one.a), to_floats(one.z)) for one in stages[1:-1]]
    assert samples[:, 3] == pytest.approx([1, 1, *law], abs=2e-6)


def test_the_law_minimises_the_predicted_cost():
    x = np.array([1.0, -2.0, 0.5])
    best = control(EXAMPLE2.a, x)
    costs = [np.sum(([*x, u] @ EXAMPLE2.a) ** 2) + u**2 for u in best + np.array([-1e-3, 0, 1e-3])]
    assert np.argmin(costs) == 1


def test_a_model_too_large_is_refused():
    with pytest.raises(InputError, match="S = 9"):
        simulate(ExamplePlant(np.eye(9), np.empty((9, 0)), np.ones(9), []), 20)


def test_a_run_that_the_simulator_cuts_short_is_an_error():
    with pytest.raises(RunError, match="after 55 of 99 stages"):
        simulate(EXAMPLE1, 100)


def test_overflow_is_an_error():
    with pytest.raises(RunError, match="spoilt"):
        simulate(replace(EXAMPLE1, x0=[1e3] * 3), 3, p0=1e74)
