import json

import pytest

from nova.cli.output import print_json
from nova.papers import reproduce
from nova.plots import save_plot


@pytest.mark.parametrize(
    ("name", "shown", "path", "value"),
    [
        ("heat", "-0.59223", ["solvers", "svd", "exact", 1], -0.6),
        ("distillation", "1.016943", ["fits", "two-stage", "q"], 1.053014),
        ("rod", "collapsed since", ["runs", "continuous, no noise", "diffusivity", -1], 0.1),
    ],
)
def test_report_json_and_plot(name, shown, path, value, tmp_path, capsys):
    report = reproduce(name)
    assert report.passed
    assert shown in str(report)
    print_json(report.as_dict())
    found = json.loads(capsys.readouterr().out)
    assert (found["title"], found["passed"]) == (report.title, True)
    assert [claim["holds"] for claim in found["claims"]] == [c.holds for c in report.claims]
    for key in path:
        found = found[key]
    assert found == pytest.approx(value, abs=1e-5)
    save_plot(tmp_path / "figure.svg", report.draw)
    assert "<svg" in (tmp_path / "figure.svg").read_text()
