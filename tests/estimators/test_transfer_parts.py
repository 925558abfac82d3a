"""Steps of `fit_model` whose faults a good final model can hide."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from estimators import fit_model
from estimators.transfer.choosing.neighbours import all_moves
from estimators.transfer.estimating.refinement import explained
from estimators.transfer.record import Measurements
from estimators.transfer.structures import DiscreteStructure
from tests.estimators.plants import steps


def test_the_instruments_explain_what_a_regression_on_their_lags_does():
    signal, noise, y = np.random.default_rng(0).normal(size=(3, 200))
    signal -= signal.mean()
    u = lfilter([1], [1, -0.7], signal) + noise
    record = Measurements.of(y, u[:, None], np.zeros(200, bool))
    outside = Measurements.of(y, signal[:, None], np.zeros(200, bool)).centred
    recent = [outside.delayed(0, lag) for lag in range(6)]
    slow = [lfilter([1], [1, -np.exp(-1 / tau)], signal) for tau in (3, 9, 27)]
    basis = np.column_stack([np.ones(200), *recent, *slow])
    expected = basis @ np.linalg.lstsq(basis, u)[0]
    clean, strength = explained(record, signal[None])
    assert_allclose(clean.inputs[0], expected, atol=1e-9)
    f_statistic = (expected.var() / 9) / ((u - expected).var() / (200 - 10))
    assert strength == pytest.approx(f_statistic)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("delay", [2, 30])
def test_a_record_that_begins_in_motion_gives_its_delay_and_candidates_in_order(delay, seed):
    rng = np.random.default_rng(seed)
    u = steps(300, 6, rng)
    y = lfilter([0] * delay + [1], [1, -0.8], u) + 0.1 * rng.normal(size=300)
    fit = fit_model(y[180:], u[180:], method="oe")
    assert fit.options["arx"] == (1, (1,), (delay,))
    behind = [candidate.behind for candidate in fit.candidates]
    assert len(behind) == 5 and behind == sorted(behind)


@pytest.mark.parametrize("change", [-1, 1])
def test_the_search_can_move_each_order_alone_and_both_inputs_together(change):
    start, new = DiscreteStructure(3, (3, 3), (3, 3), False), 3 + change
    reached = {move.of(start, 1) for move in all_moves(2, intercept=False)}
    assert replace(start, order=new) in reached
    for orders in (new, 3), (3, new), (new, new):
        assert {replace(start, nb=orders), replace(start, nk=orders)} <= reached
