"""A model that is saved, loaded and simulated."""

import json
from pathlib import Path

import control
import numpy as np
import pytest
from pytest import approx
from scipy import signal

import nova
from tests.models.plants import GAINS, coupled, lag

FIXTURES = Path(__file__).parents[1] / "fixtures"
ONE, TWO = "--output y --inputs u", "--outputs y,z --inputs u,v"
WAYS = {
    f"identify {ONE} --constant": lag,
    f"identify {TWO} --constant": coupled,
    f"fit {ONE} --arx 2 2 1 --remove-means": lag,
    f"fit {ONE} --arx 1 1 1 --intercept --forgetting 0.99": lag,
    f"fit {ONE} --auto": lambda seed: lag(seed=seed, delay=9),
    f"fit {ONE} --continuous 1 --dead-time auto": lambda seed: lag(seed=seed, delay=4),
    f"fit {TWO} --arx 2 2 1 --method oe": coupled,
}


@pytest.fixture
def saved(write, run):
    def saved(words=f"identify {ONE} --constant", plant=lag):
        write("d.csv", **plant(seed=0))
        write("e.csv", **plant(seed=1))
        return run(f"{words} d.csv --validate e.csv --save m.json")

    return saved


@pytest.mark.parametrize("words", WAYS)
def test_a_saved_model_gives_the_numbers_of_its_fit(saved, run, words):
    printed, fresh = saved(words, WAYS[words]), WAYS[words](seed=1)
    Path("printed.json").write_text(json.dumps(printed))
    for name in "m.json", "printed.json":
        fits = run(f"simulate {name} e.csv -o s.csv")["fit"]
        assert min(fits.values()) == approx(printed["validation"]["percent"], rel=1e-9)
    model = nova.load_model("m.json")
    assert np.ravel(model.gains) == approx(np.ravel(printed["gains"]), rel=1e-9)
    assert (str(model.period), set(model.operating_point)) == ("2 s", set(fresh) - {"seconds"})
    written = np.genfromtxt("s.csv", delimiter=",", names=True)
    assert model.simulate(fresh).reshape(len(written), -1)[:, 0] == approx(written["y"], rel=1e-12)
    model.save("again.json")
    assert Path("again.json").read_text() == Path("m.json").read_text()


@pytest.mark.parametrize("words", WAYS)
def test_python_control_and_scipy_simulate_it_alike(saved, words):
    saved(words, WAYS[words])
    model = nova.load_model("m.json")
    u = np.zeros((200, len(model.inputs)))
    u[10:, 0], u[60:, -1] = 1, -2
    own = model.simulate(u + 3).reshape(200, -1)
    system, other = model.to_control(), model.to_scipy()
    if model.continuous:
        system, other = system.sample(2.0), other.to_ss().to_discrete(2.0)
    tolerance = 0.2 if model.continuous else 1e-9  # Padé's approximant rounds a step of 10
    response = control.forced_response(system, inputs=u.T, squeeze=False).outputs.T
    assert response == approx(own - own[0], abs=tolerance)
    assert signal.dlsim(other, u)[1] == approx(response, abs=1e-6)


@pytest.mark.parametrize(
    "words", [f"identify {TWO} --constant", f"fit {TWO} --arx 2 2 1 --method oe"]
)
def test_without_outputs_it_starts_at_rest_and_finds_columns_by_name(saved, write, run, words):
    saved(words, coupled)
    write("u.csv", v=np.full(300, 2.0), spare=np.arange(300) % 7, u=1.0 * (np.arange(300) >= 20))
    assert run("simulate m.json u.csv -o s.csv")["fit"] == {}
    rows = np.loadtxt("s.csv", delimiter=",", skiprows=1)
    assert rows[:20, 3:] == approx(np.tile([3, 4] + GAINS @ [0, 2], (20, 1)), abs=0.03)
    assert rows[-1] == approx([598, 1, 2, *([3, 4] + GAINS @ [1, 2])], abs=0.03)


def test_the_covariance_is_in_the_order_of_the_equation(saved):
    errors = saved(f"identify {TWO} --constant", coupled)["standard_errors"]
    wanted = [errors["constant"][1], errors["phi"][1][1], *errors["delta"][1], errors["phi"][1][0]]
    assert np.sqrt(np.diag(nova.load_model("m.json").covariances[1])) == approx(wanted)


