import math

import numpy as np
import pytest

from nova.errors import InputError, RunError
from nova.lab.bench import (
    Continuous,
    Discrete,
    Dropout,
    Function,
    Given,
    Prbs,
    Recording,
    Setup,
    Sine,
    Step,
    noise,
)
from tests.lab.bench.rig import SECOND_ORDER, A, B, sample, trace

STILL = Discrete(phi=np.eye(2), initial=[1, 2])


def volts(bench):
    return np.array([trace(bench, each.channel)[1] for each in bench.readings()]).T


def test_free_inputs_are_solved_exactly_between_samples():
    inputs = [[Sine(amplitude=2, hertz=0.7, phase=30), Sine(hertz=3)], Step(level=3, at=0.37)]
    plant = Continuous(a=[[-2]], b=[[1, 1]], initial=[1], inputs=inputs, hold=False)
    bench = sample(plant, 12, period=0.25, conversion_time=0.06)
    t, x = map(np.array, trace(bench, 0))

    def response(amplitude, hertz, phase):
        gain = amplitude * np.exp(1j * phase) / (2 + 1j * math.tau * hertz)
        return (gain * (np.exp(1j * math.tau * hertz * t) - np.exp(-2 * t))).imag

    step = 1.5 * (1 - np.exp(-2 * np.maximum(t - 0.37, 0)))
    expected = np.exp(-2 * t) + response(2, 0.7, math.pi / 6) + response(1, 3, 0) + step
    assert x == pytest.approx(expected, abs=1e-12)
    t, u = map(np.array, trace(bench, 1))
    assert u == pytest.approx(2 * np.sin(math.tau * (0.7 * t + 1 / 12)) + np.sin(math.tau * 3 * t))
    assert trace(bench, 2)[1][:2] == [0, 3]  # the second is taken at 0.3701 s


def test_a_held_input_is_the_one_that_acts_in_the_following_period():
    plant = Continuous(a=[[0]], b=[[1]], inputs=[[Sine(hertz=0.1), Step(at=2.5)]])
    bench = sample(plant, 8, conversion_time=0.3)
    (t, x), (_, u) = trace(bench, 0), trace(bench, 1)
    assert u == pytest.approx([math.sin(math.tau * k / 10) + (k >= 3) for k in range(8)])
    assert x == pytest.approx([sum(u[:k]) + u[k] * (t[k] - k) for k in range(8)], abs=1e-12)


def test_the_true_model_of_a_double_integrator():
    plant = Continuous(a=[[0, 1], [0, 0]], b=B, inputs=[Step()])
    phi, delta = Setup(plant=plant, period=0.5).true_model()
    assert phi == pytest.approx(np.array([[1, 0.5], [0, 1]]))
    assert delta == pytest.approx(np.array([[0.125], [0.5]]))


def test_a_discrete_plants_channels_obey_its_true_model():
    plant = Discrete(
        phi=[[0.5, 0.2], [0, 0.9]], delta=B, c=[[1, 1], [0, 2]], inputs=[Prbs()], initial=[1, 0]
    )
    bench = sample(plant, 10)
    rows = volts(bench)
    assert [each.name for each in bench.readings()] == ["y1", "y2", "u1"]
    assert rows[0, :2].tolist() == [1, 0]
    assert rows[1:, :2] == pytest.approx(rows[:-1] @ np.hstack(plant.true_model(1)).T)


@pytest.mark.parametrize(
    "plant",
    [Given(volts=[[1]]), Discrete(phi=A, c=[[1, 0]]), Discrete(phi=A, c=[[1, 1], [2, 2]])],
)
def test_some_plants_have_no_true_model(plant):
    assert Setup(plant=plant).true_model() is None


def test_functions_step_or_are_integrated():
    squares = Function(function=lambda t, x, u: x**2 + u * t, initial=[2], inputs=[Step()])
    assert trace(sample(squares, 4, period=0.5), 0)[1] == [2, 4, 16.5, 273.25]
    same = Function(
        function=lambda t, x, u: A @ x + B @ u,
        initial=SECOND_ORDER.initial,
        inputs=SECOND_ORDER.inputs,
        continuous=True,
    )
    assert volts(sample(same, 6)) == pytest.approx(volts(sample(SECOND_ORDER, 6)), abs=1e-8)


@pytest.mark.parametrize("form", [float, lambda x: [x], lambda x: (x,), np.atleast_1d])
def test_a_function_of_one_state_may_return_any_form_of_one_number(form):
    halving = Function(function=lambda t, x, u: form(x[0] / 2), initial=[8])
    assert trace(sample(halving, 3), 0)[1] == [8, 4, 2]


