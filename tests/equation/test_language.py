"""The text of an equation: its slips, and how its names are taken."""

import numpy as np
import pytest
from pytest import approx

from estimators.equation.algebra import OPERATIONS, evaluator, named
from estimators.equation.simulator import program_of
from estimators.equation.structure import Structure
from estimators.equation.syntax import EquationError, parse

COLUMNS = ["u", "y", "z", "T 1 (K)", "Speed (m/s)"]


def structure(text, **options):
    return Structure(parse(text), COLUMNS, **options)


@pytest.mark.parametrize(
    "text, value",
    [
        ("-x^2", -9),
        ("2^-x*8", 1),
        ("2^x^2", 512),
        ("x**2 / 3 * 2", 6),
        ("1 - x - 1", -3),
        ("2 × x − .5e1", 1),
        ("max(x, 4) + ln(1) # a remark", 4),
        ("x +\n 1", 4),
        ("0/x + 0*x + x^1", 3),
    ],
)
def test_arithmetic(text, value):
    right = parse(f"y = {text}").statements[0].right
    assert evaluator([right])({named("x"): 3.0}) == [approx(value)]


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_kernel_computes_what_numpy_does(name):
    call = f"u {name} a" if not name.isalnum() else f"{name}(u{', a' * (OPERATIONS[name].nin - 1)})"
    out = np.empty((1, 1))
    program_of(structure(f"y = {call} + 0*a")).evaluate(np.array([[0.3, 0.7]]), out)
    assert out[0, 0] == approx(OPERATIONS[name](*[0.3, 0.7][: OPERATIONS[name].nin]))


@pytest.mark.parametrize(
    "text, character, cause",
    [
        ("", 1, "a number, a name or a bracket is missing"),
        ("y = 2u", 6, "a sign such as * is missing"),
        ("y = (a*u", 9, ") is missing"),
        ("y = a*u)", 8, "this bracket was not opened"),
        ("y + a*u", 8, "= is missing"),
        ("y = a = u", 7, "put ; between"),
        ("y = 0,5*u", 6, "a decimal point"),
        ("y = a*sqr(u)", 7, "did you mean sqrt?"),
        ("y = a(u + 1)", 5, "for a product write a*(...)"),
        ("y = a(t - b)", 5, "a is no input"),
        ("y = a*exp[u]", 10, "round brackets"),
        ("y[1] = a*y", 3, "only past samples"),
        ("y = a*y[-1001]", 10, "1,000 samples"),
        ("y = a*w[-1]", 7, "w is no column"),
        ("y' = a*y[-1]", 1, "cannot go with a derivative"),
        ("y' = y(t - 1)", 6, "y is no input"),
        ("y' = u(t - y)", 6, "must be constant"),
        ("y'^2 = a*y", 1, "cannot be solved for y'"),
        ("Y' = -a*Y", 1, "did you mean 'y'?"),
        ("Y = a*u", 1, "did you mean 'y'?"),
        ("y = a*u; y = b*u", 10, "another equation gives y"),
        ("x' = a*w' + u", 8, "no equation is left to give w'"),
        ("y = a*u; u(0) = 1", 10, "u is no state"),
        ("{T 2} = a*u", 1, "there is no column 'T 2'"),
        ("y = max(u)", 10, ", is missing"),
        ("z = 1; dy/dt = -a*y", 8, "write this derivative as y'"),
        ("y = 1e999", 5, "too large"),
        ("y = __import__('os')", 5, "is no function"),
        ("y = u.real", 6, "'.' has no meaning"),
        ("y = " + "(" * 50 + "u" + ")" * 50, 45, "40 deep"),
    ],
)
def test_a_slip_is_pointed_to(text, character, cause):
    with pytest.raises(EquationError) as refusal:
        structure(text)
    message, shown, mark = str(refusal.value).split("\n")
    assert f"character {character}: " in message and cause in message
    assert shown[len(mark) - 1 :] == text[character - 1 : character + 35]


def test_a_slip_on_a_later_line():
    with pytest.raises(EquationError, match="line 2, character 7"):
        structure("x' = -x + u\ny = a x")


@pytest.mark.parametrize(
    "text, outputs, inputs, states, unknowns",
    [
        ("M*y'' + c*sign(y') = u", "y", "u", "y y'", "M c"),
        ("u = M*y''", "y", "u", "y y'", "M"),
        ("x' = -a*x + u; y' = x - b*y", "y", "u", "x y", "a b"),
        ("r = k*x; x' = u - r; y = r; z = 2*x", "y z", "u", "x", "k"),
        ("w = x''; m*w = u - x; y = x", "y", "u", "x x'", "m"),
        ("a*y'' + z'' = u; y'' + b*z'' = -z", "y z", "u", "y y' z z'", "a b"),
        ("y' + a*y = b*u' + u", "y", "u", "y", "a b"),
        ("y' = -Y*y + u(t - L)", "y", "u", "y u earlier", "Y L"),
        ("x = a*x[-1] + u[-3]; y = x^2", "y", "u", "x[-1]", "a"),
        ("y[k] = a*y[k-2]", "y", "", "y[-1] y[-2]", "a"),
        ("g = 9.81; y = g*sin(pi*t/T)", "y", "t", "", "T"),
        ("y*(u - b) = R*z", "y", "u z", "", "b R"),
        ("V*u/(K + u) = y", "y", "u", "", "V K"),
        ("log(y) = a + b*u", "log(y)", "u", "", "a b"),
        ("Speed = a*{T 1 (K)}", "Speed (m/s)", "T 1 (K)", "", "a"),
    ],
)
def test_how_names_are_taken(text, outputs, inputs, states, unknowns):
    found = structure(text)
    parts = found.outputs, found.inputs, [each.label for each in found.states], found.names
    assert [" ".join(each) for each in parts] == [outputs, inputs, states, unknowns]


def test_outputs_can_be_named():
    assert structure("a*y = z + u", outputs=["z"]).inputs == ("y", "u")


def test_the_limits_of_size():
    def terms(count):
        return "y = " + " + ".join(f"a{k}*u^{k}" for k in range(count))

    assert len(structure(terms(30)).names) == 30
    assert len(structure("y" + "'" * 20 + " = u").states) == 20
    assert structure("y = a*u" + "+u" * 1996 + " ").names == ("a",)
    for text, limit in (terms(31), 30), ("y" + "'" * 21 + " = u", 20), (" " * 4001, "4,000"):
        with pytest.raises(ValueError, match=f"it may have {limit}"):
            structure(text)


def test_definitions_that_double_stay_small():
    text = "x0 = a*u;" + "".join(f"x{k + 1} = x{k}*x{k} + x{k};" for k in range(60)) + "y = x60"
    assert structure(text).names == ("a",)
