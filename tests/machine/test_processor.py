import pytest

from nova import InputError, Machine, Reason
from tests.machine.building import after, machine_with


def test_auto_increment_and_decrement():
    machine = machine_with(
        "LDA 0,@20\nLDA 1,@37\nLDA 2,@17\nHALT\n.LOC 17\n1001\n1000\n.LOC 37\n1003\n"
        ".LOC 1001\n11\n22"
    )
    machine.run()
    assert machine.accumulators[:3] == (0o11, 0o22, 0o11)
    assert [machine.examine(address) for address in (0o17, 0o20, 0o37)] == [0o1001, 0o1001, 0o1002]


def test_an_indirect_chain_1000_deep():
    machine = machine_with("LDA 0,@POINTER\nHALT\nPOINTER: @2000\nVALUE: 1234")
    machine.deposit(0o2000, *range(0o102001, 0o102001 + 998), machine.address("VALUE"))
    assert machine.run().reason is Reason.HALT
    assert machine.accumulators[0] == 0o1234
    assert machine.cpu.time == 5200 + 1000 * 2600 + 4700


def test_an_endless_chain_is_stopped_and_named():
    machine = machine_with("INC 0,0\nJMP @SELF\nSELF: @SELF")
    for _ in range(2):
        stop = machine.run()
        assert (stop.reason, str(stop)) == (Reason.INDIRECTION, "endless indirect chain at 00401")
        assert machine.instructions == 1


def test_a_store_into_code_that_has_run_takes_effect():
    machine = after(
        """
        AGAIN:  INC 0,0
                LDA 1,OTHER
                STA 1,AGAIN
                DSZ TURNS
                JMP AGAIN
                JMP END
        OTHER:  INC 2,2
        TURNS:  5
        END:"""
    )
    assert (machine.accumulators[0], machine.accumulators[2]) == (1, 4)


def test_a_deposit_into_code_that_has_run_takes_effect():
    machine = after("INC 0,0")
    machine.deposit(0o400, 0o125400)
    machine.pc = 0o400
    machine.run()
    assert machine.accumulators[:2] == (1, 1)


def test_the_program_counter_wraps():
    machine = Machine()
    machine.deposit(0o77777, 0o101001)  # MOV 0,0,SKP
    machine.deposit(1, 0o63077)
    machine.pc = 0o77777
    assert machine.run().address == 1


@pytest.mark.parametrize("size", [4, 12, 28])
def test_absent_memory_reads_zero_and_keeps_nothing(size):
    top = size * 1024
    machine = after(
        f"LDA 2,TOP\nSTA 2,0,2\nSTA 2,-1,2\nLDA 0,0,2\nLDA 1,-1,2\nJMP .+2\nTOP: {top}.",
        memory_k=size,
    )
    assert machine.accumulators[:2] == (0, top)
    with pytest.raises(InputError, match=f"beyond this machine's {size}K"):
        machine.deposit(top, 1)


