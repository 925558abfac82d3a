import re

import numpy as np
import pytest
from scipy.linalg import block_diag

from estimators.systems import (
    Element,
    System,
    fit_constrained,
    fit_direct,
    fit_global,
    fit_local,
    fit_two_stage,
    fit_weighted,
    separability,
)
from estimators.systems.loops import solve_loop

X = np.linspace(-3, 3, 15)
TRUE = np.array([2.0, 3.0, 0.7, 0.2])


def gain(guess=1.0, **options):
    return Element(lambda u, theta: theta * u, [guess], **options)


def amplifier(volt=1.0, amp=1.0, c=((1, 0), (0, 1))):
    """A saturating amplifier, from volts to amps, with a sensor in negative feedback."""
    forward = Element(lambda u, k: k[0] * np.tanh(k[1] * u), [1.5 * amp, 2 / volt])
    back = Element(lambda u, k: k[0] * u + k[1], [0.5 * volt / amp, 0])
    return System([forward, back], a=[[0, -1], [1, 0]], b=[[1], [0]], c=c)


@pytest.fixture(scope="module")
def noisy():
    system = amplifier()
    v = np.random.default_rng(0).normal(system.simulate(X, TRUE), 0.03)
    return system, X, v, system.local_records(X, v)


def test_a_linear_network_with_loops_matches_the_closed_form():
    random = np.random.default_rng(1)
    for _ in range(20):
        blocks = [random.normal(size=random.integers(1, 3, 2)) for _ in range(4)]
        elements = [
            Element(lambda u, _, m=m: u @ m.T, inputs=m.shape[1], outputs=len(m)) for m in blocks
        ]
        xi = block_diag(*blocks)
        a = random.random(xi.T.shape) < 0.25
        b, c, x = (random.normal(size=s) for s in [(len(a), 2), (3, len(xi)), (5, 2)])
        expected = c @ np.linalg.solve(np.eye(len(xi)) - xi @ a, xi @ b @ x.T)
        assert System(elements, a, b, c).simulate(x) == pytest.approx(expected.T, abs=1e-10)


@pytest.mark.parametrize("slope", [0.1, 3, 300])
def test_a_non_linear_loop_is_solved_at_any_gain(slope):
    y, back = amplifier().simulate(X, [2, slope, 0.7, 0.2]).T
    assert y == pytest.approx(2 * np.tanh(slope * (X - back)), abs=1e-10)
    assert back == pytest.approx(0.7 * y + 0.2, abs=1e-12)


@pytest.mark.parametrize("x", [[1, 2], [0.3, 0.7], [0]])
def test_a_loop_without_a_single_solution_is_refused(x):
    with pytest.raises(ValueError, match=r"loop through elements \[0\] has no single solution"):
        System([gain()], [[1]], [[1]], [[1]]).simulate(x)


@pytest.mark.parametrize(("start", "root"), [(-5, -2), (5, 3)])
def test_start_chooses_among_solutions(start, root):
    system = System([Element(lambda u, _: u**2 - 6)], [[1]], [[1]], [[1]], start=[start])
    assert system.simulate([0]).item() == pytest.approx(root)


@pytest.mark.slow
@pytest.mark.parametrize(("volt", "amp"), [(1, 1), (1e9, 1e-8), (1e-9, 1e6)])
def test_a_loop_is_identified_from_one_output_in_any_units(volt, amp):
    system, true = amplifier(volt, amp, c=[[1, 0]]), TRUE * [amp, 1 / volt, volt / amp, volt]
    fit = fit_global(system, X * volt, system.simulate(X * volt, true))
    assert fit.parameters / true == pytest.approx(1, rel=1e-8)
    assert fit.converged
    assert fit.determined.all()
    assert separability(system, X * volt, true, searches=0).separable


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize("guess", [0, 1])
def test_a_guess_need_not_have_the_right_magnitude(size, guess):
    line = System.cascade([Element(lambda u, k: k[0] * u + k[1], [guess, guess])])
    fit = fit_global(line, X, size * (2 * X - 5))
    assert fit.parameters / size == pytest.approx([2, -5], rel=1e-8)
    assert fit.determined.all()


