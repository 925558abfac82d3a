"""The square-root estimator, in both precisions, against direct least squares."""

import pickle
from copy import copy

import numpy as np
import pytest

from estimators.square_root.textbook import SquareRootTextbook
from estimators.square_root.twin import SquareRootTwin
from estimators.tapp.words import to_floats, to_words
from tests.estimators.square_root.plants import MEASURED, deviation, read_record, slow_plant

TRUTH = np.array([[0.9, -0.2], [0.1, 0.7], [0.5, 1.5], [-1.0, 0.3]])


class Precision:
    """Either form, with values going in and coming out."""

    def __init__(self, kind, encode, decode, tolerance):
        self.kind, self.encode, self.decode, self.tolerance = kind, encode, decode, tolerance

    def make(self, r, s, **settings):
        return self.kind(r, s, **{name: self.encode(each) for name, each in settings.items()})

    def run(self, h, z, variance=1.0, **settings):
        """The estimator, and A after each stage."""
        estimator = self.make(z.shape[1], h.shape[1], **settings)
        history = estimator.run(self.encode(h), self.encode(z), variance=self.encode(variance))
        assert not history.restarted.any()
        assert getattr(estimator, "flags", 0) == 0
        return estimator, self.decode(history.a)


TWIN = Precision(SquareRootTwin, to_words, to_floats, 2e-5)
FLOAT64 = Precision(SquareRootTextbook, np.asarray, np.asarray, 1e-10)
both = pytest.mark.parametrize("form", [TWIN, FLOAT64], ids=["twin", "float64"])


def rows(count, seed=0):
    """h with offsets, and the noise for z."""
    random = np.random.default_rng(seed)
    return random.normal([5, -3, 6, 1.1], 1, (count, 4)), random.normal(0, 0.01, (count, 2))


@both
@pytest.mark.parametrize(("name", "r", "columns"), MEASURED)
def test_measured_records(shared, form, name, r, columns):
    samples = read_record(shared / "data" / name, columns)
    h, z = samples[:-1], samples[1:, :r]
    estimator, a = form.run(h, z)
    assert estimator.undetermined == ()
    assert deviation(a[-1], h, z) < form.tolerance


@pytest.mark.parametrize(("r", "s"), [(1, 2), (2, 4), (4, 8), (7, 8), (8, 8)])
def test_slow_plants_with_offsets(r, s):
    for seed in range(4):
        samples = slow_plant(seed, r, s, 1000, 10)
        h, z = samples[:-1], samples[1:, :r]
        estimator, a = TWIN.run(h, z)
        assert estimator.undetermined == ()
        assert deviation(a[-1], h, z) < TWIN.tolerance


def test_little_drift_in_a_long_record():
    h, noise = rows(100_000)
    z = h @ TRUTH + noise
    assert deviation(TWIN.run(h, z)[1][-1], h, z) < 2e-6


@both
@pytest.mark.parametrize("forgetting", [1, 63 / 64])
def test_a_prior_variances_and_forgetting_give_weighted_least_squares(form, forgetting):
    random = np.random.default_rng(1)
    h, z, variances = rows(60)[0], random.normal(size=(60, 2)), random.uniform(0.5, 9, 60)
    root = random.normal(0, 0.2, (4, 7))
    estimator, a = form.run(h, z, variances, forgetting=forgetting, a=TRUTH, p=root @ root.T)

    prior = forgetting**60 * np.linalg.inv(root @ root.T)
    weighted = h.T * forgetting ** np.arange(60)[::-1] / variances
    p = np.linalg.inv(prior + weighted @ h)
    assert a[-1] == pytest.approx(p @ (prior @ TRUTH + weighted @ z), abs=form.tolerance)
    assert form.decode(estimator.p) == pytest.approx(p, abs=form.tolerance * p.max())


@both
def test_a_run_goes_on_from_the_a_and_p_of_another(form):
    h, noise = rows(200)
    z = h @ TRUTH + noise
    first, a = form.run(h[:100], z[:100])
    _, a = form.run(h[100:], z[100:], a=a[-1], p=form.decode(first.p))
    assert deviation(a[-1], h, z) < form.tolerance


@both
@pytest.mark.parametrize(
    "p", [[[0, 0], [0, 0]], [[1, 0], [0, 0]], [[1, 2], [2, 1]], [[-1, 0], [0, 1]], [[9, 3], [3, 1]]]
)
def test_a_prior_that_is_not_positive_definite_is_refused(form, p):
    with pytest.raises(ValueError, match="positive definite"):
        form.make(1, 2, p=p)


@both
@pytest.mark.parametrize(
    "setting", [{"variance": 0}, {"variance": -1}, {"forgetting": 0}, {"forgetting": 1.01}]
)
def test_a_bad_variance_or_forgetting_factor_is_refused(form, setting):
    with pytest.raises(ValueError, match="above"):
        form.run(np.ones((1, 1)), np.ones((1, 1)), **setting)


