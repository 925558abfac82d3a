import pytest

from nova.lab.scenario import run_scenario
from nova.lab.sweep import sweep

SCENARIO = """version = 1
tapes = ["interpreter", "supply-arx", "package"]
words = { NA = 2, NK = 1, SECTIONS = 0 }
steps = [{ send = "139 01" }]
[check]
warnings = []
"""


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("NK", 500, "a delay of 293 would fit"),
        ("NA", 8, "--arx 7 1 1 would fit"),
        ("NA", 4, "S is 3, and R NA + NB is 5"),
        ("SECTIONS", 9, "it has room for 6"),
    ],
)
def test_a_structure_that_does_not_fit_is_named(tmp_path, name, value, cause):
    (path := tmp_path / "s.toml").write_text(f"{SCENARIO}stages = 7")
    (run,) = sweep(path, {name: [value]}).runs
    assert run.status == "unfinished" and run.remark.count(cause) == 1


def test_a_scenario_that_expects_the_refusal_still_passes(tmp_path):
    (path := tmp_path / "s.toml").write_text(SCENARIO.replace("NK = 1", "NK = 500"))
    outcome = run_scenario(path)
    assert outcome.passed and "would fit" in outcome.warnings[0]
