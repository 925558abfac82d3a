"""The regularised ARX model, and the average that it takes part in."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng
from pytest import approx
from scipy.signal import lfilter

from estimators import fit_model
from estimators.transfer.choosing.averaging import is_in_doubt
from estimators.transfer.estimating import regularised
from estimators.transfer.estimating.regularised import regularised_arx
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import ResidualTests
from estimators.transfer.structures import DiscreteStructure
from tests.estimators.plants import coloured, drifting, recycle, steps

A, B = [1, -1.5, 0.7], [0, 0, 0, 0.3, 0.1]  # the gain is 2


def resonant(rows, seed, noise=0.1):
    random = default_rng(seed)
    u = steps(rows, 5, random)
    return lfilter(B, A, u) + noise * random.normal(size=rows), u


def step_error(model):
    step = np.ones(60)
    return abs(lfilter(model.b[0], model.a, step) - lfilter(B, A, step)).max()


@pytest.mark.parametrize("pole", [0, 0.95])
def test_a_regularised_model_finds_two_inputs_about_their_levels(pole, monkeypatch):
    y, u = resonant(600, 0, noise=0.03)
    other = steps(600, 7, default_rng(1))
    y += lfilter([0] * 20 + [-0.2], [1, -0.8], other)
    inputs = np.column_stack([u + 30, 1000 * other, other])
    record = Measurements.of(y + 100, inputs, np.zeros(600, bool))
    structure = DiscreteStructure(20, (20, 20, 0), (1, 15, 1), intercept=True)
    model = regularised_arx(structure, record, pole)
    assert model.gains == approx([2, -0.001, 0], rel=0.05)
    assert step_error(model) < 0.1
    assert model.constant / model.a.sum() + 30 * model.gains[0] == approx(100, abs=0.02)
    monkeypatch.setattr(regularised, "_CHUNK_ROWS", 170)
    assert regularised_arx(structure, record, pole).b[0] == approx(model.b[0], abs=1e-6)


def test_the_prior_makes_up_for_a_short_record():
    errors = []
    for seed in range(5):
        y, u = resonant(100, seed, noise=0.3)
        record = Measurements.of(y, u[:, None], np.zeros(100, bool))
        ours = regularised_arx(DiscreteStructure(20, (20,), (1,)), record)
        errors.append([step_error(ours), step_error(fit_model(y, u, arx=(20, 20, 1), method="ls"))])
    ours, plain = np.median(errors, axis=0)
    assert ours < 0.7 * plain


def test_an_average_mends_too_low_an_order():
    y, u = resonant(400, 0, noise=0.03)
    fit = fit_model(y, u, arx=(1, 1, 3), average=True)
    assert step_error(fit) < 0.05 < 0.3 < step_error(fit.first)
    assert fit.structure.order <= 4
    assert fit.members[0].weight < 0.05
    assert sum(each.weight for each in fit.members) == approx(1)


def test_an_average_of_the_true_structure_keeps_it():
    fit = fit_model(*resonant(600, 1, noise=0.3), arx=(2, 2, 3), average=True)
    assert (fit.structure, fit.warnings) == (fit.first.structure, [])
    assert abs(fit.gains[0] - 2) < 3 * fit.gain_errors[0] < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 45])
def test_the_reduction_keeps_the_delay_and_invents_no_slow_mode(seed):
    random = default_rng(seed)
    u = np.repeat(random.uniform(-1, 1, 30), 20)
    x = lfilter([0] * 81 + [0.2], [1, -0.9], u)
    y = x + 0.1 * x**2 + 0.02 * random.normal(size=600)
    fit = fit_model(y, u, average=True)
    gains = [each.gains[0] for each in fit.members]
    assert min(gains) - 0.05 < fit.gains[0] < max(gains) + 0.05
    assert (fit.dead_times, "slow" in fit.doubts) == ([80], False)
    assert fit.first.gain_errors[0] < fit.gain_errors[0] < fit.first.gain_errors[0] + np.ptp(gains)


def test_an_average_does_not_depend_on_the_units_or_the_levels():
    y, u = recycle(default_rng(0), 300)
    options = {"arx": (1, 1, 1), "intercept": True, "average": True}
    plain, other = fit_model(y, u, **options), fit_model(1e9 * y + 1e12, 3e-7 * (u - 50), **options)
    assert other.estimation.percent == approx(plain.estimation.percent, abs=0.01)
    for ours, theirs in zip([other, *other.members], [plain, *plain.members], strict=True):
        assert ours.gains * 3e-16 == approx(theirs.gains, rel=1e-3)


def test_an_average_spans_no_break_and_adds_no_input():
    pieces = [resonant(rows, seed, noise=0.03) for seed, rows in enumerate([150, 8, 200])]
    y, u = np.hstack([np.array(piece)[:, 5:] for piece in pieces])
    inputs = np.column_stack([u, y])
    fit = fit_model(y, inputs, arx=(1, (1, 0), 3), breaks=[145, 148], average=True)
    assert step_error(fit) < 0.08
    assert fit.gains[1] == 0


def test_an_average_takes_no_more_parameters_than_a_short_record_can_bear():
    random = default_rng(0)
    u = random.normal(size=(50, 8))
    y = lfilter([0, 1], A, u.sum(axis=1)) + 0.01 * random.normal(size=50)
    assert len(fit_model(y, u, arx=(1, 1, 1), average=True).parameters) < 25


@pytest.mark.slow
def test_the_search_averages_where_no_short_model_holds_and_its_options_repeat_that():
    y, u = recycle(default_rng(0))
    fit, single = (fit_model(y, u, validate=0.5, average=choice) for choice in (None, False))
    assert (single.first, single.options) == (None, fit.first.options)
    assert fit.validation.percent > single.validation.percent + 2
    percents = [each.estimation.percent for each in (fit, single)]
    assert [each.percent for each in fit.candidates[:2]] == percents
    again = fit_model(y, u, validate=0.5, **fit.options)
    assert again.parameters.tolist() == fit.parameters.tolist()
    assert fit_model(y, u, validate=0.5, method="oe").first is None


@pytest.mark.slow
def test_the_search_keeps_a_model_that_passes_its_tests():
    y, u = resonant(300, 2, noise=0)
    for record in (
        (y, u),
        (y + 0.2 * coloured(300, 0.7, default_rng(3)), u),
        drifting(default_rng(0)),
    ):
        assert fit_model(*record).first is None


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (100, {"continuous": 1, "period": 1}, "average takes no continuous"),
        (100, {"arx": (1, 1, 1), "high_pass": 1}, "average takes no"),
        (100, {"average": "no"}, "True, False or None"),
        (100, {"arx": (1, 1, 70)}, "40 rows after the delay"),
        (100_001, {"arx": (1, 1, 1)}, "an average takes 100,000 rows"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(ValueError, match=message):
        fit_model(*resonant(rows, 0), **{"average": True} | options)


def test_neither_an_unstable_nor_a_filtered_model_is_averaged():
    with pytest.raises(ValueError, match="would follow the drift"):
        fit_model(*drifting(default_rng(0), 200), average=True)
    u = default_rng(0).normal(size=60)
    with pytest.raises(ValueError, match="does not settle"):
        fit_model(lfilter([0, 1], [1, -1.1], u), u, arx=(1, 1, 1), method="ls", average=True)


@pytest.mark.parametrize(
    ("white", "independent", "changes", "in_doubt"),
    [
        (0, 1, {}, False),
        (1, 0, {}, True),
        (1, 0, {"high_pass": 2}, False),
        (0, 1, {"doubts": {"uncertain": ""}}, True),
        (1, 1, {"doubts": {"uncertain": ""}}, False),
        (1, 1, {"method": "ls"}, True),
        (1, 1, {}, False),
    ],
)
def test_which_choices_are_in_doubt(white, independent, changes, in_doubt):
    fit = fit_model(*resonant(200, 0), arx=(4, 4, 3), method="ls")
    tests = ResidualTests(white, (independent,), (False,))
    fit = replace(fit, method="oe", estimation=replace(fit.estimation, residuals=tests))
    assert is_in_doubt(replace(fit, **changes)) == in_doubt


def test_an_average_inherits_the_doubts_of_the_search():
    random = default_rng(0)
    u = steps(400, 10, random)
    y = lfilter([0, 0.2], [1, -0.8], np.repeat([1, 3], 200) * u) + 0.05 * random.normal(size=400)
    fit = fit_model(y, u, average=True)
    assert fit.doubts["uncertain"] == fit.first.doubts["uncertain"]


def test_a_model_that_fits_well_but_is_wild_on_new_inputs_hardly_counts():
    y, u = resonant(400, 0)
    twin = u + 1e-4 * default_rng(1).normal(size=400)
    fit = fit_model(y, np.column_stack([u, twin]), arx=(2, 2, 3), average=True)
    assert abs(fit.first.gains).min() > 20
    assert fit.members[0].weight < 0.02
    assert fit.gains.sum() == approx(2, abs=0.1) and abs(fit.gains).max() < 5


def test_a_low_pass_model_is_less_biased_by_noise_on_a_slow_plant():
    random = default_rng(0)
    u = steps(300, 30, random)
    y = lfilter([0, 0.02], [1, -0.99], u) + 0.1 * random.normal(size=300)
    record = Measurements.of(y, u[:, None], np.zeros(300, bool))
    plain, slow = (regularised_arx(DiscreteStructure(2, (2,), (1,)), record, p) for p in (0, 0.95))
    assert abs(slow.gains[0] - 2) < 0.1 < 0.3 < abs(plain.gains[0] - 2)


def test_a_regularised_model_does_not_look_back_across_a_break():
    pieces = [np.array(resonant(80, seed)) for seed in (0, 1)]
    structure, breaks = DiscreteStructure(12, (12,), (1,)), np.arange(160) == 80
    forwards, backwards = (
        regularised_arx(structure, Measurements.of(y, u[:, None], breaks), 0.95).parameters
        for y, u in (np.hstack(pieces), np.hstack(pieces[::-1]))
    )
    assert forwards == approx(backwards, abs=1e-6)
