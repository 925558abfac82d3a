import pytest

from nova.asm import assemble, disassemble


@pytest.mark.slow
@pytest.mark.parametrize(
    ("floating", "instructions"),
    [
        # All but NIO and the skips with an accumulator, which no statement can give.
        (False, 65536 - 2 * 3 * 256),
        # Memory reference, arithmetic, and the 3 + 2 * 4 that have no operand or only one.
        (True, 14 * 2048 + 9 * 256 + 11),
    ],
)
def test_every_word_assembles_back(floating, instructions):
    named = 0
    for first in range(0, 0x10000, 256):
        lines = [".LOC 1000"]
        words = {}
        for word in range(first, first + 256):
            line = disassemble(word, 0o1000 + len(words), floating=floating)
            if line != f"{word:06o}":
                words[0o1000 + len(words)] = word
                lines.append(line)
        assert assemble("\n".join(lines)).image.words == words
        named += len(words)
    assert named == instructions


@pytest.mark.parametrize("address", [0, 0o377, 0o400, 0o77777])
def test_relative_words_at_the_edges_of_memory(address):
    for word in range(0o400, 0o1000):
        source = f".LOC {address:o}\n{disassemble(word, address)}"
        assert assemble(source).image.words == {address: word}


@pytest.mark.parametrize(
    ("word", "text"),
    [
        (0o060110, "NIOS TTI"),
        (0o001401, "JMP 1,3"),
        (0o000777, "JMP .-1"),
        (0o000400, "JMP ."),
        (0o004420, "JSR 1020"),
        (0o026020, "LDA 1,@POINTER"),
        (0o021020, "LDA 0,20,2"),
        (0o063077, "HALT"),
        (0o062477, "DIC 0,CPU"),
        (0o073101, "DIV"),
        (0o006004, "FETR"),
        (0o126534, "SUBZL# 1,1,SZR"),
        (0o064110, "064110"),
    ],
)
def test_statements(word, text):
    assert disassemble(word, 0o1000, {0o20: "POINTER"}) == text


def test_the_interpreter_reads_words_its_own_way():
    texts = [disassemble(word, 0, floating=True) for word in (0o100000, 0o106416, 0o060007)]
    assert texts == ["FEXT", "FSUB# 0,1,FSLE", "FFLO 7"]