DEPENDENT = {
    "zero": lambda h: 0,
    "multiple": lambda h: 0.37 * h[:, 0],
    "mixture": lambda h: 0.37 * h[:, 0] - 1.1 * h[:, 1],
}


@both
@pytest.mark.parametrize("forgetting", [1, 63 / 64])
@pytest.mark.parametrize("column", DEPENDENT.values(), ids=DEPENDENT)
def test_a_dependent_column_is_left_out_until_it_is_free(form, column, forgetting):
    weights, others = forgetting ** np.arange(120)[::-1], [0, 1, 3]
    for seed in range(5):
        h, noise = rows(120, seed)
        h[:60, 2] = column(h[:60])
        z = h @ TRUTH + noise
        estimator, a = form.run(h[:60], z[:60], forgetting=forgetting)
        assert estimator.undetermined == (2,)
        assert not a[:, 2].any()
        assert not estimator.p[2].any()
        assert deviation(a[-1, others], h[:60, others], z[:60], weights[60:]) < form.tolerance
        estimator, a = form.run(h, z, forgetting=forgetting)
        assert estimator.undetermined == ()
        assert deviation(a[-1], h, z, weights) < form.tolerance


@both
def test_a_small_difference_of_large_columns_is_undetermined(form):
    """Its residue is far above its own rounding: it comes from theirs."""
    h, noise = rows(300)
    h[:, :2] += [1000, 1008]
    h[:, 2] = h[:, 0] - h[:, 1]
    estimator, a = form.run(h, h @ TRUTH + noise)
    assert estimator.undetermined == (2,)
    assert not a[:, 2].any()
    assert a[-1] == pytest.approx(TRUTH + np.outer([1, -1, -1, 0], TRUTH[2]), abs=0.003)


@both
def test_first_samples_that_are_almost_zero_leave_no_trace(form):
    h, noise = rows(100)
    h[:4] *= 1e-17  # such as sin(pi), while z has its noise
    z = h @ TRUTH + noise
    _, a = form.run(h, z)
    assert np.abs(a[3]).max() > 1e12
    assert deviation(a[-1], h, z) < form.tolerance


@both
def test_columns_of_any_scale(form):
    h, noise = rows(100)
    h, z = h * [1e-25, 1e30, 1, 1e-12], (h @ TRUTH + noise) * [1e30, 1e-25]
    estimator, a = form.run(h, z)
    assert estimator.undetermined == ()
    assert deviation(a[-1], h, z) < form.tolerance


def test_a_column_too_small_to_square_is_undetermined():
    h, noise = rows(20)
    assert TWIN.run(h * [1, 1e-40, 1, 1], noise)[0].undetermined == (1,)


QUIET = {
    "zero rows": (lambda h: 0 * h, (0, 1, 2, 3)),
    "constant rows": (lambda h: h[0], (1, 2, 3)),
    "held inputs": (lambda h: np.c_[h[:, :2], 0 * h[:, 2:] + h[0, 2:]], (3,)),
    "an input at zero": (lambda h: h * [1, 1, 0, 1], (2,)),
    "feedback": (lambda h: np.c_[h[:, :3], 0.37 * h[:, 0]], (3,)),
    "dying away": (lambda h: h[0] * np.geomspace(1, 1e-70, len(h))[:, None], None),
}


@pytest.mark.parametrize(
    ("form", "forgetting", "count"),
    [(TWIN, 63 / 64, 20_000), (TWIN, 0.75, 2000), (FLOAT64, 0.75, 2500)],
)
@pytest.mark.parametrize(("quiet", "undetermined"), QUIET.values(), ids=QUIET)
def test_a_quiet_stretch_under_forgetting(form, forgetting, count, quiet, undetermined):
    h, noise = rows(count + 200)
    h[100:-100] = quiet(h[100:-100])
    if undetermined is None:
        noise[100:-100] = 0
    z = h @ TRUTH + noise
    estimator, a = form.run(h[:-100], z[:-100], forgetting=forgetting)
    assert estimator.undetermined == (undetermined or estimator.undetermined) != ()
    assert np.abs(a[100:] - TRUTH).max() < 0.1  # ten times the noise
    assert np.isfinite(form.decode(estimator.p)).all()
    estimator.run(form.encode(h[-100:]), form.encode(z[-100:]))
    assert estimator.undetermined == ()
    weights = forgetting ** np.arange(len(h))[::-1]
    assert deviation(form.decode(estimator.a), h, z, weights) < form.tolerance


@both
def test_a_batch_equals_its_steps_and_a_copy_is_its_own(form):
    h, z = map(form.encode, rows(9))
    whole, stepped = form.make(2, 4, forgetting=0.9), form.make(2, 4, forgetting=0.9)
    history = whole.run(h, z)
    whole.run(h, z)  # P is asked for only after this
    for k in range(9):
        assert stepped.remaining == max(4 - k, 0)
        copy(stepped).step(h[0], z[1])
        stepped = pickle.loads(pickle.dumps(stepped))
        assert stepped.step(h[k], z[k])
        assert (stepped.a == history.a[k]).all()
        assert (stepped.p == history.p[k]).all()
