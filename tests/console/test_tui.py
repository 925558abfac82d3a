"""The screen: its tabs, its dialogs and its keys."""

import asyncio
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from textual import events
from textual.binding import Binding

from nova.console.tui import operator
from nova.console.tui.app import ConsoleApp
from nova.console.tui.help import key_name
from nova.console.tui.lamps import LABEL_WIDTH, bit_column
from nova.lab.scenario.runner import run_scenario
from tests.console.programs import COUNTER, EXAMPLE_1
from tests.console.screen import User, console, synchronous


@synchronous
async def test_example_1_is_typed_recorded_and_replayed(package):
    async with console(package) as user:
        await user.sees("R =", "number of states", "type 3")
        await user.press(*"3421", "backspace", *EXAMPLE_1[3:])
        await user.sees("PARAMS", "+.9949967E+00", "19  +.3959783E-08")
        await user.press("pageup", "ctrl+t")
        await user.sees("STAGE ERROR")
        assert "number of states" not in user.screen
        await user.press("f5")
        await user.sees("0.9949967", "1E-0", "stage 19: the twin agrees to the bit", "is sound")
        await user.press("p")
        await user.sees("Parameters by stage")
        await user.press("ctrl+r", "enter", "f2", "ctrl+o", "enter")
    assert "+.9949967E+00" in Path("paper.txt").read_text()
    outcome = run_scenario("recording.toml")
    assert outcome.passed and "PARAMS" in outcome.printed


@synchronous
async def test_a_tape_is_loaded_and_a_watchpoint_is_stepped_back_from(empty):
    Path("count.sr").write_text(f".LOC 400\n{COUNTER}\n.END GO")
    async with console(empty, (120, 40), start=False) as user:
        await user.press("f4", "l")
        await user.enter("count")
        await user.press("f6")
        await user.sees("; three times")
        await user.enter("step 9")
        before = empty.machine.snapshot()
        await user.enter("back 3")
        await user.enter("watch TOTAL")
        await user.press("tab", "c")
        await user.sees("Watchpoint 406: 000001 -> 000002")
        await user.press("S")
        assert empty.machine.snapshot() == before and empty.machine.examine("TOTAL") == 1
        await user.press("down", "b")
        assert list(empty.workbench.traps.breakpoints) == [empty.machine.pc + 1]


@synchronous
async def test_a_program_is_toggled_in_by_keys_and_mouse(empty):
    async with console(empty, start=False) as user:
        await user.press("f3")
        await user.pilot.click("Switches", offset=(LABEL_WIDTH + bit_column(7, 3) + 1, 0))
        assert empty.machine.switches == 0o400
        await user.pilot.click("#key-e")
        await user.until(lambda: empty.machine.pc == 0o400)
        await user.press(*"101400", "d", *"063077", "m", "z", *"400", "g")  # INC 0,0 and HALT
        await user.sees("HALT instruction, PC: 00402")
        assert empty.machine.accumulators[0] == 1
        await user.press("a", "a", "d")
        assert empty.machine.accumulators[1] == 0o400


@synchronous
@pytest.mark.posix("control characters in file names")
async def test_foreign_text_stays_text_and_a_bad_file_changes_nothing(program):
    echo = "GO: SKPDN TTI\nJMP .-1\nDIAC 0,TTI\nDOAS 0,TTO; [/b] \x1b[2J\nJMP GO"
    sitting, name = program(echo), "[red]x[b]\x1b[2J.ab"
    Path(name).write_text("no tape at all")
    async with console(sitting) as user:
        user.app.post_message(events.Paste("[/]\x1b[2jhi\nb"))
        await user.sees("B/][2JHI")
        await user.press("f8", "f6")
        await user.sees("; [/b] \\x1b[2J")
        before = sitting.machine.snapshot()
        await user.press("f4", "l")
        await user.press("[")
        await user.sees("[red]x[b]\\x1b[2J.ab")
        await user.enter("[red]")
        await user.sees("[red]x[b]\\x1b[2J.ab, byte 0")
        assert sitting.machine.snapshot() == before
        await user.press("m")
        await user.enter("[red]")
        await user.sees("byte 0 of 14  [red]x[b]\\x1b[2J.ab", "●")


@synchronous
async def test_quitting_asks_before_it_loses_punched_tape(package):
    package('send "3420 2"')
    async with console(package) as user:
        for leave in ["ctrl+c"], ["f6", "q", "enter"]:
            await user.press(*leave)
            await user.sees("is not saved")
            await user.press("escape")
        await user.press("ctrl+q")
        await user.sees("is not saved")
        await user.pilot.click("#key-n")
        await user.until(lambda: len(user.app.screen_stack) == 1)
        await user.press("f4", "p", "enter")
        assert Path("punched.tape").read_bytes() == package.machine.punched != b""
        await user.pilot.press("ctrl+q")  # not `user.press`: the machine will never wait again
        assert user.app.return_code == 0


@synchronous
async def test_a_guided_start_types_itself_or_is_typed(empty):
    async with console(empty, start=False) as user:
        await user.press("f7", "t")
        await user.sees("R =", "For example1, type 3   (and then 420␣7")
        await user.press("f7", "f")
        await user.sees("example1: passed")
        assert "PARAMS" in empty.machine.printed


@synchronous
async def test_keys_answer_while_the_machine_runs_flat_out(program):
    sitting = program("GO: INC 0,0\nNIOC PTP\nSKPDN TTI\nJMP GO\nDIAC 1,TTI\nHALT")
    app = ConsoleApp(sitting.workbench)
    async with app.run_test() as pilot:
        app.post_message(events.Key("x", "x"))
        await User(app, pilot).until(lambda: not app.operator.is_running)
    assert sitting.machine.accumulators[1] == ord("X")


