"""`nova.identify`, and the forms in which programs give and take data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal

import nova
from estimators import LinearModel, fit_model
from estimators.square_root.twin import SquareRootTwin
from estimators.tapp.twin import Twin
from estimators.tapp.words import to_words
from estimators.transfer.model import TransferFunction
from estimators.transfer.structures import ContinuousStructure
from tests.models.plants import coupled, lag

OPTIONS = {"states": ["y", "z"], "inputs": ["u", "v"], "constant": True, "engine": "exact"}


def frame(seed=0):
    return pd.DataFrame(coupled(seed=seed)).rename(columns={"seconds": "time (s)"})


@pytest.mark.parametrize(
    "form",
    [
        lambda data: "d.csv",
        lambda data: data,
        lambda data: data.set_index("time (s)")[["z", "v", "y", "u"]],
        lambda data: data.set_index(pd.to_timedelta(data.pop("time (s)").values, "s")),
        lambda data: data.set_index(
            pd.date_range(
                "2024-10-27 00:55", periods=len(data.pop("time (s)")), freq="2s", tz="UTC"
            )
        ).tz_convert("Europe/Berlin"),
        lambda data: {name: list(values) for name, values in data.items()},
        lambda data: data.to_records(index=False),
    ],
)
def test_every_form_of_data_gives_what_the_command_prints(write, run, form):
    write("d.csv", **coupled())
    printed = run(
        "identify d.csv --states y,z --inputs u,v --constant --engine exact --validate 0.3"
    )
    result = nova.identify(form(frame()), validate=0.3, **OPTIONS)
    assert result.to_json() == printed
    assert (result.phi.tolist(), result.words) == (printed["phi"], printed["words"])
    assert str(result).startswith("SOUND") and len(repr(result)) < 160


def test_experiments_priors_and_files(tmp_path):
    both = nova.identify([frame(0), frame(1)], **OPTIONS, save=tmp_path / "m.json", plot="f.svg")
    first = nova.identify(frame(0), **OPTIONS, validate=frame(1))
    assert min(first.validation.values()) > 99
    assert nova.identify(frame(1), **OPTIONS, prior=first).phi == approx(both.phi, abs=1e-4)
    assert nova.load_model("m.json").gains == approx(both.model.gains)


def test_labels_that_are_numbers_are_names():
    data = pd.DataFrame(np.column_stack([lag()["u"], lag()["y"]]))
    result = nova.identify(data, [1], [0], constant=True, engine="exact")
    assert result.model.gains == approx(np.array([[5]]), rel=0.01)
    assert result.model.simulate(data) == approx(data[1], abs=0.1)


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (np.ones((9, 2)), {}, nova.InputError, "not ndarray"),
        ({"y": [1, 2], "u": [1]}, {}, nova.InputError, "differ in length"),
        (
            {"y": [1, 2, np.nan, 3], "u": [1, 0, 1, 2]},
            {},
            nova.InputError,
            "data, line 4, column 'y'",
        ),
        ({"y": [1, 2]}, {}, nova.InputError, "no column 'u'"),
        (lag(), {"constnat": True}, TypeError, "constant"),
        (lag(), {"engine": "pdp"}, nova.InputError, "the engine is one of"),
        (lag(), {"validate": 2}, nova.InputError, "above 0 and below 1"),
    ],
)
def test_refusals(data, options, error, message):
    with pytest.raises(error, match=message):
        nova.identify(data, "y", "u", **options)


def test_fit_model_takes_columns_by_name():
    own, fresh = frame(0), frame(1)

    def fit(u):
        return fit_model(own[["y"]], own[["u", "v"]], arx=(2, 2, 1), validate=(fresh[["y"]], u))

    right = fit(fresh[["u", "v"]].to_numpy())
    for u in fresh[["v", "u"]], fresh, dict(fresh), fresh[["u", "v"]].rename(columns={"v": "w"}):
        assert fit(u).validation.percent == right.validation.percent > 99
    with pytest.raises(ValueError, match="no column 'v'"):
        fit(fresh[["z", "u"]])
    assert (right.model.outputs, right.model.inputs, len(repr(right)) < 200) == (
        ("y",),
        ("u", "v"),
        True,
    )
    right.save("m.json")
    loaded = nova.load_model("m.json")
    assert type(loaded) is type(right.model) is LinearModel
    assert loaded.simulate(fresh) == approx(right.validation.simulated, rel=1e-12)


@pytest.mark.parametrize("twin", [Twin, SquareRootTwin])
@pytest.mark.parametrize("samples", [[[3], [1], [2]], np.int16([[3], [-1]]), [[0], [16_000_000]]])
def test_a_twin_refuses_integers_that_are_no_words(twin, samples):
    with pytest.raises(ValueError, match="to_words"):
        twin(1, 1).run(samples)
    with pytest.raises(ValueError, match="to_words"):
        twin(1, 1, variance=1)
    assert twin(1, 1).run(to_words([[4], [2]]).tolist()).a[0] == to_words([[0.5]])


@pytest.mark.parametrize("delay", [0, 30])
def test_scipy_keeps_a_small_numerator(delay):
    """Three lags of some seconds, timed in microseconds."""
    a = np.poly([-1e-6, -2e-6, -5e-7])
    structure = ContinuousStructure(3, (True,), (delay,))
    model = TransferFunction(structure, np.append(a[1:], 2 * a[-1]), 1e4)
    system = model.to_scipy()
    assert system.num[-1] / system.den[-1] == approx(2)
    assert len(system.zeros) == 5 * bool(delay)
    assert abs(signal.freqresp(system, [1e-12])[1]) == approx([2])
    assert signal.step(system, T=np.linspace(0, 4e7, 400))[1][-1] == approx(2, rel=1e-4)


def test_a_result_can_be_pickled():
    result = nova.identify(frame(), **OPTIONS)
    copy = pickle.loads(pickle.dumps(result))
    assert (str(copy), copy.to_json()) == (str(result), result.to_json())
    assert (copy.model.simulate(frame()) == result.model.simulate(frame())).all()


def test_a_simulation_refuses_other_times():
    data = frame().rename(columns={"u": " u"})
    model = nova.identify(data, **OPTIONS).model
    timed = data.set_index(pd.to_timedelta(data["time (s)"].values, "s")).drop(columns="time (s)")
    for table in data, timed:
        assert model.simulate(table) == approx(data[["y", "z"]].to_numpy(), abs=0.02)
        with pytest.raises(ValueError, match="is 10 s, but the model's is 2 s"):
            model.simulate(table[::5])
        with pytest.raises(ValueError, match="oldest row first"):
            model.simulate(table[::-1])