def test_a_parameter_whose_answer_is_zero_is_still_determined():
    fit = fit_global(System.cascade([Element(lambda u, k: k[0] * u + k[1], [1, 1])]), X, 2 * X)
    assert fit.parameters == pytest.approx([2, 0], abs=1e-9)
    assert fit.determined.all()


def test_a_bound_is_kept():
    fit = fit_global(System.cascade([gain(bounds=[(None, 1.5)])]), X, 2 * X)
    assert fit.parameters == pytest.approx([1.5])


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_separability_names_the_parameters_at_fault(unit):
    last = Element(lambda u, k: k[0] * u + k[1] + (k[2] * u) / k[2], [2, unit, 3])
    system = System.cascade([gain(unit), last], c=[[0, 1]])
    assert separability(system, X).determined.tolist() == [False, False, True, False]


def test_a_distant_twin_is_found_unless_bounds_exclude_it():
    def squared(**options):
        return System.cascade([Element(lambda u, k: k[0] ** 2 * u + k[1], [2, 1], **options)])

    verdict = separability(squared(), X)
    assert verdict.determined.tolist() == [False, True]
    assert verdict.twin == pytest.approx([-2, 1])
    assert separability(squared(bounds=[(0, None), (None, None)]), X).separable


def test_weights_run_from_the_local_fit_to_the_global(noisy):
    system, x, v, records = noisy
    local, both, whole = (
        fit_weighted(*noisy, weights=w) for w in ([0, 1, 1], [1, 1, 1], [1, 0, 0])
    )
    assert local.parameters == pytest.approx(fit_local(system, records).parameters, rel=1e-6)
    assert whole.parameters == pytest.approx(fit_global(system, x, v).parameters, rel=1e-6)
    assert whole.global_cost < both.global_cost < local.global_cost
    assert sum(local.local_costs) < sum(both.local_costs) < sum(whole.local_costs)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_limits_taken_from_a_weighted_fit_give_that_fit(noisy, unit):
    # The weights are then the limits' Lagrange multipliers.
    system, v = amplifier(unit, unit), noisy[2] * unit
    data = (system, X * unit, v, system.local_records(X * unit, v))
    weighted = fit_weighted(*data, weights=[1, 0.5, 2])
    fit = fit_constrained(*data, limits=weighted.local_costs)
    assert fit.parameters / weighted.parameters == pytest.approx(1, rel=1e-4)
    assert np.all(np.array(fit.local_costs) <= weighted.local_costs)
    assert fit.converged


def test_wide_limits_give_the_global_fit_and_impossible_ones_are_refused(noisy):
    fit = fit_constrained(*noisy, limits=[100, 100])
    assert fit.parameters == pytest.approx(fit_global(*noisy[:3]).parameters, rel=1e-6)
    with pytest.raises(ValueError, match=r"limits\[1\] must be above 0\.0"):
        fit_constrained(*noisy, limits=[100, 1e-9])


def test_one_local_record_separates_two_gains():
    system, records = System.cascade([gain(), gain()], c=[[0, 1]]), [(X, 2 * X), None]
    assert fit_local(system, records).determined.tolist() == [True, False]
    fit = fit_weighted(system, X, 6 * X, records, weights=[1, 1, 1])
    assert fit.parameters == pytest.approx([2, 3])
    assert fit.determined.all()


DECAY = Element(lambda t, k: k[0] * np.exp(-k[1] * t), [1, 1])
ARRHENIUS = Element(
    lambda u, k: np.column_stack([k[0] * u[:, 1], k[1] * np.exp(-k[2] / u[:, 0])]),
    [1, 10, 1000],
    inputs=2,
    outputs=2,
)
CONDITIONS = np.array([[300, 1], [350, 2], [400, 1.5]])


