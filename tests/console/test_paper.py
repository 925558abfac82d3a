import pytest

from nova.console.workbench import estimation
from nova.console.workbench.hints import hint
from nova.console.workbench.paper import COLUMNS, MAX_LINES, Paper


@pytest.mark.parametrize(
    ("printed", "lines"),
    [
        ("ABC\rX Z", ["A\bXBC\bZ"]),
        ("AB\r__\r _", ["_\bA_\b_\bB"]),
        ("_\rA", ["_\bA"]),
        ("X\r" * 99, ["\b".join("X" * 8)]),
        ("nova {a|b}", ["NOVA [A\\B]"]),
        ("AB\nC", ["AB", "  C"]),
        ("A\x7f\0\a\x1b[2JB\tC", ["A[2JB   C"]),
        ("X" * (COLUMNS + 1), ["X" * COLUMNS, "X"]),
    ],
)
def test_the_carriage_and_the_paper_move_apart(printed, lines):
    paper = Paper()
    paper.print(printed)
    assert list(paper.lines) == lines


def test_the_paper_is_bounded():
    paper = Paper()
    paper.print("\r\nX" * 2 * MAX_LINES)
    assert len(paper.lines) == MAX_LINES


def test_the_paper_is_rewound_with_the_machine(package):
    paper = Paper()
    package('send "3"', "go")
    assert paper.follow(package.workbench) and "S =" in str(paper)
    package("back 300000")
    assert paper.follow(package.workbench) and "S =" not in str(paper) and "R =" in str(paper)


def test_doing_as_the_hints_say_gives_example_1(package):
    for _ in range(8):
        package("go")
        advice = hint(package.workbench)[1].partition("type ")[2].partition(", as")[0]
        keys = advice.rstrip(".").replace(" and a space", " ").replace(", a space, ", " ")
        package(f'send "{keys}"')
    package("go")
    assert " 4  +.3315584E-08" in package.machine.printed


def test_a_long_curve_is_thinned(package, monkeypatch):
    monkeypatch.setattr(estimation, "MAX_POINTS", 6)
    package('send "3420 6011"', "go")
    assert [point.stage for point in package.workbench.estimation.curve.points] == [
        4,
        8,
        12,
        16,
        19,
    ]
