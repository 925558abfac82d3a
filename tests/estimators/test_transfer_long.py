"""The ways of long records give the numbers of the plain ways."""

import numpy as np
import pytest
from pytest import approx

from estimators.recurrence import orthonormalise, project_out
from estimators.transfer.estimating.delays import best_delays
from estimators.transfer.record import Measurements
from estimators.transfer.row_space import LONG, RowSpace, remove, solve


@pytest.mark.parametrize("apart", [1, 1e-4, 1e-6, 1e-8, 0])
@pytest.mark.parametrize("unit", [1, 1e-80])
def test_least_squares_on_rows_that_are_nearly_alike(apart, unit):
    random = np.random.default_rng(0)
    first, second, third, noise = random.normal(size=(4, LONG))
    rows = unit * np.array([first, first + apart * second, 0 * first, 1e6 * third])
    target = 2 * first + 3 * apart * second + third
    assert abs(RowSpace(rows).residual(target)).max() < 1e-9
    assert solve(rows.T, target) @ rows == approx(target, abs=1e-9)
    basis = RowSpace(rows).basis()
    assert basis @ basis.T == approx(np.diag([1, apart > 0, 0, 1]), abs=1e-7)
    assert RowSpace(rows).residual(noise) == approx(noise - basis @ noise @ basis, abs=1e-7)


def test_initial_states_are_removed_in_each_experiment():
    basis, signals = np.random.default_rng(0).normal(size=(2, 3, 3 * LONG))
    bounds, expected = np.array([0, 10, 3 * LONG]), signals.copy()
    orthonormalise(basis, bounds)
    project_out(basis, expected, bounds)
    remove(basis, signals, bounds)
    assert abs(signals - expected).max() < 1e-12


def test_a_delay_is_found_from_a_pulse_that_spans_two_blocks_of_the_scan():
    u = np.zeros(20_000)
    u[7_100:7_300] = 1
    record = Measurements.of(np.roll(u, 950), u[:, None], np.zeros(len(u), bool))
    assert best_delays(record, np.zeros(2)) in [(949,), (950,)]
