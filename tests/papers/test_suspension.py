import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimators import DynamicEstimator
from nova.papers import suspension
from nova.papers.suspension import FORCE, MODEL, THETA, displacement, percent


def test_the_limits_also_hold_with_a_floor_that_follows_the_data():
    table, _ = suspension.study(range(10, 20), floor=None)
    table = suspension.medians(table)
    claims = [limits.claim(table[line]) for line, limits in suspension.LIMITS.items()]
    assert [claim for claim in claims if not claim.holds] == []


@pytest.mark.parametrize("change", [{"ls": 49}, {"la": 21}, {"iv": np.inf}, {"la": np.nan}])
def test_a_limit_can_be_missed(change):
    limits = suspension.LIMITS["2: peak, 95-110 s"]
    values = {"ls": 99, "iv": 7000, "la": 12, "iv-la": 3}
    assert limits.claim(values).holds
    assert not limits.claim(values | change).holds


def test_the_plant_against_an_independent_integration():
    y = displacement()
    assert_allclose([y[500], y[5000], y.std()], [-0.0492, 1.2698, 0.822], atol=5e-4)


def test_an_initial_displacement_does_no_harm():
    estimator = DynamicEstimator(MODEL, prior_covariance=1e5)
    estimator.update(displacement(start=1.0), FORCE)
    assert percent(estimator.estimate - THETA) < 0.1


def test_recursive_least_squares_is_ridge_regression():
    y = suspension.measure(suspension.EXPERIMENTS[0], seed=0)
    estimator = DynamicEstimator(MODEL, prior_covariance=1e5)
    estimator.update(y, FORCE)
    h, z = MODEL.rows(y, FORCE)
    ridge = np.linalg.solve(h.T @ h + 1e-5 * np.eye(3), h.T @ z)
    assert_allclose(estimator.estimate, ridge, rtol=1e-11)


@pytest.mark.parametrize("options", [{}, {"floor": 0.01, "prior_covariance": 1e5}])
@pytest.mark.parametrize("method", ["la", "iv-la"])
def test_a_record_that_starts_with_exact_zeros(method, options):
    y = displacement()
    rest = np.zeros(1500)
    estimator = DynamicEstimator(MODEL, method=method, forgetting=0.999, **options)
    path = estimator.update(np.append(rest, y), np.append(rest, FORCE), path=True).path
    assert np.isfinite(path).all()
    assert percent(path[-1] - THETA) < 0.1


@pytest.mark.parametrize("trial", suspension.EXPERIMENTS, ids=lambda trial: trial.title)
def test_each_record_has_the_faults_that_its_trial_names(trial):
    y = suspension.measure(trial, seed=0)
    assert np.flatnonzero(y == 0).tolist() == [*range(4750, 4801)] * trial.dropout
    clean = displacement(drifting=trial.drifting)
    noise = (y - clean)[:4750]
    assert noise.std() == pytest.approx(trial.noise * clean.std(), rel=0.05)
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(trial.pole, abs=0.05)
