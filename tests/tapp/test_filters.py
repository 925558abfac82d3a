"""The three filters from a file, against their closed forms; and their standard errors."""

import json

import numpy as np
import pytest

from nova.tapp.accuracy import TOLERANCE
from nova.tapp.algorithms import SQUARE_ROOT, TAPP
from nova.tapp.plan import RunRequest
from nova.tapp.planning import make_plan
from nova.tapp.prior import Prior
from nova.tapp.solution import solve_directly
from tests.tapp.records import DELTA, PHI, samples_of

TRUTH = np.hstack([PHI, DELTA]).T
COLUMNS = "--states", "x,y", "--inputs", "u"
WEIGHTED = "--variance-column", "v"
PRIOR = {"phi": [[0.7, 0.1], [-0.2, 0.8]], "delta": [[0.4], [1.1]], "p": [0.01, 0.02, 0.04]}


def record(count, seed=0, *, a=TRUTH, variances=(0.01, 1), offset=0):
    """Columns x, y, u and v, the variance of the noise that entered the row's states."""
    rng = np.random.default_rng(seed)
    rows = np.column_stack([rng.normal(size=(count, 3)), rng.choice(variances, count)])
    for k in range(1, count):
        rows[k, :2] = rows[k - 1, :3] @ a + np.sqrt(rows[k, 3]) * rows[k, :2]
    rows[:, :3] += offset
    return rows


@pytest.fixture
def write(tmp_path):
    def to_file(name, content, header="x,y,u,v"):
        if name.endswith(".json"):
            (tmp_path / name).write_text(content if type(content) is str else json.dumps(content))
        else:
            np.savetxt(tmp_path / name, content, "%.17g", ",", header=header, comments="")
        return tmp_path / name

    return to_file


@pytest.fixture
def run(cli):
    def identify(*arguments, engine="float64"):
        result = cli("identify", *arguments, "--json", "--engine", engine)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return identify


def a_of(found):
    return np.column_stack([found[key] for key in ("phi", "delta", "constant") if key in found]).T


@pytest.mark.parametrize("prior", [None, PRIOR])
def test_weighted_least_squares_and_map_on_every_engine(run, write, cli, prior):
    rows = record(50)
    h, z, weights = rows[:-1, :3], rows[1:, :2], 1 / rows[1:, 3:]
    information = np.diag(1 / np.array(PRIOR["p"])) * bool(prior)
    p = np.linalg.inv(h.T @ (weights * h) + information)
    a = p @ (h.T @ (weights * z) + information @ a_of(PRIOR))
    options = [write("data.csv", rows), *COLUMNS, *WEIGHTED]
    options += ["--prior", write("prior.json", prior)] if prior else []
    nova, exact, double = (run(*options, engine=name) for name in ("nova", "exact", "float64"))
    assert nova["words"] == exact["words"] and nova["warnings"] == []
    assert np.allclose(a_of(double), a, atol=1e-10) and np.allclose(a_of(nova), a, atol=TOLERANCE)
    assert np.allclose(nova["p"], p) and np.allclose(nova["covariance"], 2 * p)
    assert np.allclose(a_of(nova["standard_errors"]), np.sqrt(np.diag(p))[:, None])
    assert cli("compare", *options).exit_code == 0


def test_without_a_variance_the_residuals_give_the_errors(run, write):
    rows = record(40) * [1, 100, 1, 1]
    h = np.column_stack([rows[:-1, :3], np.ones(39)])
    a, squares, *_ = np.linalg.lstsq(h, rows[1:, :2])
    found = run(write("data.csv", rows), *COLUMNS, "--constant")
    errors = np.sqrt(np.outer(np.diag(np.linalg.inv(h.T @ h)), squares / (39 - 4)))
    assert np.allclose(a_of(found), a) and np.allclose(a_of(found["standard_errors"]), errors)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["residuals", "column", "start", "map", "forgetting"])
