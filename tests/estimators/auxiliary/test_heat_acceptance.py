"""Kopysov's heat equation. The reference values come from an independent implementation."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.auxiliary import Term, fit_explicit
from nova.papers.heat import (
    SOLVERS,
    TRUE,
    X,
    fit_heat,
    heat_slice,
    nonlinear_error,
    rms_errors,
)

each_solver = pytest.mark.parametrize("solver", SOLVERS)
each_iteration = pytest.mark.parametrize("accelerate", [False, True])
each_scaling = pytest.mark.parametrize("rescale", [False, True])


@each_solver
@each_scaling
def test_exact_data(solver, rescale):
    data = heat_slice(exact_rate=True)
    fit = fit_heat(data, solver, rescale=rescale)
    assert fit.parameters == pytest.approx(TRUE, abs=1e-5)
    assert rms_errors(fit.states, data).max() < 1e-4
    assert fit.identifiable
    assert fit.warnings == ()


@each_solver
@each_scaling
def test_differenced_rate(solver, rescale):
    fit = fit_heat(heat_slice(), solver, rescale=rescale)
    assert fit.parameters == pytest.approx([0.8, -0.59223], abs=2e-4)


@pytest.mark.parametrize(
    ("solver", "expected"),
    [
        ("svd", (0.82150, -0.67489)),
        ("mixed", (0.82120, -0.66692)),
        ("projection", (0.82125, -0.66906)),
    ],
)
def test_fixed_perturbation_tells_the_solvers_apart(solver, expected):
    data, squares = heat_slice(exact_rate=True), np.arange(49) ** 2
    data = replace(data, w=data.w + 0.2 * np.sin(squares), w_t=data.w_t + 0.4 * np.cos(squares))
    assert fit_heat(data, solver).parameters == pytest.approx(expected, abs=5e-4)


@each_solver
@each_scaling
def test_noise(solver, rescale):
    slices = [heat_slice(seed=seed) for seed in range(10)]
    fits = [fit_heat(data, solver, rescale=rescale) for data in slices]
    a1, a2 = np.abs([fit.parameters - TRUE for fit in fits]).T
    w, w_x, w_xx = np.array([rms_errors(f.states, d) for f, d in zip(fits, slices, strict=True)]).T
    assert a1.max() <= 0.007
    assert a2.max() <= 0.045
    assert w_x.max() <= 0.03
    assert w_xx.max() <= 0.08
    assert np.median(a2) <= 0.02
    assert np.median(w) <= 0.008
    assert all(fit.identifiable for fit in fits)


@each_solver
@pytest.mark.parametrize("seed", [None, 0, 1, 2])
@pytest.mark.parametrize("where", [{"drift": 0}, {"time": 0}], ids=["experiment 3", "g is zero"])
def test_slices_that_identify_nothing(solver, seed, where):
    fit = fit_heat(heat_slice(seed=seed, **where), solver)
    assert not fit.identifiable
    assert "not identifiable" in fit.warnings[0]
    assert np.isfinite(fit.states).all()


def test_singular_values_separate_the_experiments():
    third, fourth = (fit_heat(heat_slice(drift=drift)).singular_values for drift in (0, 1))
    assert third[-2] / third[0] < 1e-5
    assert fourth[-2] / fourth[0] == pytest.approx(0.019, abs=1e-3)


def test_states_are_right_even_where_parameters_are_not():
    data = heat_slice(drift=0, exact_rate=True)
    assert rms_errors(fit_heat(data, "svd").states, data).max() < 1e-4


@each_iteration
def test_second_model_needs_its_passes(accelerate):
    assert nonlinear_error(exact_rate=True, accelerate=accelerate) <= 0.02
    assert nonlinear_error(exact_rate=True, passes=1) > 0.02


@each_iteration
def test_second_model_with_noise(accelerate):
    errors = [nonlinear_error(seed=seed, accelerate=accelerate) for seed in range(10)]
    assert np.median(errors) <= 4
    assert max(errors) <= 9


@pytest.mark.parametrize("seed", [None, 0])
def test_second_model_cannot_be_identified_on_the_heat_slice(seed):
    data = heat_slice(seed=seed)
    fit = fit_explicit(X, data.w, lambda w: [Term(w[0]), Term(data.w_t), Term(data.g)], order=2)
    assert not fit.identifiable
