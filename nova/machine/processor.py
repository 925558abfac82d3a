# cython: language_level=3, cdivision=True, auto_pickle=False
# mypy: disable-error-code="no-untyped-call, call-overload"
"""The Nova's processor and memory. Its plain loop defines what every instruction does.

Bit 0 is the highest. There are three kinds of instruction:

      0   1   2   3   4   5   6   7   8   9  10  11  12  13  14  15
    | 0 | opcode|  AC   | @ | index |          displacement         |  memory reference
    | 0   1   1 |  AC   |  transfer | pulse |        device         |  input and output
    | 1 | source|  dest | function  | shift | carry | # |   skip    |  arithmetic

Opcode 0 has JMP, JSR, ISZ and DSZ in place of an accumulator; 1 is LDA and 2 is STA. The index
is page zero, relative, AC2 or AC3. A pointer fetched from 20-27 is first incremented, one from
30-37 decremented.

`run` goes on until one of these, and returns which:

    DEADLINE     emulated time has reached the deadline
    COUNTED      so has the instruction count
    TRANSFER     `transfer` holds an instruction, counted and timed, for the bus to carry out
    HALTED       HALT
    BREAKPOINT   the next instruction is at a breakpoint
    WATCHPOINT   the last instruction wrote the watched word at `watched`
    ENDLESS      the next instruction's indirect chain has no end

Three things make it fast, and none changes what a program sees or how long it takes:

- Where the threaded loop was built (see `threaded/`), it executes the common instructions, on this
  object's own fields. Whatever it leaves undone is done here.
- One countdown of time serves for device events and for the instruction limit. Interrupts, which
  can only change at an event or an I/O instruction, are looked at outside the inner loop.
- The processor looks ahead now and then, and at once at a JMP .-1 after a test of a device. If the
  program is in a loop that changes nothing, it adds the count and time of as many whole turns as
  fit before the deadline.

The C types of the fields are in processor.pxd.
"""

from collections.abc import Iterable

import cython

from nova.machine.timing import Timing

try:
    from nova.machine.threaded.loop import attach

    THREADED: bool = cython.compiled  # interpreted, the fields have no addresses to give it
except ImportError:
    THREADED = False

COMPILED: bool = cython.compiled
DEADLINE, COUNTED, TRANSFER, HALTED, BREAKPOINT, WATCHPOINT, ENDLESS = range(1, 8)  # 0: go on

_LONGEST_CHAIN = 200_000
_LOOK_AHEAD = 512  # instructions
# A look ahead costs as much as some thousand instructions, so the gaps between vain ones grow.
_SHORTEST_GAP, _LONGEST_GAP = 1 << 10, 1 << 19
_JUMP_BACK = 0o777  # JMP .-1
_LOST_TEXT_KEPT = 64  # characters, for each device
_JOURNAL_SIZE = 64
_ONE = 1  # of 64 bits


