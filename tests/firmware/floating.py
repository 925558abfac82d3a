"""Small programs for the floating-point interpreter, on a 4K machine."""

from functools import cache

from nova import Machine
from nova.asm import assemble
from nova.machine.stop import Reason
from nova.programs import open_program
from nova.running import interpreter

# The character routines spoil every accumulator, as a user's may.
FRAME = """
        .LOC 7
        400
        .LOC 40
        GET
        PUT
        .LOC 100
X:      .BLK 2
Y:      .BLK 2
Z:      .BLK 2
OUT:    .BLK 20
        .LOC 600
GET:    SKPDN TTI
        JMP .-1
        DIAS 0,TTI
PUT:    DOAS 0,TTO
        SKPBZ TTO
        JMP .-1
        ADC 1,1
        ADC 2,2
        STA 3,BACK
        ADC 3,3
        JMP @BACK
BACK:   0
        .LOC 1000
BEGIN:  FINI
        NIOS TTI
AGAIN:  {body}
DONE:   HALT
        {data}
        .END BEGIN
"""
X, Y, Z, OUT = 0o100, 0o102, 0o104, 0o106


@cache
def interpreter_program(tape="interpreter"):
    return open_program(tape)


def machine_for(body, data="", model="nova", tape="interpreter"):
    """Statements are separated by `|`."""
    source = FRAME.format(body=body, data=data).replace("|", "\n")
    assembly = assemble(source)
    machine = Machine(model=model, memory_k=4, teletype_cps=100_000)
    machine.load(interpreter_program(tape))
    machine.load(assembly.tape())
    machine.symbols |= assembly.symbols
    return machine


def run(machine, x=0, y=0):
    """Run the program from its start, on two floating words. Gives the word at Z."""
    machine.write_float_words(X, [x, y])
    machine.pc = 0o1000
    stop = machine.run(max_instructions=1_000_000)
    assert (stop.reason, stop.address) == (Reason.HALT, machine.symbols.values["DONE"]), stop
    return machine.read_float_words(Z)[0]


def printed(machine, word):
    since = machine.teleprinter.position
    run(machine, word)
    return machine.teleprinter.text_since(since)


def clear_flags(machine):
    """As a program would: they are word 5 of the work area."""
    machine.deposit(machine.examine(7) + 5, 0)


def accumulator_bits(machine):
    """Each one's sign, exponent and fraction in 40 bits. The upper 32 are what FSTA would store."""
    return [
        each.negative << 39 | each.exponent << 32 | each.fraction
        for each in interpreter.accumulators(machine)
    ]
