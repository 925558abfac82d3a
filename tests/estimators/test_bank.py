import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimators import ArxModel, DynamicEstimator, ForgettingBank, RecursiveLeastSquares


def jumping_gain():
    u, noise = np.random.default_rng(0).standard_normal((2, 3000))
    gain = np.repeat([1.0, 3.0], 1500)
    return gain * u + 0.3 * noise, u, gain


def members(**options):
    return [RecursiveLeastSquares(1, forgetting=f, **options) for f in (0.8, 0.97, 0.998)]


def test_the_bank_beats_each_of_its_members():
    y, u, gain = jumping_gain()
    alone = members()
    errors, path, winners = ForgettingBank(alone).update(u[:, None], y, path=True)
    tracks = [member.update(u[:, None], y, path=True) for member in alone]
    assert np.median(winners[500:1500]) == 2
    assert winners[1520] == 0
    assert np.abs(path[:, 0] - gain).mean() < min(
        np.abs(track.path[:, 0] - gain).mean() for track in tracks
    )
    assert_allclose(errors[1:], y[1:] - u[1:] * path[:-1, 0], atol=1e-12)


def test_chunks_units_and_outputs_do_not_change_the_winners():
    y, u, _ = jumping_gain()
    whole = ForgettingBank(members()).update(u[:, None], y).winners
    bank, winners = ForgettingBank(members(outputs=2)), []
    for chunk in np.split(np.arange(3000), [0, 1, 700, 1510]):
        winners.extend(bank.update(u[chunk, None], np.outer(y[chunk], [1e200, 2e200])).winners)
        bank = pickle.loads(pickle.dumps(bank))
    assert_array_equal(winners[5:], whole[5:])


def test_a_bank_of_robust_dynamic_estimators():
    y, u, _ = jumping_gain()
    y[::50] += 100
    bank = ForgettingBank(
        [DynamicEstimator(ArxModel(0, 1, 0), method="la", forgetting=f) for f in (0.95, 1)],
        absolute=True,
    )
    bank.update(y, u)
    assert bank.winner == 0
    assert_allclose(bank.estimate, [3], atol=0.15)
    assert_array_equal(bank.standard_errors, bank.members[0].standard_errors)
    assert bank.undetermined == ()


def test_members_must_match():
    with pytest.raises(ValueError, match="one class, size and model"):
        ForgettingBank([RecursiveLeastSquares(1), RecursiveLeastSquares(2)])
    with pytest.raises(ValueError, match="must be recursive estimators"):
        ForgettingBank([0.9, 0.99])


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("window", [2, 30])
def test_the_winner_has_the_least_faded_sum_of_losses(absolute, window):
    y, u, _ = (each[1400:1700] for each in jumping_gain())
    errors = np.array([member.update(u[:, None], y).errors for member in members()])
    scores, expected = 0, []
    for loss in (abs(errors) if absolute else errors**2).T:
        scores = (1 - 1 / window) * scores + loss
        expected.append(scores.argmin())
    bank = ForgettingBank(members(), window=window, absolute=absolute)
    assert_array_equal(bank.update(u[:, None], y).winners[5:], expected[5:])
