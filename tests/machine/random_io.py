"""Random programs that work every device, by polling and by interrupt, and all that they leave."""

import random
from functools import cache

from nova import Machine
from nova.asm import assemble
from nova.machine.devices.converter import Converter
from nova.machine.devices.multiplexer import Multiplexer
from nova.machine.devices.sampling_clock import SamplingClock
from nova.machine.timing import MODELS

# A wait for one of the last three may never end. 55 is absent.
DEVICES = (*("PTR", "PTR", "PTP", "TTO", "LPT", "RTC", "51", "63") * 4, "TTI", "44", "55")
PHRASES = (
    *("INTDS; NIOS {d}; SKPDN {d}; JMP .-1; DIA {a},{d}", "DOAS {a},{d}; SKPBZ {d}; JMP .-1"),
    *("NIOS {d}; INC {a},{a}; SKPBZ {d}; JMP .-2", "NIOS {d}; SKPBN {d}; JMP .+2; JMP .-2"),
    *("DIAS {a},{d}", "DIAC {a},{d}", "DOAS {a},{d}", "DOAP {a},{d}", "DIB {a},{d}", "NIOC {d}"),
    *("SKPDZ {d}; INC {a},{a}", "SKPBN {d}; COM {a},{a}", "NIOS {d}; INTEN; SKPBZ {d}; JMP .-1"),
    *("INTEN", "INTEN", "INTDS", "INTA {a}", "MSKO {a}", "SUB {a},{a}; MSKO {a}", "IORST"),
    *("ADDL {a},1", "ADCS 1,{a}", "STA {a},@20", "ISZ 50; JMP .+1"),
)
# It logs the device that interrupted and the place, clears that device, and returns.
HANDLER = """STA 0,51; STA 1,52; INTA 0; STA 0,@21; LDA 1,0; STA 1,@21; LDA 1,.+10; ADD 1,0
    STA 0,.+1; 0; LDA 0,51; LDA 1,52; INTEN; JMP @0; NIOC 0"""


class Ramp:
    """A source that shows the very nanosecond of each conversion."""

    def volts(self, channel, time, so_far):
        return float(time % 4001 - channel)

    def converted(self, channel, time, tally):
        pass

    def save(self):
        return {}

    def restore(self, state):
        pass


@cache
def words_of(source):
    return list(assemble(f".LOC 400\n{source.replace('; ', chr(10))}\n.END").image.words.values())


def build(chance):
    machine = Machine(model=chance.choice(list(MODELS)), memory_k=4, teletype_cps=2000)
    bus, multiplexer = machine.bus, Multiplexer(machine.bus, channels=3)
    bus.attach(multiplexer)
    bus.attach(
        Converter(bus, multiplexer, Ramp(), bits=12, volts_per_count=1, conversion_time=20_000)
    )
    bus.attach(SamplingClock(bus, period=700_000, latest_key=int, on_series=int))
    machine.connect_line_printer()
    machine.reader.mount(chance.randbytes(chance.choice((5, 500, 500))))
    machine.press("KEYS" * 5)
    starts, program = [], []
    while len(program) < 120:
        starts.append(0o400 + len(program))
        phrase = chance.choice(PHRASES).format(d=chance.choice(DEVICES), a=chance.choice("03"))
        program += words_of(phrase)
    machine.deposit(0o400, *program, *words_of("JMP @2"))
    machine.deposit(0o100, *words_of(HANDLER))
    machine.deposit(1, 0o100, 0o400)
    machine.pc = 0o400
    return machine, starts


def history(seed, *, threaded=True, skip_idle=True, cut=False, stops=40):
    """The reason and the whole state at each stop. If `cut`, each run is first tried and undone,
    as when the console runs backwards, and then made in slices."""
    chance, slices = random.Random(seed), random.Random(seed)
    (machine, starts), seen = build(chance), []
    machine.cpu.threaded &= threaded
    machine.skip_idle = skip_idle
    for _ in range(stops):
        machine.deposit(0o20, 0o2000, 0o4000)
        if chance.random() < 0.6:  # out of any wait that cannot end
            machine.pc = chance.choice(starts)
        point = machine.add_breakpoint(machine.pc + chance.choice((1, 2, 3, *[0o1000] * 9)))
        end = machine.cpu.time + int(10 ** chance.uniform(5, 9))
        last = machine.instructions + int(10 ** chance.uniform(2, 5))
        if cut:
            before = machine.snapshot()
            machine.advance(end, last + 100, b"", 0, True)
            machine.restore(before)
        while True:
            count = (
                min(last, machine.instructions + slices.choice((1, 2, 9, 9999))) if cut else last
            )
            reason = machine.advance(end, count, b"", 0, True)
            if reason != "instructions" or count == last:
                break
        machine.remove_breakpoint(point)
        seen.append((str(reason), machine.snapshot()))
    return seen