def test_standard_errors_by_monte_carlo(kind, draws=150):
    """Errors over their standard errors have a spread of 1. For MAP the plant is drawn too."""
    rng, scores = np.random.default_rng(1), []
    for seed in range(draws):
        truth = TRUTH + (kind == "map") * 0.05 * rng.normal(size=TRUTH.shape)
        rows = record(60, seed, a=truth, variances=(0.01, 1) if kind == "column" else (0.25,))
        rows *= 20 if kind == "start" else 1  # so that the start's variance of 1 is far too small
        column = "v" if kind == "column" else None
        samples = samples_of(rows, "xyu", 2, column)
        request = RunRequest(
            prior=Prior(TRUTH, 0.05**2 * np.eye(3)) if kind == "map" else None,
            threshold=0.0,
            variance={"start": 100, "map": 0.25}.get(kind),
            algorithm=SQUARE_ROOT if kind == "forgetting" else TAPP,
            forgetting=0.95 if kind == "forgetting" else 1,
        )
        solution = solve_directly(make_plan(samples, request))
        scores.append((solution.a - truth) / solution.standard_errors)
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.1)


def test_an_operating_point_far_from_zero(run, write):
    offset = np.array([300, 1000, 50])
    data = write("data.csv", record(200, variances=(1e-4,), offset=offset))
    nova, exact = (run(data, *COLUMNS, "--constant", engine=name) for name in ("nova", "exact"))
    assert nova["words"] == exact["words"] and not nova["spoilt"]
    errors = a_of(nova) - np.vstack([TRUTH, offset[:2] - offset @ TRUTH])
    assert (np.abs(errors) < 4 * a_of(nova["standard_errors"])).all()
    assert np.allclose(nova["operating_point"], offset, atol=0.5)


@pytest.mark.parametrize(
    ("first", "second", "whole"),
    [
        ((), (), ()),
        (("--constant",),) * 3,
        ((*WEIGHTED, "--constant"),) * 3,
        (("--variance", 0.3, "--p0", 1e4), (), ("--variance", 0.3, "--p0", 1e4)),
        (("--p0", 1e4), ("--variance", 0.5), ("--variance", 0.5, "--p0", 5e3)),
    ],
)
@pytest.mark.parametrize("engine", ["exact", "float64"])
def test_going_on_equals_one_run_over_both(run, write, first, second, whole, engine):
    units = [1, 1, 1, 1] if "--p0" in first else [1e3, 1, 1e-3, 1]  # the second are scaled
    offset = 20 * ("--constant" in first)
    one, two = (write(f"{seed}.csv", record(40, seed, offset=offset) * units) for seed in (1, 2))
    earlier = run(one, "--states", "y,x", "--inputs", "u", *first, engine=engine)
    found = run(two, *COLUMNS, *second, "--prior", write("run.json", earlier), engine=engine)
    both = run(one, two, *COLUMNS, *whole)
    errors = a_of(both["standard_errors"])
    share = TOLERANCE if engine == "exact" else 1e-9
    assert np.allclose(a_of(found), a_of(both), rtol=share, atol=0)
    assert np.allclose(a_of(found["standard_errors"]), errors, rtol=1e-3, atol=0)
    assert np.allclose(found["p"], both["p"], rtol=1e-8, atol=0)


def test_a_variance_for_each_row_on_the_command_line(run, write):
    data, means = write("data.csv", record(20)), {**PRIOR, "p": 5}
    options = data, *COLUMNS, *WEIGHTED, "--prior"
    found = run(*options, write("means.json", means), "--p0", "0.01,0.02,0.04")
    assert found["phi"] == run(*options, write("prior.json", PRIOR))["phi"]
    assert found["p0"] == PRIOR["p"]


@pytest.mark.parametrize(
    ("changes", "options", "warning"),
    [
        ({"states": ["a", "b"]}, WEIGHTED, "matched in that order"),
        ({}, (), "weighed against a noise variance of 1"),
        ({"delta": [[4], [1]], "p": 1e-4}, WEIGHTED, "the samples contradict the prior"),
    ],
)
def test_warnings(cli, write, changes, options, warning):
    prior = write("prior.json", PRIOR | changes)
    result = cli("identify", write("data.csv", record(30)), *COLUMNS, "--prior", prior, *options)
    assert result.exit_code == 0 and warning in result.stderr


def test_a_spoilt_run_passes_on_its_float64_values(run, write):
    data = write("data.csv", record(30))
    spoilt = run(data, *COLUMNS, "--algorithm", "tapp", "--p0", 1e16, engine="exact")
    found = run(data, *COLUMNS, "--prior", write("run.json", spoilt))
    assert spoilt["spoilt"] and np.allclose(a_of(found), a_of(spoilt["check"]))