@pytest.mark.parametrize(
    ("result", "message"),
    [([1, 2], "return 1 number"), (None, "not None"), ("x", "not 'x'"), (math.nan, "NaN at 0 s")],
)
def test_a_functions_bad_result_is_named(result, message):
    with pytest.raises(InputError, match=message):
        sample(Function(function=lambda t, x, u: result, initial=[0]), 2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "plant",
    [
        Discrete(phi=[[1e30]], initial=[1]),
        Continuous(a=[[1000, 1], [0, 1]], initial=[1, 0]),
        Function(function=lambda t, x, u: math.exp(x[0]), initial=[3]),
        Function(function=lambda t, x, u: x**2, initial=[1], continuous=True),
    ],
)
def test_an_overflow_is_reported(plant):
    with pytest.raises(RunError, match="unstable: its state overflowed at"):
        sample(plant, 9)


def test_a_true_model_that_overflows_is_reported():
    with pytest.raises(InputError, match="overflows within a period of 1 s"):
        Continuous(a=[[1000]]).true_model(1)


def test_the_binary_sequence_has_maximal_length():
    signs = np.frombuffer(noise.prbs_bits(), np.uint8) * 2.0 - 1
    correlation = np.fft.ifft(np.abs(np.fft.fft(signs)) ** 2).real
    assert np.abs(correlation[1:] + 1).max() < 1e-6


def test_binary_inputs_hold_their_bits_and_follow_their_seeds():
    inputs = [Prbs(amplitude=2, ticks=3), Prbs(amplitude=2, ticks=3), Prbs(seed=7)]
    plant = Discrete(phi=[[0]], delta=[[0, 0, 0]], inputs=inputs)
    one, other = (volts(sample(plant, 60, seed=seed)).T for seed in (1, 2))
    assert set(one[1]) == {-2, 2}
    assert (one[1] == one[1, ::3].repeat(3)).all()
    assert (one[1] != one[2]).any() and (one[1] != other[1]).any()
    assert (one[3] == other[3]).all()


def test_noise_is_seeded_white_and_of_the_given_size():
    count = 2000
    noise = volts(sample(STILL, count, noise=[0.1, 0.5], seed=3)) - [1, 2]
    noise /= [0.1, 0.5]
    limit = 4 / math.sqrt(count)  # four standard errors of a mean or a correlation
    assert np.abs(noise.mean(axis=0)).max() < limit
    pairs = np.hstack([noise[1:], noise[:-1]])
    assert np.abs(np.cov(pairs.T) - np.eye(4)).max() < limit * math.sqrt(2)
    alone = trace(sample(STILL, 5, width=1, noise=0.1, seed=3), 0)[1]
    assert alone == pytest.approx(1 + 0.1 * noise[:5, 0])
    assert alone != trace(sample(STILL, 5, width=1, noise=0.1, seed=4), 0)[1]


def test_process_noise_stays_in_the_state():
    plant = Discrete(phi=np.eye(2), process_noise=[0.1, 0])
    walk, still = volts(sample(plant, 1000)).T
    assert np.diff(walk).std() == pytest.approx(0.1, rel=0.1)
    assert not still.any()


def test_a_dropout_reads_zero_or_sticks():
    dropouts = [
        Dropout(channel=0, samples=[1, 3]),
        Dropout(channel=1, seconds=[1, 2], mode="stuck"),
    ]
    plant = Given(counts=[[k, 10 * k] for k in range(1, 6)])
    counts = sample(plant, 5, dropouts=dropouts, period=0.5).counts()
    assert counts == [[1, 10], [0, 20], [0, 20], [4, 20], [5, 50]]


def test_a_recording_plays_scaled_and_then_runs_out(tmp_path):
    path = tmp_path / "rig.csv"
    path.write_text("t;Flow;Level\n0;1,5;200\n1;2,5;300\n")
    plant = Recording(file=path, columns=["level", 2], gain=[0.01, 1], offset=-1)
    bench = sample(plant, 2)
    assert volts(bench).tolist() == [[1, 0.5], [2, 1.5]]
    assert [each.name for each in bench.readings()] == ["Level", "Flow"]
    with pytest.raises(RunError, match=r"rig\.csv ran out: there are 2 samples.* tick 3"):
        sample(plant, 3)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"columns": "a,b", "gain": [1, 2, 3]}, "gain: expected one number, or a list of 2"),
        ({"columns": "b"}, "line 3, column 'b': it comes to more than 1e.30 V"),
        ({"columns": "nope"}, "nope"),
    ],
)
def test_a_bad_recording_is_refused_on_connecting(tmp_path, fields, message):
    path = tmp_path / "rig.csv"
    path.write_text("a,b\n1,2\n3,1e300\n")
    with pytest.raises(InputError, match=message):
        sample(Recording(file=path, **fields), 1)


def test_a_recording_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("nova.lab.bench.playback.MAX_RECORDED_VALUES", 3)
    (tmp_path / "long.csv").write_text("a,b\n1,2\n3,4\n")
    with pytest.raises(InputError, match="too large: a recording may have 3 values"):
        sample(Recording(file=tmp_path / "long.csv", columns="a,b"), 1)
