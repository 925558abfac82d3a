import json
import re
from functools import cache
from unittest.mock import patch

import pytest
from matplotlib.figure import Figure

from nova.cli.output import print_json
from nova.papers import SUMMARIES, heat, reproduce, rod
from nova.papers.drawing import DISCLAIMER
from nova.papers.report import OURS, Citation, Claim, Report
from nova.papers.thesis import integrators

# For each claim in turn: S if it is the source's, ? if that is undecided, o if it is our own.
CLAIMS = {
    "table2": "Soo",
    "example1": "SSS",
    "example2": "Sooo",
    "example3": "SSSS?",
    "example4": "SSo",
    "cubic": "So",
    "integrators": "SSSo",
    "time-varying": "So",
    "suspension": "oSoSoSSoo",
    "heat": "SoSo",
    "distillation": "SSo",
    "rod": "Soooo",
}
TEXTS = {
    "suspension": "kozlowski-kowalczuk-2023",
    "heat": "kopysov-2024",
    "distillation": "complex-systems-lecture",
    "rod": "maslowski-1971",
}


@cache
def report_of(name):
    """With fewer seeds where that saves most; the acceptance tests of estimators/ run more."""
    with (
        patch.object(rod, "SEEDS", 1),
        patch.object(heat, "SEEDS", range(5)),
        patch.object(integrators, "SEEDS", 5),
    ):
        return reproduce(name)


@pytest.mark.parametrize("name", SUMMARIES)
def test_verdicts_and_whose_they_are(name):
    report = report_of(name)
    kinds = ["?" if c.holds is None else "o" if c.citation == OURS else "S" for c in report.claims]
    assert "".join(kinds) == CLAIMS[name]
    assert report.passed and report.departures
    assert name == "table2" or list(report.as_dict())[:3] == ["title", "passed", "claims"]


@pytest.mark.parametrize("name", SUMMARIES)
def test_the_plot_says_that_it_is_ours(name):
    report_of(name).draw(figure := Figure())
    assert all(axes.has_data() for axes in figure.axes if axes.axison)
    assert DISCLAIMER in figure.get_supxlabel()
    titles = [figure.get_suptitle(), *(axes.get_title() for axes in figure.axes)]
    assert titles[0] and not re.search(r"(?i)fig(ure|\.) \d", " ".join(titles))


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_quotation_is_in_its_source(name, shared):
    def words(text):
        return " ".join(re.findall(r"\w+", text))

    text = words((shared / "papers" / f"{TEXTS.get(name, 'tapp-1972')}.txt").read_text())
    for claim in report_of(name).claims:
        position = 0
        for piece in re.split(r"\.\.\.|\[.*?\]", claim.citation.quote or ""):
            position = text.find(words(piece), position)
            assert position >= 0, piece


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("heat", ["solvers", "svd", "exact", 1], pytest.approx(-0.6, abs=1e-5)),
        ("distillation", ["fits", "two-stage", "q"], pytest.approx(1.053014, abs=1e-5)),
        ("rod", ["runs", "continuous, no noise", "diffusivity", -1], pytest.approx(0.1, abs=1e-5)),
        ("rod", ["runs", "sampled, noise", "standard_error", -1], pytest.approx(3.3e-4, rel=0.05)),
        ("suspension", ["errors_percent", "1: final", "ls"], pytest.approx(17, abs=3)),
        ("integrators", ["plain", -1, "first_condition"], pytest.approx(13_823, abs=1)),
        ("integrators", ["integrals", -1, "first_condition"], pytest.approx(50, abs=1)),
    ],
)
def test_json(name, path, value, capsys):
    print_json(report_of(name).as_dict())
    found = json.loads(capsys.readouterr().out)
    assert all(claim["holds"] is True and claim["required"] for claim in found["claims"])
    for key in path:
        found = found[key]
    assert found == value


def test_the_command_writes_the_plot(cli, tmp_path):
    result = cli("reproduce", "cubic", "--json", "--plot", tmp_path / "cubic.svg")
    assert json.loads(result.stdout)["claims"][0]["whose"] == "Tapp"
    assert DISCLAIMER in (tmp_path / "cubic.svg").read_text()


def test_an_undecided_claim_is_no_failure_and_ours_stand_apart():
    open_claim = Claim("none", "4%", None, Citation("Someone", "page 1", "it is small"))
    report = Report("", "", "", [Claim("our limit", "1", False), open_claim], [], {}, print)
    sources, ours = str(report).split("Our own checks")
    assert 'undecided  Someone, page 1: "it is small"' in sources and "FAILS      our limit" in ours
    result = report.as_dict()
    assert (result["passed"], len(result["claims"]), len(result["undecided"])) == (False, 1, 1)
    assert Report("", "", "", [open_claim], [], {}, print).passed