@pytest.mark.parametrize(
    ("instruction", "before", "carry", "expected", "expected_carry"),
    [
        ("MUL", (5, 0o177777, 0o177777), 1, (0o177776, 6, 0o177777), 1),
        ("DIV", (1, 5, 7), 1, (0o200005 % 7, 0o200005 // 7, 7), 0),
        ("DIV", (0, 5, 0), 0, (0, 5, 0), 1),
        ("DIV", (7, 5, 7), 0, (7, 5, 7), 1),
    ],
)
def test_multiply_and_divide(instruction, before, carry, expected, expected_carry):
    machine = machine_with(f"{instruction}\nHALT", multiply_divide=True)
    machine.accumulators, machine.carry = (*before, 3), carry
    machine.run()
    assert (machine.accumulators, machine.carry) == ((*expected, 3), expected_carry)


def test_without_the_option_multiply_does_nothing():
    machine = machine_with("MUL\nHALT")
    machine.accumulators = (1, 2, 3, 4)
    machine.run()
    assert machine.accumulators == (1, 2, 3, 4)


def test_reads_gives_the_switches():
    machine = machine_with("READS 2\nHALT")
    machine.switches = 0o123456
    machine.run()
    assert machine.accumulators[2] == 0o123456


@pytest.mark.parametrize(
    ("source", "nova", "nova1200", "nova800"),
    [
        ("LDA 0,0", 5.2, 2.55, 1.6),
        ("STA 0,100", 5.5, 2.55, 1.6),
        ("LDA 0,0,2", 5.5, 2.55, 1.6),
        ("LDA 0,@100", 7.8, 3.75, 2.4),
        ("LDA 0,@20", 7.8, 4.35, 2.6),
        ("ISZ 100", 5.2, 3.15, 1.8),
        ("DSZ .+1\n1", 5.2, 4.5, 1.8),
        ("JMP 100", 2.6, 1.35, 0.8),
        ("JSR 100", 3.5, 1.35, 0.8),
        ("MOV 0,0", 5.6, 1.35, 0.8),
        ("AND 0,0,SKP", 5.9, 2.7, 1.0),
        ("DIA 0,TTI", 4.4, 2.55, 2.2),
        ("DOAS 0,TTO", 4.7, 3.15, 2.8),
        ("NIO TTO", 4.4, 3.15, 2.2),
        ("SKPBN TTO", 4.4, 2.55, 1.4),
        ("SKPBZ TTO", 4.4, 2.55, 1.6),
    ],
)
def test_instruction_times(source, nova, nova1200, nova800):
    for model, microseconds in ("nova", nova), ("1200", nova1200), ("800", nova800):
        machine = machine_with(source, model=model)
        machine.step()
        assert machine.cpu.time == round(1000 * microseconds), model


@pytest.mark.parametrize("limit", [1, 2, 1023, 1025, 99_999])
def test_the_instruction_limit_is_exact(limit):
    machine = machine_with("INC 0,0\nLDA 1,0\nJMP .-2")
    assert machine.run(max_instructions=limit).reason is Reason.INSTRUCTIONS
    assert (machine.instructions, machine.accumulators[0]) == (limit, (limit + 2) // 3)


def test_a_breakpoint_stops_before_its_instruction_each_time():
    machine = machine_with("INC 0,0\nHERE: INC 1,1\nJMP .-2")
    point = machine.add_breakpoint(machine.address("HERE"))
    for turn in range(3):
        assert machine.run().reason is Reason.BREAKPOINT
        assert machine.accumulators[:2] == (turn + 1, turn)
    machine.remove_breakpoint(point)
    assert machine.run(max_instructions=100).reason is Reason.INSTRUCTIONS


@pytest.mark.parametrize("slice_length", [1, 7, 30_000])
def test_a_condition_sees_every_passage_once_even_in_an_idle_loop(slice_length):
    machine = machine_with("SKPDN TTI\nJMP .-1")
    seen = []
    machine.add_breakpoint(0o401, lambda: seen.append(machine.instructions))
    while machine.instructions < 7000:
        machine.run(max_instructions=min(slice_length, 7000 - machine.instructions), wait=True)
    assert seen == list(range(1, 7000, 2))


def test_a_watchpoint_stops_after_the_store():
    machine = machine_with("LDA 0,100\nSTA 0,101\nSTA 0,100\nLDA 0,@20\nHALT")
    for address in 0o100, 0o20:
        machine.cpu.set_watchpoint(address, True)
    assert (machine.run()[:2], machine.pc) == ((Reason.WATCHPOINT, 0o100), 0o403)
    assert (machine.run()[:2], machine.pc) == ((Reason.WATCHPOINT, 0o20), 0o404)


def test_instructions_that_no_device_answers_are_noted():
    source = "DIA 0,55\nSKPDZ 56\nHALT\nSKPDN TTI\nNIOC TTO\nINTDS\nMUL"
    absent = {0o400: 0o60455, 0o401: 0o63756}
    assert after(source, multiply_divide=True).cpu.unanswered == absent
    assert after(source).cpu.unanswered == {**absent, 0o406: 0o73301}


def test_looking_ahead_notes_no_instruction():
    machine = machine_with("DIA 0,55\nJMP .-1")
    machine.cpu.look_ahead(False)
    assert machine.cpu.loop_instructions and not machine.cpu.unanswered


def test_a_profile_holds_only_what_ran_since_the_last():
    machine = machine_with("JSR .+1\nHALT\nHALT")
    machine.cpu.profiling = True
    machine.run()
    assert list(machine.cpu.take_profile()) == [0o400, 0o401]
    machine.run()
    assert list(machine.cpu.take_profile()) == [0o402]