def test_the_speed_of_1972_keeps_to_the_clock(package, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(operator, "time", SimpleNamespace(monotonic=lambda: now[0]))
    paced = operator.Operator(package.workbench, paced=True)
    paced.command('send "3420 6011"')
    paced.command("go")
    while now[0] < 12:
        now[0] += paced._advance(paced.job)
    assert package.machine.seconds == pytest.approx(12, abs=0.15)


@synchronous
async def test_every_key_is_in_the_help_and_the_footers_fit(package):
    keys = set()
    async with console(package) as user:
        for way in "f3", "f4", "l", "escape", "f5", "f6", "tab", "tab", "f7", "escape", "f10":
            await user.press(way)
            for node in (user.app, *user.app.screen.walk_children(with_self=True)):
                if type(node).__module__.startswith("nova."):
                    keys.update(Binding.make_bindings(vars(type(node)).get("BINDINGS", ())))
            if len(user.app.screen_stack) == 1:
                await user.sees("^q Quit")
        await user.press("f1")
        text = str(user.app.screen.query_one("Static").content).splitlines()
    assert len(keys) > 60 and max(map(len, text[1:])) <= 75
    for key in keys:
        name, meaning = key.key_display or key_name(key.key), key.tooltip or key.description
        assert any(name in line[:14].split() and line.endswith(meaning) for line in text), key


def test_the_screenshot(cli):
    assert cli("console", "--screenshot", "picture.svg").exit_code == 0
    text = "".join(ElementTree.parse("picture.svg").getroot().itertext())
    assert "+.3315584E-08" in text and "agrees to the bit" in text and "http" not in text


@synchronous
async def test_pasted_commands_are_all_carried_out(program):
    sitting = program(COUNTER)
    async with console(sitting, (120, 40), start=False) as user:
        user.app.post_message(events.Paste("d 407 INC 1,1\nd ac2 7\n"))
        await user.until(lambda: sitting.machine.accumulators[2] == 7)
        await user.sees("00407 125400 INC 1,1")  # it has no source
        assert "00405 000003 JMP" not in user.screen  # LEFT is no instruction
        await user.enter("quit 3")
    assert user.app.return_code == 3


def test_the_threads_of_the_keys_and_the_screen_get_their_turn(empty):
    async def interval_at_work():
        work = asyncio.create_task(operator.Operator(empty.workbench, paced=False).work())
        await asyncio.sleep(0)
        work.cancel()
        return sys.getswitchinterval()

    assert asyncio.run(interval_at_work()) < operator._TURN < sys.getswitchinterval()


@synchronous
async def test_the_log_shows_each_command_s_answer_on_a_small_screen(package):
    async with console(package, start=False) as user:
        for number, command in enumerate(["e 1", "e 2-7", "help", "e 1", "show registers"]):
            await user.enter(command)
            await user.enter(f"eval {number}00")
            await user.sees(f"000{number}00")
        await user.press("pageup")
        assert "000400" not in user.screen.split("Memory")[1][400:]
        await user.enter("eval 777")
        await user.sees("000777  511.")


@synchronous
async def test_the_hints_lead_on_from_example_1(package):
    package(f'send "{EXAMPLE_1}"')
    async with console(package) as user:
        await user.sees("The run is over", "F4 and d open your own data", "F10 has a plant")
        await user.press("f10")
        await user.sees("No plant is connected")
        await user.pilot.press("r", "f9")
        await user.sees("A plant that you can touch", "Phi[x1,x1]")
        await user.press("f8")


@synchronous
async def test_a_burst_of_keys_is_taken_in_order(empty):
    Path("count.sr").write_text(f".LOC 400\n{COUNTER}\n.END GO")
    async with console(empty, start=False) as user:
        await user.press("f4", "l", *"count", "enter", "f6", *"s", "enter", "enter", *"ecx")
        await user.press("backspace", *" A", "enter", *"ec B", "enter")
        lines = list(user.app.query_one("CommandLog").lines)
    assert lines[-4:] == ["> ec A", "A", "> ec B", "B"] and empty.machine.instructions == 2


@synchronous
async def test_the_bell_rings_and_an_underscore_underlines(package):
    prints = "".join(f"LDA 0,{0o40 + n:o}\nDOAS 0,TTO\nSKPDN TTO\nJMP .-1\n" for n in range(4))
    Path("u.sr").write_text(f".LOC 40\n121\n15\n137\n7\n.LOC 400\nGO: {prints}JMP .\n.END GO")
    package("load u.sr")
    async with console(package, (120, 40), start=False) as user:
        rung = []
        user.app.bell = lambda: rung.append(user.app.operator.is_ringing)
        await user.press("f2", "f8")
        roll = user.app.query_one("Roll")
        (struck,) = (each for each in roll.render_line(roll.size.height - 1) if each.text == "Q")
        assert rung == [True] and struck.style.underline
        assert "Phi" not in user.screen and roll.size.width > 100  # it is not the package's paper


def test_the_first_lines_come_at_ten_characters_a_second(package, monkeypatch):
    now, notices = [0.0], []
    monkeypatch.setattr(operator, "time", SimpleNamespace(monotonic=lambda: now[0]))
    opening = operator.Operator(package.workbench, paced=False)
    opening.command(f'send "{EXAMPLE_1}"')
    opening.command("go")
    opening.is_opening, opening.on_notice = True, notices.append
    while not notices:
        now[0] += opening._advance(opening.job)
    assert "STAGE ERROR" in package.machine.printed and now[0] > len(package.machine.printed) / 10
    assert not opening.paced and now[0] < 25
