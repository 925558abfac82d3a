cimport cython

cdef int _LONGEST_CHAIN, _LOOK_AHEAD, _SHORTEST_GAP, _LONGEST_GAP, _JUMP_BACK
cdef int _LOST_TEXT_KEPT, _JOURNAL_SIZE
cdef unsigned long long _ONE

ctypedef void (*LoopFunction)(void *, long long) noexcept


@cython.final
cdef class Processor:
    cdef public int pc, carry, switches, library_start, library_end
    cdef public bint interrupts_on, interrupts_wait, announced, profiling, threaded
    cdef public long long time, instructions
    cdef public unsigned long long present, busy, done, unmasked, tested, uncleared
    cdef readonly int transfer, watched, loop_instructions
    cdef readonly long long skipped, repeats, loop_time
    cdef readonly unsigned long long loop_tests
    cdef readonly bint loop_is_tight, loop_is_open
    cdef readonly dict unanswered, lost_text
    cdef object threaded_owner
    cdef void *threaded_loop
    cdef LoopFunction run_threaded, forget_decoding
    cdef bint multiply_divide, journaling, loop_has_trap, is_polling
    cdef long long next_look, look_gap
    cdef int memory_size, watchpoint_count, journal_length, library_caller, interrupted_pc
    cdef int one_operand_time, two_operand_time, shortest_time, multiply_time, divide_time
    cdef int isz_skip_time, arithmetic_skip_time, test_skip_time
    cdef int pulse_time, index_time, indirection_time, auto_index_time
    cdef unsigned int[8] memory_times, transfer_times, accumulators
    cdef int[64] journal_addresses, journal_words
    cdef unsigned short[32768] memory
    cdef unsigned char[32768] breakpoints, watchpoints, guarded
    cdef long long[32768] spent, spent_in_library, calls

    cpdef int accumulator(self, int number) noexcept
    cpdef void set_accumulator(self, int number, int word) noexcept
    cdef int _store(self, int address, unsigned int word) noexcept
    cdef int _put(self, int address, unsigned int word) noexcept
    cdef int _follow(self, int address) noexcept
    cdef int _step(self) noexcept
    cdef int _advance(self, int time) noexcept
    cdef int _skip(self, int time) noexcept
    cdef int _memory_reference(self, int word) noexcept
    cdef int _arithmetic(self, int word) noexcept
    cdef int _input_output(self, int word) noexcept
    cdef int _note_unanswered(self, int word) noexcept
    cdef int _multiply(self) noexcept
    cdef int _divide(self) noexcept
    cdef bint _interrupt_is_due(self) noexcept
    cdef int _interrupt(self) noexcept
    cdef int _observed_step(self) noexcept
    cpdef int look_ahead(self, bint thorough) noexcept
    cdef unsigned long long _packed_accumulators(self) noexcept
    cdef bint _stores_cancel(self) noexcept
    cdef int _run_until(self, long long end) noexcept
    cdef bint _skip_turns(self, long long time, long long instructions) noexcept
    cpdef int run(self, long long deadline, long long last_instruction, bint skip_idle) except -1