class Processor:
    def __init__(self) -> None:
        self.pc = self.carry = self.switches = 0
        self.interrupts_on = self.interrupts_wait = False  # INTEN acts one instruction late
        self.announced = False  # this breakpoint was reported
        self.time = self.instructions = 0  # the time is in nanoseconds
        self.skipped = 0  # counted, but not executed
        self.transfer = self.watched = self.watchpoint_count = 0
        self.profiling = False
        # A profile also charges time within these addresses to the last JSR into them.
        self.library_start = self.library_end = self.library_caller = 0
        self.threaded = THREADED  # off, it shows what the plain loop alone does

        # One bit for each device code. `tested` counts since the host cleared it.
        self.present = self.busy = self.done = self.unmasked = self.tested = 0

        # Evidence for warnings. No program can see it, and no snapshot holds it.
        # The I/O instructions that no device answered, by address. So are MUL and DIV, unfitted.
        self.unanswered: dict[int, int] = {}
        self.lost_text: dict[int, bytearray] = {}  # the first visible characters that they sent
        # The devices whose Done has stayed set through the last `repeats` interrupts, at one PC.
        self.uncleared = self.repeats = self.interrupted_pc = 0

        # What the last look ahead found.
        self.loop_instructions = self.loop_time = self.loop_tests = 0  # 0: no idle loop
        self.loop_is_tight = self.loop_has_trap = False  # tight, whether idle or not
        self.loop_is_open = False  # to interrupts, somewhere
        self.next_look = self.look_gap = _SHORTEST_GAP
        self.journaling, self.journal_length = False, 0

        if not cython.compiled:  # compiled, these are C arrays, which start as zeros
            self.accumulators, self.memory = [0] * 4, [0] * 32768
            self.memory_times = [0] * 6  # JMP, JSR, ISZ, DSZ, LDA, STA
            self.transfer_times = [0] * 8  # by transfer field
            self.breakpoints, self.watchpoints = [0] * 32768, [0] * 32768
            self.guarded = [0] * 32768  # the threaded loop must be told when this word changes
            self.journal_addresses, self.journal_words = [0] * 64, [0] * 64
            self.spent, self.spent_in_library, self.calls = [0] * 32768, [0] * 32768, [0] * 32768

    def configure(
        self, timing: Timing, memory_size: cython.int, multiply_divide: cython.bint
    ) -> None:
        self.memory_size = memory_size
        self.multiply_divide = multiply_divide
        number: cython.int
        for number, time in enumerate(
            (timing.jmp, timing.jsr, timing.isz, timing.isz, timing.lda, timing.sta)
        ):
            self.memory_times[number] = time
        for number, time in enumerate(
            (timing.nio, *(timing.input, timing.output) * 3, timing.test)
        ):
            self.transfer_times[number] = time
        self.one_operand_time = timing.one_operand
        self.two_operand_time = timing.two_operands
        self.shortest_time = timing.jmp
        self.isz_skip_time = timing.isz_skip
        self.arithmetic_skip_time = timing.arithmetic_skip
        self.test_skip_time = timing.test_skip
        self.pulse_time = timing.pulse
        self.index_time = timing.indexing
        self.indirection_time = timing.indirection
        self.auto_index_time = timing.auto_index
        self.multiply_time = timing.multiply
        self.divide_time = timing.divide
        for number in range(32768):
            self.memory[number] = 0
        if THREADED:
            loop: cython.size_t
            run: cython.size_t
            forget: cython.size_t
            self.threaded_owner, loop, run, forget = attach(
                self._field_addresses(), timing, memory_size, multiply_divide
            )
            self.threaded_loop = cython.cast(cython.p_void, loop)
            self.run_threaded = cython.cast("LoopFunction", run)
            self.forget_decoding = cython.cast("LoopFunction", forget)

    def _field_addresses(self) -> list[int]:
        """For the threaded loop. `threaded/loop.c.in` lists them too, with their C types."""
        return [
            cython.cast(cython.size_t, cython.address(self.pc)),
            cython.cast(cython.size_t, cython.address(self.carry)),
            cython.cast(cython.size_t, cython.address(self.time)),
            cython.cast(cython.size_t, cython.address(self.instructions)),
            cython.cast(cython.size_t, cython.address(self.present)),
            cython.cast(cython.size_t, cython.address(self.busy)),
            cython.cast(cython.size_t, cython.address(self.done)),
            cython.cast(cython.size_t, cython.address(self.tested)),
            cython.cast(cython.size_t, cython.address(self.accumulators[0])),
            cython.cast(cython.size_t, cython.address(self.memory[0])),
            cython.cast(cython.size_t, cython.address(self.breakpoints[0])),
            cython.cast(cython.size_t, cython.address(self.guarded[0])),
        ]

    # The host's view. Addresses and numbers are masked here, since C arrays check nothing.

    def accumulator(self, number: cython.int) -> cython.int:
        return self.accumulators[number & 3]

    def set_accumulator(self, number: cython.int, word: cython.int) -> None:
        self.accumulators[number & 3] = word & 0o177777

    def read(self, start: cython.int, count: cython.int) -> list[int]:
        return [self.memory[address & 0o77777] for address in range(start, start + count)]

    def write(self, address: cython.int, words: Iterable[int]) -> None:
        word: cython.int
        for word in words:
            self._put(address & 0o77777, word & 0o177777)
            address += 1

    def set_breakpoint(self, address: cython.int, on: cython.bint) -> None:
        self.breakpoints[address & 0o77777] = on
        if self.guarded[address & 0o77777]:
            self.forget_decoding(self.threaded_loop, address)

    def set_watchpoint(self, address: cython.int, on: cython.bint) -> None:
        self.watchpoint_count += on - self.watchpoints[address & 0o77777]
        self.watchpoints[address & 0o77777] = on

    def take_profile(self) -> dict[int, tuple[int, int, int]]:
        """For each address since the last call: its time, its time in the library, JSRs to it."""
        at: cython.int
        profile = {}
        for at in range(32768):
            if self.spent[at] or self.calls[at]:
                profile[at] = (self.spent[at], self.spent_in_library[at], self.calls[at])
                self.spent[at] = self.spent_in_library[at] = self.calls[at] = 0
        return profile

    # Memory

    def _store(self, address: cython.int, word: cython.uint) -> cython.int:
        """A store by the program."""
        if self.watchpoints[address]:
            self.watched = address
        entry: cython.int = 0
        if self.journaling:  # keep what the word held before its first change
            while entry < self.journal_length and self.journal_addresses[entry] != address:
                entry += 1
            if entry == _JOURNAL_SIZE:
                return 0  # this look ahead is given up, and undone
            if entry == self.journal_length:
                self.journal_addresses[entry] = address
                self.journal_words[entry] = self.memory[address]
                self.journal_length += 1
        return self._put(address, word)

    def _put(self, address: cython.int, word: cython.uint) -> cython.int:
        if address < self.memory_size:
            self.memory[address] = word
            if self.guarded[address]:
                self.forget_decoding(self.threaded_loop, address)
        return 0

    def _follow(self, address: cython.int) -> cython.int:
        """Follow an indirect chain, and add its time. Gives its end, or -1 if it has none."""
        time: cython.longlong = 0
        pointer: cython.uint
        stepped: cython.uint
        _level: cython.int
        for _level in range(_LONGEST_CHAIN):
            pointer = stepped = self.memory[address]
            time += self.indirection_time
            if 0o20 <= address <= 0o37:
                stepped = (pointer + (1 if address < 0o30 else 0o177777)) & 0o177777
                self._store(address, stepped)
                time += self.auto_index_time
            address = stepped & 0o77777
            if not pointer & 0o100000:  # as it was before any increment
                self.time += time
                return address
        return -1

    # The instructions

    def _step(self) -> cython.int:
        """Execute the instruction at PC, breakpoint or not."""
        word: cython.int = self.memory[self.pc]
        self.interrupts_wait = False
        if word & 0o100000:
            return self._arithmetic(word)
        if word >> 13 == 3:
            return self._input_output(word)
        return self._memory_reference(word)

    def _advance(self, time: cython.int) -> cython.int:
        """Count an instruction, and go to the next word."""
        self.instructions += 1
        self.pc = (self.pc + 1) & 0o77777
        self.time += time
        return 0

    def _skip(self, time: cython.int) -> cython.int:
        self.pc = (self.pc + 1) & 0o77777
        self.time += time
        return 0

    def _memory_reference(self, word: cython.int) -> cython.int:
        operation: cython.int = word >> 11 if word >> 13 == 0 else 3 + (word >> 13)
        index: cython.int = word >> 8 & 3
        time: cython.int = self.memory_times[operation]
        address: cython.int = word & 0o377
        if index:
            address = (address ^ 0o200) - 0o200  # signed
            if index == 1:
                address += self.pc
            else:
                address += self.accumulators[index]
                time += self.index_time
            address &= 0o77777
        if word & 0o2000:
            address = self._follow(address)
            if address < 0:
                return ENDLESS
        self._advance(time)

        counted: cython.uint
        if operation == 0:  # JMP
            self.pc = address
        elif operation == 1:  # JSR
            self.accumulators[3] = self.pc
            self.pc = address
        elif operation == 4:  # LDA
            self.accumulators[word >> 11 & 3] = self.memory[address]
        elif operation == 5:  # STA
            self._store(address, self.accumulators[word >> 11 & 3])
        else:  # ISZ and DSZ
            counted = (self.memory[address] + (1 if operation == 2 else -1)) & 0o177777
            self._store(address, counted)
            if counted == 0:
                self._skip(self.isz_skip_time)
        return 0

    def _arithmetic(self, word: cython.int) -> cython.int:
        source: cython.uint = self.accumulators[word >> 13 & 3]
        destination: cython.uint = self.accumulators[word >> 11 & 3]
        function: cython.int = word >> 8 & 7
        result: cython.uint  # of 17 bits, the carry being the highest
        if function == 0:  # COM
            result = source ^ 0o177777
        elif function == 1:  # NEG
            result = (source ^ 0o177777) + 1
        elif function == 2:  # MOV
            result = source
        elif function == 3:  # INC
            result = source + 1
        elif function == 4:  # ADC
            result = (source ^ 0o177777) + destination
        elif function == 5:  # SUB
            result = (source ^ 0o177777) + destination + 1
        elif function == 6:  # ADD
            result = source + destination
        else:  # AND
            result = source & destination

        base: cython.int = word >> 4 & 3  # the carry as it is, Z, O, or C
        result ^= (self.carry if base == 0 else 1 - self.carry if base == 3 else base - 1) << 16
        shift: cython.int = word >> 6 & 3
        if shift == 1:  # L
            result = result << 1 & 0o377777 | result >> 16
        elif shift == 2:  # R
            result = result >> 1 | (result & 1) << 16
        elif shift == 3:  # S
            result = result & 0o200000 | (result & 0o377) << 8 | result >> 8 & 0o377
        carry: cython.int = result >> 16
        result &= 0o177777

        if not word & 0o10:
            self.accumulators[word >> 11 & 3] = result
            self.carry = carry
        self._advance(self.two_operand_time if function >= 4 else self.one_operand_time)
        # The skip field's bits are: if the result is zero, if the carry is zero, and "not".
        if ((word & 4 != 0 and result == 0) or (word & 2 != 0 and carry == 0)) != word & 1:
            self._skip(self.arithmetic_skip_time)
        return 0

    def _input_output(self, word: cython.int) -> cython.int:
        if self.multiply_divide and (word == 0o73301 or word == 0o73101):
            return self._multiply() if word == 0o73301 else self._divide()
        transfer: cython.int = word >> 8 & 7
        pulse: cython.int = word >> 6 & 3
        device: cython.int = word & 0o77
        is_present: cython.bint = self.present >> device & 1 != 0
        if not is_present and device != 0o77:
            if not self.journaling:
                self._note_unanswered(word)
            elif self.pc not in self.unanswered:
                self.loop_has_trap = True  # it must be executed once, to be noted
        self._advance(self.transfer_times[transfer])

        flag: cython.bint
        if transfer == 7:  # SKPBN, SKPBZ, SKPDN, SKPDZ
            if device == 0o77:  # Busy is "interrupts on", Done is "power failed"
                flag = pulse < 2 and self.interrupts_on
            else:
                flag = (self.busy if pulse < 2 else self.done) >> device & 1 != 0
                self.tested |= _ONE << device
            return self._skip(self.test_skip_time) if flag != pulse & 1 else 0
        if pulse:
            self.time += self.pulse_time
        self.transfer = word
        if is_present:
            return TRANSFER
        if device != 0o77:
            if transfer & 1:
                self.accumulators[word >> 11 & 3] = 0  # nothing drives the data lines
            return 0
        if pulse == 1:
            self.interrupts_wait = not self.interrupts_on
            self.interrupts_on = True
        elif pulse == 2:
            self.interrupts_on = False
        if transfer == 1:  # READS
            self.accumulators[word >> 11 & 3] = self.switches
        elif transfer == 6:
            return HALTED
        elif transfer >= 3:  # INTA, MSKO and IORST concern the devices
            return TRANSFER
        return 0

    def _note_unanswered(self, word: cython.int) -> cython.int:
        self.unanswered[self.pc] = word
        character: cython.int = self.accumulators[word >> 11 & 3] & 0o177
        if word >> 8 & 7 in (2, 4, 6) and 0o40 < character < 0o177:  # DOA, DOB, DOC
            if word & 0o77 not in self.lost_text:
                self.lost_text[word & 0o77] = bytearray()
            if len(self.lost_text[word & 0o77]) < _LOST_TEXT_KEPT:
                self.lost_text[word & 0o77].append(character)
        return 0

    def _multiply(self) -> cython.int:
        product: cython.uint = self.accumulators[1] * self.accumulators[2] + self.accumulators[0]
        self.accumulators[0] = product >> 16
        self.accumulators[1] = product & 0o177777
        return self._advance(self.multiply_time)

    def _divide(self) -> cython.int:
        dividend: cython.uint = self.accumulators[0] << 16 | self.accumulators[1]
        self.carry = int(self.accumulators[0] >= self.accumulators[2])  # also when dividing by zero
        if not self.carry:
            self.accumulators[1] = dividend // self.accumulators[2]
            self.accumulators[0] = dividend % self.accumulators[2]
        return self._advance(self.divide_time)

    def _interrupt_is_due(self) -> cython.bint:
        return self.interrupts_on and not self.interrupts_wait and self.done & self.unmasked != 0

    def _interrupt(self) -> cython.int:
        """Save PC in location 0, and do a JMP @1."""
        self._store(0, self.pc)
        handler: cython.int = self._follow(1)
        if handler < 0:
            return ENDLESS
        self.uncleared &= self.done & self.unmasked
        if not self.uncleared or self.pc != self.interrupted_pc:
            self.uncleared, self.interrupted_pc = self.done & self.unmasked, self.pc
            self.repeats = 0
        self.repeats += 1
        self.interrupts_on = self.announced = False
        self.pc = handler
        self.time += self.memory_times[0] + self.indirection_time
        return 0

    def _observed_step(self) -> cython.int:
        address: cython.int = self.pc
        is_call: cython.bint = self.memory[address] >> 11 == 1
        began: cython.longlong = self.time
        outcome: cython.int = self._step()
        self.announced = False
        if self.profiling:
            self.spent[address] += self.time - began
            self.calls[self.pc] += is_call
            if self.library_start <= address < self.library_end:
                self.spent_in_library[self.library_caller] += self.time - began
            elif is_call and self.library_start <= self.pc < self.library_end:
                self.library_caller = address
        return outcome

    # Looking ahead

    def look_ahead(self, thorough: cython.bint) -> cython.int:
        """Run a little way, set the `loop_` fields to what was found, and undo it all.

        A `thorough` look follows a tight loop further than any multiplication or division lasts.
        """
        pc: cython.int = self.pc
        carry: cython.int = self.carry
        accumulators: cython.ulonglong = self._packed_accumulators()
        interrupts_on: cython.bint = self.interrupts_on
        interrupts_wait: cython.bint = self.interrupts_wait
        time: cython.longlong = self.time
        instructions: cython.longlong = self.instructions
        tested: cython.ulonglong = self.tested
        self.tested = self.journal_length = self.loop_instructions = 0
        self.journaling = self.loop_is_tight = True
        self.loop_has_trap = False
        self.loop_is_open = interrupts_on
        steps: cython.int
        for steps in range(1, (16 if thorough else 1) * _LOOK_AHEAD + 1):
            if self._interrupt_is_due() or self._step() or self.journal_length == _JOURNAL_SIZE:
                self.loop_is_tight = False
                break
            if not pc - 32 < self.pc < pc + 32:
                self.loop_is_tight = False
            if self.breakpoints[self.pc] or self.watched >= 0:
                self.loop_has_trap = True
            if self.interrupts_on:
                self.loop_is_open = True
            if (
                self.pc == pc
                and self.carry == carry
                and self._packed_accumulators() == accumulators
                and self.interrupts_on == interrupts_on
                and self.interrupts_wait == interrupts_wait
                and self._stores_cancel()
            ):
                self.loop_instructions = steps
                self.loop_time = self.time - time
                break
            if steps >= _LOOK_AHEAD and not self.loop_is_tight:
                break
        self.loop_tests = self.tested

        for steps in range(self.journal_length):
            self._put(self.journal_addresses[steps], self.journal_words[steps])
        for steps in range(4):
            self.accumulators[steps] = accumulators >> 16 * steps & 0o177777
        self.pc, self.carry, self.time, self.instructions = pc, carry, time, instructions
        self.interrupts_on, self.interrupts_wait = interrupts_on, interrupts_wait
        self.tested, self.journaling, self.watched = tested, False, -1
        return 0

    def _packed_accumulators(self) -> cython.ulonglong:
        high: cython.ulonglong = self.accumulators[3] << 16 | self.accumulators[2]
        low: cython.ulonglong = self.accumulators[1] << 16 | self.accumulators[0]
        return high << 32 | low

    def _stores_cancel(self) -> cython.bint:
        entry: cython.int
        for entry in range(self.journal_length):
            if self.memory[self.journal_addresses[entry]] != self.journal_words[entry]:
                return False
        return True

    # Running

    def _run_until(self, end: cython.longlong) -> cython.int:
        """The inner loop. It stops early at a breakpoint, and after an I/O instruction."""
        outcome: cython.int = 0
        is_input_output: cython.bint = False
        while not outcome and not is_input_output:
            if self.threaded and self.threaded_loop and self.memory[self.pc] >> 13 != 3:
                self.run_threaded(self.threaded_loop, end - self.time)
            if self.time >= end or self.breakpoints[self.pc]:
                break
            is_input_output = self.memory[self.pc] >> 13 == 3
            outcome = self._step()
        self.is_polling = is_input_output and self.memory[self.pc] == _JUMP_BACK
        return outcome

    def _skip_turns(self, time: cython.longlong, instructions: cython.longlong) -> cython.bint:
        """If the program is idle, pass over as many turns as fit in both. True if it is."""
        self.look_ahead(False)
        if not self.loop_instructions or self.loop_has_trap:
            return False
        turns: cython.longlong = min(time // self.loop_time, instructions // self.loop_instructions)
        if turns > 0:
            self.time += turns * self.loop_time
            self.instructions += turns * self.loop_instructions
            self.skipped += turns * self.loop_instructions
            self.tested |= self.loop_tests
        return True

    def run(
        self, deadline: cython.longlong, last_instruction: cython.longlong, skip_idle: cython.bint
    ) -> cython.int:
        """Run until `time` reaches the deadline or `instructions` reaches the last; see above."""
        outcome: cython.int
        allowance: cython.longlong
        skip_idle = skip_idle and not self.profiling
        self.next_look = min(self.next_look, self.instructions + self.look_gap)  # if restored
        self.watched = -1
        while True:
            self.is_polling = False
            if self.time >= deadline:
                return DEADLINE
            if self.instructions >= last_instruction:
                return COUNTED
            if self._interrupt_is_due():
                outcome = self._interrupt()
            elif self.breakpoints[self.pc] and not self.announced:
                self.announced = True
                return BREAKPOINT
            elif self.announced or self.interrupts_wait or self.watchpoint_count or self.profiling:
                outcome = self._observed_step()
            else:
                allowance = (
                    min(last_instruction, self.next_look) - self.instructions
                ) * self.shortest_time
                outcome = self._run_until(self.time + max(1, min(allowance, deadline - self.time)))
            if outcome:
                return outcome
            if self.watched >= 0:
                return WATCHPOINT

            if skip_idle and self.is_polling:
                self._skip_turns(deadline - self.time, last_instruction - self.instructions)
            elif self.instructions >= self.next_look - 64:
                if skip_idle and deadline - self.time > 2048 * self.shortest_time:
                    self.look_gap = min(8 * self.look_gap, _LONGEST_GAP)
                    if self._skip_turns(deadline - self.time, last_instruction - self.instructions):
                        self.look_gap = _SHORTEST_GAP
                self.next_look = self.instructions + self.look_gap