def test_the_last_line_of_a_live_run_is_a_model(cli, write):
    write("d.csv", **lag())
    words = f"identify d.csv {ONE} --constant --follow --every 100 --json --engine exact"
    Path("m.json").write_text(
        cli(*words.replace("d.csv", "-").split(), stdin=Path("d.csv").read_text()).stdout
    )
    assert nova.load_model("m.json").gains == approx(np.array([[5]]), rel=0.01)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"u": None, "w": lag()["u"]}, "there is no column 'u'"),
        ({"seconds": 60.0 * np.arange(400)}, "its time step is 60 s, but the model's is 2 s"),
    ],
)
def test_data_that_do_not_suit_it(saved, write, cli, columns, message):
    saved()
    write("e.csv", **{name: x for name, x in (lag() | columns).items() if x is not None})
    result = cli("simulate", "m.json", "e.csv", "-o", "s.csv")
    assert (result.exit_code, message in result.stderr, Path("s.csv").exists()) == (2, True, False)


def test_other_names_can_be_given_and_no_input_is_overwritten(saved, write, run, cli):
    saved()
    write("e.csv", a=lag()["u"], b=lag()["y"])
    assert run("simulate m.json e.csv --inputs a --output b --plot s.svg")["fit"]["y"] > 99
    assert "measured" in Path("s.svg").read_text()
    for words in "simulate m.json d.csv -o m.json", f"identify d.csv {ONE} --save d.csv":
        assert "it is also an input" in cli(*words.split()).stderr


def damaged(value):
    """Each way of spoiling one item of a JSON value."""
    yield from (None, "x", [], {}, -1.5, [[1, 2], [3]], 1e999)
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value if isinstance(value, list) else ())
    )
    for key, item in list(items)[: 12 if isinstance(value, dict) else 2]:
        for other in damaged(item):
            copy = value.copy()
            copy[key] = other
            yield copy


@pytest.mark.parametrize("name", ["model-1-coupled.json", "model-1-continuous.json"])
def test_a_damaged_file_is_refused_by_name_or_still_simulates(name):
    refused = 0
    for document in damaged(json.loads((FIXTURES / name).read_text())):
        Path("m.json").write_text(json.dumps(document))
        try:
            model = nova.load_model("m.json")
        except nova.InputError as error:
            assert str(error).startswith("m.json: ")
            refused += 1
        else:
            assert len(model.simulate(np.ones((30, len(model.inputs))))) == 30
    assert refused > 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "upgrade"),
        (lambda text: text[:200], "line 1"),
        (lambda text: "u,y\n1,2\n", "must be JSON"),
        (lambda text: '{"a": 1}', "neither a saved model"),
    ],
)
def test_a_file_that_is_no_model_of_this_release(cli, change, message):
    Path("m.json").write_text(change((FIXTURES / "model-1-coupled.json").read_text()))
    result = cli("simulate", "m.json", "d.csv")
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("name", "gains", "dead_times"),
    [("model-1-coupled.json", GAINS, np.zeros((2, 2))), ("model-1-continuous.json", [[5]], [[6]])],
)
def test_the_stored_models_open(name, gains, dead_times):
    model = nova.load_model(FIXTURES / name)
    u = np.zeros((400, len(model.inputs)))
    u[1:, 0] = 1
    y = model.simulate(u).reshape(400, -1)
    assert y[-1] - y[0] == approx(np.array(gains)[:, 0], abs=0.02)
    assert model.dead_times == approx(np.array(dead_times), abs=0.05)
    assert (str(model.period), model.origin["data"]) == ("2 s", "d.csv")
    assert np.isfinite(model.covariances[0]).all()


def test_counts_may_have_a_decimal_point():
    stored = FIXTURES / "model-1-coupled.json"
    Path("m.json").write_text(json.dumps(json.loads(stored.read_text(), parse_int=float)))
    assert (nova.load_model("m.json").gains == nova.load_model(stored).gains).all()


def test_a_model_that_is_not_linear_and_dynamic_is_not_saved(cli, write):
    write("d.csv", **lag())
    result = cli(*f"fit d.csv {ONE} --save m.json".split())
    assert (result.exit_code, "--arx 0 1 0" in result.stderr) == (2, True)
