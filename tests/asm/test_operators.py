"""Every operator and conditional, on operands that tell each from all the others."""

from itertools import product

import pytest

from nova.asm import assemble

# Bits that overlap and bits that do not, a carry, a borrow, and both sides of the sign bit.
WORDS = [0, 1, 0o14, 0o12, 0o77777, 0o100000, 0o177777]


def word(source):
    [value] = assemble(source).image.words.values()
    return value


@pytest.mark.parametrize(
    ("sign", "meaning"),
    [
        ("+", int.__add__),
        ("-", int.__sub__),
        ("*", int.__mul__),
        ("/", int.__floordiv__),
        ("&", int.__and__),
        ("!", int.__or__),
    ],
)
def test_operators_work_in_unsigned_words(sign, meaning):
    for a, b in product(WORDS, WORDS[sign == "/" :]):
        assert word(f"{a:o}{sign}{b:o}") == meaning(a, b) % 2**16, (a, b)


@pytest.mark.parametrize("signs", ["+", "-", "--", "+-", "-+", "---"])
def test_each_minus_sign_negates(signs):
    assert word(f"{signs}5") == 5 * (-1) ** signs.count("-") % 2**16


@pytest.mark.parametrize(
    ("conditional", "taken"),
    [
        (".IFE", [0]),
        (".IFN", [-32768, -1, 1, 32767]),
        (".IFG", [1, 32767]),
        (".IFL", [-32768, -1]),
    ],
)
def test_conditionals_around_zero_and_at_the_ends(conditional, taken):
    values = -32768, -1, 0, 1, 32767
    assert [n for n in values if assemble(f"{conditional} {n}.\n7\n.ENDC").image.words] == taken


@pytest.mark.parametrize(
    ("source", "value"),
    [("@100001", 0o100001), ("#11", 0o11), (".DMR GO=JMP @0\nGO @5", 0o2005)],
)
def test_a_flag_whose_bit_is_set_already_leaves_it_set(source, value):
    assert word(source) == value


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        ("5", "data"),
        ("N=5\nN", "data"),
        ("HALT", "instruction"),
        ("JMP 5", "instruction"),
        ("CALL=JSR @20\nCALL", "instruction"),
        ("FEXT", "floating"),
        ("FADD 0,1", "floating"),
        ("TWICE=FADD 0,0\nTWICE", "floating"),
    ],
)
def test_each_form_of_statement_tells_the_debugger_its_kind(source, kind):
    assert assemble(source).source_at(0).kind == kind
