"""What each of the Nova's instructions does, in C, and how long it takes.

The names, codes and fields are those of the assembler's table. An instruction's handler names its
accumulators, `ac0` to `ac3`, so that they can stay in the host's registers. It also sees `carry`,
`pc`, `memory`, and the macros of `loop.c.in`, which are in capitals. Only bit 2^16 of `carry`
counts: that is where a sum leaves it.

Whatever costs little as data is left out of the handler, since each different one takes time to
compile: the displacement, the carry field, the 1 of INC, and most conditions of a skip.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from nova.asm.instructions import (
    ACCUMULATOR,
    ADDRESS,
    CARRIES,
    CARRY,
    DESTINATION,
    DEVICE,
    DEVICES,
    INDEX,
    INDIRECT,
    NO_LOAD,
    NOVA,
    SHIFT,
    SHIFTS,
    SKIP,
    SKIPS,
    SOURCE,
)


class Decoding(NamedTuple):
    handler: str
    time: str = "0"  # a sum of the fields of `Timing`
    skip_time: str = "0"  # what a skip adds to it
    operand: int = 0  # the handler's OPERAND
    relative: bool = False  # add the instruction's address to the operand
    keeps_carry: bool = False
    skip_range: tuple[int, int, int] = (0, 0, 0)
    is_move: bool = False  # a direct LDA or STA


# Memory reference: the action on `address`, and the time.
REFERENCES = {
    "JMP": ("JUMP(address)", "jmp"),
    "JSR": ("ac3 = (pc + 1) & 077777; JUMP(address)", "jsr"),
    "ISZ": ("SKIP_IF(++memory[address] == 0)", "isz"),
    "DSZ": ("SKIP_IF(--memory[address] == 0)", "isz"),
    "LDA": ("{ac} = memory[address]; NEXT", "lda"),
    "STA": ("memory[address] = {ac}; NEXT", "sta"),
}
PAGE_ZERO, RELATIVE, AC2, AC3 = range(4)  # the index field
RETURNS = range(4)  # a subroutine ends with JMP 0,3, or passes a few words of arguments
AUTO_INCREMENT, AUTO_DECREMENT = range(0o20, 0o30), range(0o30, 0o40)


def memory_reference(name: str, word: int) -> Decoding:
    action, time = REFERENCES[name]
    index, displacement = INDEX.of(word), ADDRESS.of(word)
    if index != PAGE_ZERO and displacement >= 0o200:
        displacement -= 0o400
    # The next instruction waits for a jump's address, so the common jumps do not load an operand.
    jumps = name in ("JMP", "JSR") and not word & INDIRECT
    if jumps and index == RELATIVE:
        steps = [f"address = (pc + {displacement}) & 077777"]
    elif jumps and index == AC3 and displacement in RETURNS:
        steps = [f"address = (ac3 + {displacement}) & 077777"]
    elif index in (AC2, AC3):
        steps = [f"address = (ac{index} + OPERAND) & 077777"]
    else:
        steps = ["address = OPERAND"]
    if index in (AC2, AC3):
        time += " + indexing"
    # A handler may give up, and so changes nothing until it knows the address and may write there.
    check = ["MAY_WRITE(address)"] if name in ("ISZ", "DSZ", "STA") else []
    if not word & INDIRECT:
        steps += check
    elif index == PAGE_ZERO and displacement in (*AUTO_INCREMENT, *AUTO_DECREMENT):
        step = 1 if displacement in AUTO_INCREMENT else -1
        steps += [f"AUTO_INDEX({step})", *check, "memory[OPERAND] = word"]
        time += " + indirection + auto_index"
    else:
        steps += ["FOLLOW_CHAIN", *check, "left -= chain_cost"]
        time += " + indirection"
    return Decoding(
        "; ".join([*steps, action.format(ac=f"ac{ACCUMULATOR.of(word)}")]),
        time,
        skip_time="isz_skip",
        operand=displacement,
        relative=index == RELATIVE,
        is_move=name in ("LDA", "STA") and not word & INDIRECT,
    )


def pair_of_moves(first: str, second: str) -> str:
    """Loads and stores come in runs, and the jump between two handlers costs more than either."""
    return f"{first.removesuffix('NEXT')}THEN; {second}"


# Arithmetic: a function of the source and the destination, a constant added to it, and the time.
# A carry out of the function inverts the base carry. The 17 bits are then shifted, tested for a
# skip, and loaded unless the instruction has a #.
FUNCTIONS = {
    "COM": ("{s} ^ 0177777", 0, "one_operand"),
    "NEG": ("{s} ^ 0177777", 1, "one_operand"),
    "MOV": ("{s}", 0, "one_operand"),
    "INC": ("{s}", 1, "one_operand"),
    "ADC": ("({s} ^ 0177777) + {d}", 0, "two_operands"),
    "SUB": ("({s} ^ 0177777) + {d}", 1, "two_operands"),
    "ADD": ("{s} + {d}", 0, "two_operands"),
    "AND": ("{s} & {d}", 0, "two_operands"),
}
# The base carry: whether it starts from the old carry or from 0, and what is added to that.
BASE_CARRIES = {"": (True, 0), "Z": (False, 0), "O": (False, 0o200000), "C": (True, 0o200000)}
SHIFTERS = {
    "": [],
    "L": ["word = word << 1 | (word >> 16 & 1)"],
    "R": ["word = word << 16 | (uint16_t)(word >> 1)"],
    "S": ["word = (word & 0200000) | __builtin_bswap16(word)"],
}
# A skip is taken if these bits of the carry and the result lie from the least to the greatest.
SKIP_RANGES = {
    SKIPS["SKP"]: (0o000000, 0o000000, 0o000000),
    SKIPS["SZC"]: (0o200000, 0o000000, 0o000000),
    SKIPS["SNC"]: (0o200000, 0o200000, 0o200000),
    SKIPS["SZR"]: (0o177777, 0o000000, 0o000000),
    SKIPS["SNR"]: (0o177777, 0o000001, 0o177777),
    SKIPS["SEZ"]: (0o377777, 0o000000, 0o200000),
    SKIPS["SBN"]: (0o377777, 0o200001, 0o377777),
}
SHIFTED_OUT = {"L": "sum & 0100000", "R": "sum & 1"}  # the bit that becomes the carry


def ending(shift: str, skip: int) -> str:
    # The host most often guesses wrong at a test of one bit of data. It finds out sooner if the
    # handler tests that very bit, and so need not wait for the old carry.
    if shift in SHIFTED_OUT and skip == SKIPS["SNC"]:
        return f"SKIP_IF({SHIFTED_OUT[shift]})"
    if shift in SHIFTED_OUT and skip == SKIPS["SZC"]:
        return f"SKIP_IF(!({SHIFTED_OUT[shift]}))"
    return "SKIP_IF(IN_SKIP_RANGE(word))" if skip else "NEXT"


def arithmetic(name: str, word: int) -> Decoding:
    function, constant, time = FUNCTIONS[name]
    source, destination = f"ac{SOURCE.of(word)}", f"ac{DESTINATION.of(word)}"
    keeps_carry, added_carry = BASE_CARRIES[CARRIES[CARRY.of(word)]]
    shift = SHIFTS[SHIFT.of(word)]
    steps = [
        f"uint32_t sum = ({function.format(s=source, d=destination)}) + OPERAND",
        "word = sum + KEPT_CARRY",
        *SHIFTERS[shift],
    ]
    if not word & NO_LOAD:
        steps.append(f"{destination} = (uint16_t)word; carry = word")
    elif not SKIP.of(word):
        steps = []
    return Decoding(
        "; ".join([*steps, ending(shift, SKIP.of(word))]),
        time,
        skip_time="arithmetic_skip",
        operand=constant + added_carry,
        keeps_carry=keeps_carry,
        skip_range=SKIP_RANGES.get(SKIP.of(word), (0, 0, 0)),
    )


# Of input and output, only polling is done here. The plain loop skips the usual wait, with JMP .-1.
DEVICE_TESTS = {
    "SKPBN": "FLAG(busy)",
    "SKPBZ": "!FLAG(busy)",
    "SKPDN": "FLAG(done)",
    "SKPDZ": "!FLAG(done)",
}


def device_test(name: str, word: int) -> Decoding:
    if DEVICE.of(word) == DEVICES["CPU"]:
        return LEFT_TO_PLAIN_LOOP
    handler = f"NOTE_TEST; NEED({DEVICE_TESTS[name]} || !JUMPS_BACK); SKIP_IF({DEVICE_TESTS[name]})"
    return Decoding(handler, "test", "test_skip", operand=DEVICE.of(word))


# The multiply/divide option: the action, and the time.
OPTION = {
    "MUL": ("word = ac1 * ac2 + ac0; ac0 = word >> 16; ac1 = (uint16_t)word", "multiply"),
    "DIV": (
        "word = ac0 << 16 | ac1; carry = (ac0 >= ac2) << 16; "
        "if (ac0 < ac2) { ac0 = word % ac2; ac1 = word / ac2; }",
        "divide",
    ),
}


def option(name: str, word: int) -> Decoding:
    action, time = OPTION[name]
    return Decoding(f"NEED(loop->multiply_divide); {action}; NEXT", time)


LEFT_TO_PLAIN_LOOP = Decoding("goto leave")


def decodings() -> list[Decoding]:
    """The decoding of each of the 65,536 words."""
    table = [LEFT_TO_PLAIN_LOOP] * 0o200000
    for name, decode in [
        *((name, memory_reference) for name in REFERENCES),
        *((name, arithmetic) for name in FUNCTIONS),
        *((name, device_test) for name in DEVICE_TESTS),
        *((name, option) for name in OPTION),
    ]:
        for word in NOVA[name].words():
            table[word] = decode(name, word)
    return table


def multiply_steps() -> Iterator[tuple[tuple[int, int, int], str]]:
    """The three words with which a Nova without MUL multiplies by one bit, and a handler for them.

        MOVR m,m,SNC    ; the multiplier's next bit goes into the carry
        MOVR p,p,SKP    ; if it is 0, shift the product
        ADDZR x,p       ; if 1, add the multiplicand and shift

    The host cannot foresee that skip, and each wrong guess costs it several instructions' time. So
    the handler has no branch. Either way, two instructions are executed and one of them skips.
    """

    def assemble(name: str, source: int, destination: int, skip: int = 0) -> int:
        return NOVA[name].word | source << SOURCE.shift | destination << DESTINATION.shift | skip

    for m, p, x in permutations(range(4), 3):
        words = (
            assemble("MOVR", m, m, SKIPS["SNC"]),
            assemble("MOVR", p, p, SKIPS["SKP"]),
            assemble("ADDZR", x, p),
        )
        steps = [
            "NEED(left >= loop->step_cost)",  # else the run may have to stop between the two
            f"int64_t if_one = -(int64_t)(ac{m} & 1)",
            f"ac{m} = (ac{m} | (carry & 0200000)) >> 1",
            f"word = ac{p} + (ac{x} & if_one); ac{p} = word >> 1; carry = word << 16",
            "left -= loop->step_cost + (loop->step_cost_of_one & if_one); pc += 3; DISPATCH",
        ]
        yield words, "; ".join(steps)