def reactions(lengths):
    times = [np.linspace(0, 2, length) for length in lengths]
    return [
        (t, 3 * charge * np.exp(-50 * np.exp(-1200 / kelvin) * t))
        for t, (kelvin, charge) in zip(times, CONDITIONS, strict=True)
    ]


@pytest.mark.parametrize("method", [fit_two_stage, fit_direct])
def test_series_of_unequal_length_under_two_settings(method):
    fit = method(DECAY, ARRHENIUS, reactions([5, 9, 7]), CONDITIONS)
    assert fit.parameters == pytest.approx([3, 50, 1200], rel=1e-7)


def test_a_series_too_short_for_the_first_stage_still_serves_the_direct_fit():
    data = (DECAY, ARRHENIUS, reactions([5, 1, 7]), CONDITIONS)
    with pytest.raises(ValueError, match=r"series\[1\] does not determine"):
        fit_two_stage(*data)
    assert fit_direct(*data).parameters == pytest.approx([3, 50, 1200], rel=1e-7)


ONE = System.cascade([gain()])


def single(function):
    return System.cascade([Element(function, [1])])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: System([gain()], [[0, 0]], [[1]], [[1]]), "a must have shape (1, 1), not (1, 2)"),
        (lambda: System([gain()], [[0]], [1], [[1]]), "b must have shape (1, external inputs)"),
        (lambda: System([], [], [], []), "at least one Element"),
        (lambda: System.cascade([gain(), gain(inputs=2)]), "elements[1] takes 2 inputs"),
        (lambda: gain(bounds=[(2, 3)]), "guess[0] = 1 is not within (2, 3)"),
        (lambda: gain(bounds=(0, 3)), "bounds must have shape (1, 2), not (2,)"),
        (lambda: ONE.simulate([[1, 2]]), "x must have shape (N, 1) or (N,), not (1, 2)"),
        (lambda: ONE.simulate([]), "x has no samples"),
        (lambda: ONE.simulate(X, [1, 2]), "parameters must have shape (1,), not (2,)"),
        (lambda: single(lambda u, k: u.T).simulate(X), "must return shape (15, 1), not (1, 15)"),
        (lambda: single(lambda u, k: u * 1j).simulate(X), "must return real numbers"),
        (
            lambda: fit_global(single(lambda u, k: 1 / u), X, X),
            "elements[0] is not finite at sample 7",
        ),
        (lambda: fit_global(ONE, X, X[1:]), "v must have shape (15, 1) or (15,), not (14,)"),
        (lambda: fit_global(ONE, [1, 2], [1, np.nan]), "v[1] is nan"),
        (
            lambda: fit_global(ONE, X, X, transform=np.log),
            "transform of v is not finite at sample 0",
        ),
        (lambda: fit_global(ONE, X, X, transform=np.sum), "transform must return shape (15, 1)"),
        (lambda: fit_local(ONE, []), "records must be a list of 1"),
        (lambda: fit_local(ONE, [X]), "records[0] must be a pair"),
        (lambda: fit_weighted(ONE, X, X, [None], weights=[1]), "weights must have shape (2,)"),
        (lambda: fit_weighted(ONE, X, X, [None], weights=[0, 1]), "some data must have a positive"),
        (lambda: fit_direct(DECAY, gain(), [(X, X)], [1]), "outer must have 2 outputs"),
        (lambda: fit_direct(gain(), gain(), [(X, X)], [1, 2]), "settings must have shape (1, 1)"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        call()


@pytest.mark.parametrize("size", [0, 1e-200, 1, 1e200])
@pytest.mark.parametrize("gain", [0.5, -3])
def test_a_loop_is_solved_at_any_size_even_none(size, gain):
    x = size * np.array([[1.0], [0], [-2]])
    y = solve_loop("the loop", lambda y: x + gain * y, np.zeros((3, 1)))
    assert y == pytest.approx(x / (1 - gain), rel=1e-9, abs=0)
