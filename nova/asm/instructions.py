"""The instruction table, which serves the assembler and the disassembler.

    bit           0   1 2   3 4   5   6 7   8 9   10 11   12   13 14 15
    jump, count   0   0 0   op    @   index displacement...............
    load, store   0   op    ac    @   index displacement...............
    in, out       0   1 1   ac    transfer  pulse device...............
    arithmetic    1   src   dst   function  shift carry   #    skip....

The floating-point interpreter's words have the same fields.
"""

from collections.abc import Iterator
from enum import Enum
from functools import cached_property, partial
from typing import Literal, NamedTuple

Kind = Literal["instruction", "floating", "data"]

INDIRECT = 0o2000
INDIRECT_DATA = 0o100000
NO_LOAD = 0o10
PAGE_SIZE = 0o400


class Field(NamedTuple):
    name: str
    shift: int
    largest: int

    def of(self, word: int) -> int:
        return word >> self.shift & self.largest


SOURCE = Field("source accumulator", 13, 3)
DESTINATION = Field("destination accumulator", 11, 3)
ACCUMULATOR = Field("accumulator", 11, 3)
ADDRESS = Field("address", 0, 0o377)
INDEX = Field("index", 8, 3)
DEVICE = Field("device", 0, 0o77)
SKIP = Field("skip", 0, 7)
OPTIONAL = (INDEX, SKIP)

# These fields are written as letters after the name; each tuple is in the order of the codes.
CARRY, CARRIES = Field("carry", 4, 3), ("", "Z", "O", "C")
SHIFT, SHIFTS = Field("shift", 6, 3), ("", "L", "R", "S")


class Form(Enum):
    """The operands of an instruction, in the order in which they are written."""

    value: tuple[Field, ...]

    PLAIN = ()
    AC = (ACCUMULATOR,)
    MEMORY = (ADDRESS, INDEX)
    MEMORY_AC = (ACCUMULATOR, ADDRESS, INDEX)
    IO = (DEVICE,)
    IO_AC = (ACCUMULATOR, DEVICE)
    ARITHMETIC = (SOURCE, DESTINATION, SKIP)

    @cached_property
    def flag(self) -> int:
        """The bit that `@` or `#` sets."""
        return INDIRECT if ADDRESS in self.value else NO_LOAD if SKIP in self.value else 0

    @property
    def operand_bits(self) -> int:
        return self.flag | sum(field.largest << field.shift for field in self.value)


class Instruction(NamedTuple):
    name: str
    word: int
    form: Form
    kind: Kind = "instruction"

    def variants(self) -> Iterator["Instruction"]:
        """Itself and, for a name of three letters, those with carry, shift or pulse letters."""
        suffixes = _SUFFIXES.get(self.form) if len(self.name) == 3 else None
        for letters, bits in (suffixes or {"": 0}).items():
            yield Instruction(self.name + letters, self.word | bits, self.form, self.kind)

    def words(self) -> Iterator[int]:
        """Every word that is this instruction or a variant of it, with any operands."""
        free = self.form.operand_bits
        operands = [0]
        for bit in (1 << place for place in range(16) if free >> place & 1):
            operands += [bits | bit for bits in operands]
        return (variant.word | bits for variant in self.variants() for bits in operands)


_PULSES = {"": 0, "S": 0o100, "C": 0o200, "P": 0o300}
_SUFFIXES = {
    Form.IO: _PULSES,
    Form.IO_AC: _PULSES,
    Form.ARITHMETIC: {
        carry + shift: carry_code << CARRY.shift | shift_code << SHIFT.shift
        for carry_code, carry in enumerate(CARRIES)
        for shift_code, shift in enumerate(SHIFTS)
    },
}


def _group(kind: Kind, form: Form, **words: int) -> dict[str, Instruction]:
    return {
        variant.name: variant
        for name, word in words.items()
        for variant in Instruction(name, word, form, kind).variants()
    }


_nova = partial(_group, "instruction")
_floating = partial(_group, "floating")


# Where two entries match a word, the disassembler takes the first.
BASIC = {
    **_nova(Form.PLAIN, INTEN=0o060177, INTDS=0o060277, IORST=0o062677, HALT=0o063077),
    **_nova(Form.AC, READS=0o060477, INTA=0o061477, MSKO=0o062077),
    **_nova(Form.MEMORY, JMP=0o000000, JSR=0o004000, ISZ=0o010000, DSZ=0o014000),
    **_nova(Form.MEMORY_AC, LDA=0o020000, STA=0o040000),
    **_nova(Form.IO, NIO=0o060000),
    **_nova(Form.IO, SKPBN=0o063400, SKPBZ=0o063500, SKPDN=0o063600, SKPDZ=0o063700),
    **_nova(Form.IO_AC, DIA=0o060400, DIB=0o061400, DIC=0o062400),
    **_nova(Form.IO_AC, DOA=0o061000, DOB=0o062000, DOC=0o063000),
    **_nova(Form.ARITHMETIC, COM=0o100000, NEG=0o100400, MOV=0o101000, INC=0o101400),
    **_nova(Form.ARITHMETIC, ADC=0o102000, SUB=0o102400, ADD=0o103000, AND=0o103400),
}
NOVA = {
    **BASIC,
    **_nova(Form.PLAIN, MUL=0o073301, DIV=0o073101),
    **_nova(Form.PLAIN, FETR=0o006004, FINI=0o006005),  # JSR @4 and JSR @5
}
FLOATING = {
    **_floating(Form.PLAIN, FEXT=0o100000, FIC2=0o104000, FIC3=0o110000),
    **_floating(Form.AC, FDFC=0o120000, FFDC=0o140000),
    **_floating(Form.MEMORY, FJMP=0o000000, FJSR=0o004000, FISZ=0o010000, FDSZ=0o014000),
    **_floating(Form.MEMORY, FFLO=0o060000, FFIX=0o074000),
    **_floating(Form.MEMORY_AC, FLDA=0o020000, FSTA=0o040000),
    **_floating(Form.ARITHMETIC, FMPY=0o100100, FDIV=0o100200, FHLV=0o100300),
    **_floating(Form.ARITHMETIC, FNEG=0o100400, FMOV=0o101000, FPOS=0o101400),
    **_floating(Form.ARITHMETIC, FMNS=0o102000, FSUB=0o102400, FADD=0o103000),
}
INSTRUCTIONS = NOVA | FLOATING

SKIPS = {"SKP": 1, "SZC": 2, "SNC": 3, "SZR": 4, "SNR": 5, "SEZ": 6, "SBN": 7}
FLOATING_SKIPS = {"FSGT": 1, "FSLT": 2, "FSNR": 3, "FSZR": 4, "FSGE": 5, "FSLE": 6, "FSKP": 7}
BASIC_DEVICES = {"TTI": 0o10, "TTO": 0o11, "PTR": 0o12, "PTP": 0o13, "RTC": 0o14, "CPU": 0o77}
DEVICES = {
    **BASIC_DEVICES,
    **{"MDV": 0o01, "PLT": 0o15, "CDR": 0o16, "LPT": 0o17, "DSK": 0o20, "ADCV": 0o21},
    **{"MTA": 0o22, "DACV": 0o23, "DCM": 0o24, "DKP": 0o33, "CAS": 0o34},
}
CONSTANTS = SKIPS | FLOATING_SKIPS | DEVICES