RUN = {"engine": "nova", "noise": {"sum_of_squares": [1, 1], "degrees_of_freedom": 5}}


@pytest.mark.parametrize(
    ("prior", "options", "cause"),
    [
        ({"phi": [[1, 0, 0]] * 3}, (), "'phi' must be 2 rows of 2 numbers"),
        ({"phi": [[1, 0], [1]]}, (), "'phi' must be 2 rows of 2 numbers"),
        ({"phi": [[1, "0"], [1, True]]}, (), "'phi' must be 2 rows of 2 numbers"),
        ({"delta": [[1, 2]]}, (), "a row for each state, not 1 by 2"),
        ({"delta": None}, (), "'delta' is missing"),
        ({"delta": [float("nan"), 1]}, (), "not finite"),
        ({"p": [1, 1]}, (), "one for each of the 3 rows of A"),
        ({"p": [1, 0, 1]}, (), "'p', row 2: a variance must be positive, not 0"),
        ({"p": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, (), "not positive definite"),
        ({"p": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, (), "not symmetric"),
        ({"p": 1e90}, (), "beyond the Nova's range"),
        ({"deltas": 1}, (), "did you mean 'delta'"),
        ({"constant": [1, 1]}, (), "add --constant"),
        ({}, ("--constant",), "it has no 'constant'"),
        ({"states": ["y", "z"]}, (), "name the columns in its order"),
        ({"states": ["x", "u"], "inputs": ["y"]}, (), "name the columns in its order"),
        ({}, ("--p0", "1,2"), "--p0 has 2 variances"),
        ({}, ("--p0", "1,-2,1"), "--p0 must be a positive number, not -2"),
        ({}, ("--p0", "big"), "--p0 must be a number"),
        ({}, (*WEIGHTED, "--variance", 1), "not both"),
        ({}, ("--variance-column", "u"), "named twice"),
        (RUN, WEIGHTED, "repeat it with --variance"),
        (
            RUN | {"noise": RUN["noise"] | {"given": True}, "variance": 0},
            (),
            "'variance' must be a positive number, not 0",
        ),
        (RUN | {"p": None}, (), "give the variances with --p0"),
        ('{"phi":\n [1,]}', (), "line 2, column"),
        ("[1]", (), "a prior is a JSON object"),
    ],
)
def test_bad_priors(cli, write, prior, options, cause):
    file = write("prior.json", prior if type(prior) is str else PRIOR | prior)
    result = cli("identify", write("data.csv", record(9)), *COLUMNS, "--prior", file, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr and result.stderr.count("\n") == 1


@pytest.mark.parametrize("variance", [0, -1])
def test_a_variance_that_is_not_positive_is_placed(cli, write, variance):
    rows = record(9)
    rows[4, 3] = variance
    result = cli("identify", write("data.csv", rows), *COLUMNS, *WEIGHTED)
    assert result.exit_code == 2 and "line 6, column 'v': a variance must be" in result.stderr


def test_the_plot_shows_the_simulation_and_the_path(cli, write, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    records = [record(20, seed, variances=(0,), offset=5) for seed in (1, 2)]
    files = [write(f"{number}.csv", rows) for number, rows in enumerate(records)]
    assert cli("identify", *files, *COLUMNS, "--constant", "--plot", tmp_path / "a.png").stdout
    left, right = drawn[0].axes[:2]
    x = np.r_[records[0][:, 0], np.nan, records[1][:, 0]]
    for line in left.lines[:2]:
        assert np.allclose(line.get_ydata(), x, atol=1e-3, equal_nan=True)
    assert right.lines[0].get_xydata()[-1] == pytest.approx([38, PHI[0, 0]], abs=1e-4)
    short = write("short.csv", records[0][:2]), *COLUMNS, "--algorithm", "square-root"
    assert cli("identify", *short, "--plot", tmp_path / "a.png").stdout
    assert ["UNDETERMINED" in figure.get_suptitle() for figure in drawn] == [False, True]
    result = cli(
        "identify", *files, *COLUMNS, "--prior", tmp_path / "a.png", "--plot", tmp_path / "a.png"
    )
    assert result.exit_code == 2 and "also an input" in result.stderr
