import pytest

from nova.lab.scenario import transcript
from tests.lab.scenario.writing import GREET, HALVING

RESTARTING = HALVING.replace("16, 8", "0.5, 8")
OVERFLOWING = HALVING.replace("16, 8", "1e70, 8")

# The scenario; a check that holds; one that does not; what the failure says.
LAGGING = """
tapes = ["interpreter", "supply-online", "package-square-root"]
steps = [{ send = "1212 01" }]
bench.plant = { kind = "continuous", a = [[-1]], b = [[2]], inputs = [{ kind = "prbs" }] }
"""
CASES = [
    (GREET, 'printed = ["H", "I"]', 'printed = "HO"', "'HO' was not printed"),
    (GREET, 'printed = "HI"', 'printed = ["I", "H"]', "after the text before it"),
    (GREET, 'not_printed = "HO"', 'not_printed = ["X", "I"]', "'I' was printed"),
    (GREET, 'punched = { hex = "07" }', 'punched = { hex = "08" }', "differs at byte 0"),
    (GREET, 'punched = [{ hex = "07" }]', "punched = []", "has 1 byte, and should have 0"),
    (GREET, "words.SEVEN = [7, 5]", 'words.SEVEN = [7, "10"]', "is 000005 (5.), not 000010 (8.)"),
    (GREET, "registers.ac1 = 5", "registers.AC1 = -1", "AC1 is 000005 (5.), not 177777"),
    (GREET, "floats.HALF = 0.5", "floats.HALF = 0.5000001", "is 0.5, not 0.50000006"),
    (
        GREET,
        "floats.HALF = { near = 0.4, within = 0.11 }",
        "floats.HALF = { near = 0.4, within = 0.09 }",
        "not within 0.09 of 0.4",
    ),
    (GREET, 'stop = "halt"', 'stop = "key"', "expected 'key': HALT at 00407"),
    (GREET, 'stop_at = "DONE"', 'stop_at = "PUT"', "expected a stop at 00410"),
    (GREET, "stages = 0", "same_bits = true", "nothing was compared"),
    (GREET, "restarts = 0", "estimate = { phi = [[1]], beyond = 0 }", "there is no estimate"),
    (HALVING, "same_bits = true", "stages = 4", "there were 3 stages, not 4"),
    (HALVING, 'floats."@A" = 0.5', 'floats."@A" = 2', "is 0.5, not 2"),
    (
        HALVING,
        "estimate = { phi = [[0.51]], within = 0.011 }",
        "estimate = { phi = [[0.51]], within = 0.009 }",
        "the Nova's estimate is off by 0.01 in Phi[1,1]",
    ),
    (
        HALVING,
        'estimate = { method = "la", phi = [[0.6]], beyond = 0.09 }',
        'estimate = { method = "la", phi = [[0.6]], beyond = 0.11 }',
        "least-absolute-values estimate is off by only 0.1",
    ),
    (
        HALVING,
        'estimate = { method = "ls", phi = [[0.5]], within = 1e-12 }',
        "estimate = { phi = [[0.5]], delta = [[1]], within = 1 }",
        "ran with R = 1, S = 1, not R = 1, S = 2",
    ),
    (
        LAGGING,
        "estimate = { step_response = 9, within = 0.01 }",
        "estimate = { step_response = 9, within = 1e-9 }",
        "of its step response, not within 1e-09",
    ),
    (
        LAGGING,
        "estimate = { phi = [[0.37]], within = 1 }",
        "estimate = { phi = [[0.37, 1.26]], within = 1 }",
        "the package's Phi is 1 by 1",
    ),
    (RESTARTING, "restarts = 1", "restarts = 0", "there was 1 restart,"),
    (RESTARTING, 'warnings = "restarted 1 time"', "warnings = []", "an unexpected warning"),
    (OVERFLOWING, 'warnings = "floating-point"', 'warnings = ["floating", "clip"]', "no warning"),
]


@pytest.mark.parametrize(("scenario", "holds", "fails", "message"), CASES, ids=lambda v: v[:24])
def test_each_check_can_hold_and_can_fail(run, scenario, holds, fails, message):
    good = run(f"{scenario}[check]\n{holds}")
    assert good.passed, good
    bad = run(f"{scenario}[check]\n{fails}")
    assert bad.status == "failed"
    assert [message in failure.message for failure in bad.failures] == [True], bad
    assert f"test.toml, line {scenario.count(chr(10)) + 3}: check." in bad.failures[0].place


@pytest.mark.parametrize("checks", ["", "[check]", "check.same_bits = false"])
def test_a_scenario_that_checks_nothing_fails(run, checks):
    assert "it checks nothing" in run(GREET + checks).failures[0].message


def test_restarts_alone_are_no_bit_check(run):
    outcome = run(HALVING.replace("16, 8, 4, 2", "0, 0, 0, 0") + "check.same_bits = true")
    assert outcome.measures["restarts"] > 0
    assert "nothing was compared" in outcome.failures[0].message


def test_every_failing_check_is_told(run):
    assert len(run(GREET + 'check = { printed = "X", stop = "key" }').failures) == 2


def test_a_transcript_that_is_missing_or_differs(run, tmp_path):
    scenario = GREET + 'check.transcript = "paper.txt"'
    assert "--update writes it" in run(scenario).failures[0].message
    (tmp_path / "paper.txt").write_text("HO\n")
    assert run(scenario).failures[0].detail.endswith("-HO\n+HI")


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "  \n"])
def test_a_transcript_survives_editors(tmp_path, encoding, end):
    rendered = transcript.render("\r\n\nR =   \r\n\n1\rX\x1b\x00\\r\t\r\nEND ")
    assert rendered == "R =\n\n1\\rX\\x1b\\x00\\\\r\\t\nEND\n"
    path = tmp_path / "paper.txt"
    for text in rendered, rendered.rstrip(), rendered + "\n":
        path.write_bytes(text.replace("\n", end).encode(encoding))
        assert transcript.read(path) == rendered


def test_a_diff_is_short_and_keeps_its_line_numbers():
    stored = [f"line {n}\n" for n in range(1, 5001)]
    line, diff = transcript.difference("".join(stored), "".join(stored[:2999]) + "other\n" * 2000)
    assert line == 3000
    assert "@@ -2997," in diff and "-line 3000" in diff and len(diff.splitlines()) <= 41
