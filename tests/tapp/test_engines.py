import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nova import InputError, Reason
from nova.tapp.engines import ENGINES, run_engine
from nova.tapp.settings import RunSettings
from nova.tapp.supply import TapeRun
from tests.tapp.records import DELTA, PHI, one_experiment, plant


@settings(max_examples=25)
@given(
    st.integers(1, 5), st.integers(0, 4), st.booleans(), st.integers(-45, 45), st.integers(0, 99)
)
def test_nova_and_exact_agree_on_restarts_and_flags_too(r, inputs, prior, decade, seed):
    rng, s = np.random.default_rng(seed), min(r + inputs, 8)
    samples = rng.normal(size=(3 * s + 4, s)) * 10.0**decade
    samples[1] = samples[0]
    chosen = RunSettings(
        r, s, 10.0 ** min(max(2 * decade - 4, -70), 70), 0.7, p=np.eye(s) if prior else None
    )
    nova, exact = (
        run_engine(
            engine, chosen, one_experiment(np.array_split(samples, pieces), 0.7), len(samples)
        )
        for engine, pieces in (("nova", 3), ("exact", 2))
    )
    assert (nova.restarts, nova.unused, nova.flags) == (exact.restarts, exact.unused, exact.flags)
    assert (nova.a == exact.a).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_chunks_change_nothing(engine):
    samples, chosen, steps = plant(300, rest=7), RunSettings(2, 3, 1e-3), []
    whole = run_engine(engine, chosen, one_experiment([samples]), 300)
    pieces = run_engine(
        engine, chosen, one_experiment(np.split(samples, [1, 2, 9, 299])), 300, advance=steps.append
    )
    assert (whole.a == pieces.a).all()
    assert np.allclose(pieces.a.T, np.hstack([PHI, DELTA]), atol=1e-4)
    assert (pieces.restarts, pieces.unused) == (7, 7)
    assert sum(steps) == 299


@pytest.mark.parametrize("original", [False, True])
def test_the_supply_counts_beyond_16_bits(original, request):
    package = "package"
    if original:
        package = request.getfixturevalue("shared") / "reference/package-1972.ab"
    machine = TapeRun(RunSettings(1, 1, p=np.eye(1)), 2 * 65_536 + 3, package=package).machine
    machine.reader.feed(bytes(4 * 5))
    assert machine.run().reason is Reason.TAPE  # for the sixth sample
    assert (machine.examine("LEFTHI"), machine.examine("LEFTLO")) == (1, 65_536 - 3)


@pytest.mark.parametrize(
    ("engine", "samples", "count", "cause"),
    [
        ("nova", plant(5), 6, "6 samples were announced, but 5 came"),
        ("nova", plant(5), 2**24 + 1, "1 to 16,777,216 samples"),
        ("exact", plant(5) * 1e80, 5, "beyond the Nova's range"),
        ("abacus", plant(5), 5, "one of nova, exact, float64"),
    ],
)
def test_refusals(engine, samples, count, cause):
    with pytest.raises(InputError, match=cause):
        run_engine(engine, RunSettings(2, 3), one_experiment([samples]), count)


@pytest.mark.parametrize(
    ("rows", "short"), [("1,0 0,1 1,1", False), ("1,0 0,1", True), ("1,1 1,1 1,1 1,1", True)]
)
def test_a_person_runs_the_supply(cli, tmp_path, rows, short):
    data, tape = tmp_path / "data.csv", tmp_path / "data.tape"
    data.write_text("\n".join(["x,u", *rows.split()]))
    cli("tape", "from-csv", data, "-o", tape)
    keys = f"12{len(rows.split())} 7.001 1 001"
    result = cli("run", "interpreter", "supply-tape", "package", "--reader", tape, "--type", keys)
    assert ("INS MEAS" in result.stdout) == short
    estimate = result.stdout.split("PARAMS")[1].split()[:2]
    assert short or [float(number) for number in estimate] == [0, 1]
