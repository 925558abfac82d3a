import random
import struct
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nova.errors import InputError
from nova.programs import open_program
from nova.tape import Image, read_absolute, read_blocks, write_absolute, write_record
from nova.tape.kinds import is_self_loading, title_end

IMAGE = Image({address: address * 37 & 0xFFFF for address in range(0o400, 0o450)}, 0o400)


def block(count, address, *data):
    checksum = -(count + address + sum(data))
    return struct.pack(f"<{3 + len(data)}H", count & 0xFFFF, address, checksum & 0xFFFF, *data)


def test_the_bytes_of_a_small_tape():
    tape = write_absolute(Image({0o400: 0o063077}, 0o400))
    assert tape == bytes(16) + bytes.fromhex("ffff 0001 c298 3f66 0000 0100 0001 fffe") + bytes(16)


@given(
    st.dictionaries(st.integers(0, 60) | st.integers(0, 0o77777), st.integers(0, 0xFFFF)),
    st.sampled_from([(None, False), (0, True), (0o400, True), (0o77777, False)]),
)
def test_an_image_survives_punching(words, start):
    image = Image(words, *start)
    assert read_absolute(write_absolute(image)) == image


def test_blocks_hold_sixteen_words():
    assert [len(each.data) for each in read_blocks(write_absolute(IMAGE))] == [16, 16, 8, 0]


def test_a_word_that_no_tape_can_hold():
    with pytest.raises(ValueError, match="200000"):
        write_absolute(Image({0: 0o200000}, None))


def test_a_repeat_block_stores_one_word_less_than_its_count():
    words = read_absolute(block(-21, 0o100, 7) + block(1, 0o100000)).words
    assert words == dict.fromkeys(range(0o100, 0o100 + 20), 7)


def test_addresses_wrap_and_later_blocks_win():
    tape = block(-1, 0, 5) + block(-2, 0o77777, 1, 2) + block(1, 0)
    assert read_absolute(tape).words == {0o77777: 1, 0: 2}


@pytest.mark.parametrize("before", [b"", block(-1, 4, 1)])
def test_an_error_block_is_skipped_up_to_a_rubout(before):
    image = read_absolute(before + b"\2\0NOT DATA\xff" + block(-1, 4, 9) + block(1, 4))
    assert image == Image({4: 9}, 4)


def test_what_follows_the_start_block_is_ignored():
    assert read_absolute(write_absolute(IMAGE) + b"anything\xff\xff") == IMAGE


def test_every_cut_is_refused():
    tape = write_absolute(IMAGE).rstrip(b"\0")
    for length in range(17, len(tape)):
        with pytest.raises(InputError, match=r"x\.ab, byte \d+: cut off"):
            read_absolute(tape[:length], "x.ab")


def test_a_wrong_bit_is_placed_in_its_block():
    tape = write_absolute(IMAGE)
    for each in read_blocks(tape):
        for offset in range(each.offset + 2, each.end):
            damaged = bytearray(tape)
            damaged[offset] ^= 0o100
            with pytest.raises(InputError, match=f"byte {each.offset}: damaged"):
                read_absolute(bytes(damaged))


def test_a_damaged_count_does_not_lose_a_block_in_silence():
    tape = write_absolute(IMAGE)
    for each in read_blocks(tape):
        for bit in range(16):
            damaged = bytearray(tape)
            damaged[each.offset + bit // 8] ^= 1 << bit % 8
            with pytest.raises(InputError):
                read_absolute(bytes(damaged))


TITLE_BLOCK = [7, 0xFFFD, 0, 0, 0, -(7 - 3 + 0x1234) & 0xFFFF, 0x1234, 0, 0]
BOOTSTRAP = b"\xff" + struct.pack(">h30H", -30, *range(0x2110, 0x2110 + 30))


@pytest.mark.parametrize(
    ("tape", "message"),
    [
        (b"", "empty"),
        (bytes(50), "50 bytes are zero"),
        (b"\t.LOC 400\n\tHALT\n", "byte 0: .* looks like text"),
        (bytes(9) + bytes(c | 0o200 for c in b"10 PRINT X\r\n"), "byte 9: .* looks like text"),
        (struct.pack("<9H", *TITLE_BLOCK) + write_absolute(IMAGE), "relocatable"),
        (write_record([0x41100000, 0xC1140000]), "byte 34: .* data tape"),
        (write_record([0x41424344] * 9), "data tape"),
        (BOOTSTRAP + b"\x12\x80" * 99 + write_absolute(IMAGE), "self-loading.*--boot"),
        (b"PK\3\4" + bytes(range(200)), "archive"),
        (block(-30001, 0, 0) * 40 + block(1, 0), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named(tape, message):
    with pytest.raises(InputError, match=message):
        read_absolute(tape)


LETTERS = bytes.fromhex("00".join(["7e0909097e", "7f49494936", "3e41414122"]))


@pytest.mark.parametrize(
    "leader",
    [
        LETTERS + bytes(9),
        LETTERS * 30 + bytes(40),
        b"\xff\x89\x89\x76\0" + LETTERS + bytes(20),  # it begins as a data tape does
        b"\x81\xff\x81\0" + LETTERS * 20 + bytes(20),  # as a bootstrap does
        b"\xff\xff\x18\x18\xff\xff\0" + LETTERS + bytes(20),  # as a block does
        b"MEMORY TEST, REV 2\r\n",
        bytes(c | 0o200 for c in b"MEMORY TEST\r\n") + bytes(30),
        b"\xff" * 50,
        b"\x80" * 50,
    ],
    ids=range(9),
)
@pytest.mark.parametrize("first", [b"", block(-21, 0o100, 7)], ids=["data", "repeat"])
def test_a_title_in_the_leader_is_passed_over_with_a_note(leader, first, tmp_path):
    blocks = first + write_absolute(IMAGE).lstrip(b"\0")
    (path := tmp_path / "t.ab").write_bytes(tape := bytes(10) + leader + blocks)
    program = open_program(path)
    assert program.image == read_absolute(blocks) and not is_self_loading(tape)
    assert f"begin at byte {10 + len(leader)}," in program.warnings[0]
    with pytest.raises(InputError, match=f"byte {len(tape) - 22}: damaged"):
        read_absolute(tape[:-17] + b"\1" + tape[-16:])


@pytest.mark.parametrize("words", [[5, 6, 7], [5, 0, 0, 0, 0, 0], [0x4142] * 16])
def test_a_damaged_first_block_is_no_title(words):
    first = block(-len(words), 0o40, *words)
    for offset, byte in product(range(len(first)), (0, 1, 0o100, 0o376)):
        if first[offset] != byte:
            damaged = first[:offset] + bytes([byte]) + first[offset + 1 :]
            assert not title_end(damaged + write_absolute(IMAGE))
    assert not title_end(write_absolute(IMAGE)[30:])  # torn off


def test_arbitrary_bytes_load_or_are_refused_by_name():
    rng = random.Random(1972)
    good = write_absolute(IMAGE)
    pieces = [good[:56], good[56:], b"\xff", b"\0", b"\1\0", b"\7\0", block(-99, 5, 5)]
    loaded = 0
    for _ in range(3000):
        parts = rng.choices([*pieces, rng.randbytes(rng.randrange(40))], k=rng.randrange(6))
        try:
            read_absolute(b"".join(parts), "noise")
            loaded += 1
        except InputError as error:
            assert str(error).startswith("noise")
    assert 0 < loaded < 3000


def test_the_1972_package_starts_at_begin(shared):
    image = read_absolute((shared / "reference/package-1972.ab").read_bytes())
    assert (image.start, image.autostart) == (0o2700, True)
