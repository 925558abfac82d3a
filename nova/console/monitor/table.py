"""The commands by name, with their help."""

import re

from nova.console.monitor import media, memory, running, setting, showing, syntax, trapping
from nova.console.monitor.monitor import Command, Monitor, Quit
from nova.errors import InputError
from nova.text import suggestion


def find(word: str) -> Command:
    """The first whose name begins so."""
    name = _SYNONYMS.get(word.lower(), word.lower())
    for command in COMMANDS:
        if command.name.startswith(name):
            return command
    hint = suggestion(word, [command.name for command in COMMANDS]) or "; help lists them"
    raise InputError(f"unknown command {word[:60]!r}{hint}")


def shortest(command: Command) -> str:
    beginnings = (command.name[:length] for length in range(1, len(command.name) + 1))
    return next(beginning for beginning in beginnings if find(beginning) is command)


def _help(monitor: Monitor, text: str) -> None:
    if text:
        command = find(text)
        heading = f"{command.usage}   (or {shortest(command)})"
        monitor.say(f"{heading}\n{command.summary}.\n{command.details}".rstrip())
        return
    for command in sorted(COMMANDS, key=lambda command: command.name):
        monitor.say(f"{command.usage:31} {command.summary}")
    monitor.say("Addresses and words are octal, counts decimal. help COMMAND says more.")


def _echo(monitor: Monitor, text: str) -> None:
    monitor.say(syntax.quoted(text) if re.fullmatch(r'"[^"]+"', text) else text)


def _quit(_monitor: Monitor, text: str) -> None:
    raise Quit(0 if text in ("", "0") else syntax.count(text, most=255))


_PLACES = """\
PLACES, with commas between: 400, BEGIN+2, . (here), @A (where A points), 400-410,
400/10, ALL; PC, AC0-AC3, C, SR, ION, STATE; FPC, FAC0-FAC3; PTR POS, PTR STATE.
Formats: -o octal, -d decimal, -h hexadecimal, -a character, -c two characters,
-f floating, -m instruction."""
_CONDITIONS = """\
A condition is as in: AC0 == 5 && J > 2 || AC1&177 != [400] || float(CTHR) < 0.01
An address on the left stands for the word there."""
_TRAPS = f"""\
ADR[5] stops first at the fifth time. Commands after semicolons follow each stop.
{_CONDITIONS}"""
_DEVICES = "PTR is the reader, TTI the teletype's reader, PTP the punch and LPT the line printer."
_VARIED = "--set KEY=VALUE may follow, as for nova sweep."
_UNTIL = 'go until ADR stops there; go until "TEXT" stops when that has been printed.'

# An abbreviation means the first that it fits. SIMH's commands come first, and in its order.
COMMANDS = (
    Command("reset", "", "Clear the devices, and turn interrupts off", media.reset),
    Command("examine", "[-FORMAT] PLACES", "Show memory or registers", memory.examine, _PLACES),
    Command("deposit", "[-FORMAT] PLACES VALUE", "Change them", memory.deposit, _PLACES),
    Command("evaluate", "VALUE", "Work out an expression or an instruction", memory.evaluate),
    Command("run", "[ADR] [until ...]", "Reset, and go", running.run, _UNTIL),
    Command("go", "[ADR] [until ...]", "Run from an address, or from PC", running.go, _UNTIL),
    Command("step", "[N]", "Execute N instructions", running.step),
    Command("continue", "", "Run on from PC", running.resume),
    Command(
        "boot",
        "PTR [TAPE]",
        "Read a tape in by PROGRAM LOAD",
        running.boot,
        "The binary loader goes ahead of a tape that has none. boot CPU only presses the switch.",
    ),
    Command("break", "[ADR] [if ...]", "Stop at an address", trapping.set_breakpoint, _TRAPS, True),
    Command("nobreak", "[ADR|ALL]", "Clear breakpoints", trapping.clear_breakpoint),
    Command(
        "attach",
        "[-n] DEVICE FILE",
        "Mount a tape, or keep an output",
        media.attach,
        f"{_DEVICES}\nOutput is added to what the file holds; -n empties it first.",
    ),
    Command("detach", "DEVICE|ALL", "Take the tape or the paper out", media.detach, _DEVICES),
    Command(
        "save",
        "[WHAT] FILE",
        "The machine; or paper, punch, scenario, tape",
        media.save,
        "save punch tears the tape off. save scenario records all that was done.\n"
        "save tape FILE [RANGES] [start ADR] saves memory as a tape that can be loaded.",
    ),
    Command("restore", "FILE", "Go on from a saved machine", media.restore),
    Command("load", "TAPE", "Load a tape, a source or a built-in name", media.load),
    Command("quit", "[STATUS]", "Leave; so do exit and bye", _quit),
    Command(
        "set",
        "OPTION",
        "The bench, a run's limit, or the memory",
        setting.set_option,
        f"OPTION is one of: {setting.CHOICES}.\n"
        "As in: set bench noise=0.05 bits=8 input=sine a[1][0]=-2. Lists count from 0.",
    ),
    Command(
        "show",
        "WHAT",
        "Breakpoints, registers, the estimate...",
        showing.show,
        f"WHAT is a device, or one of: {', '.join(showing.TOPICS)}.",
    ),
    Command("do", "FILE [ARGUMENT...]", "Carry out a file of commands", media.do),
    Command("echo", "TEXT", "Print the text", _echo),
    Command("assert", "CONDITION", "Fail unless it holds", memory.check, _CONDITIONS),
    Command("help", "[COMMAND]", "This list, or more on one command", _help),
    Command(
        "send",
        '[-n] "TEXT"',
        "Type keys, each when the program is ready",
        media.send,
        r"It knows \r \n \t \e \\ \177 \x7f. With -n they reach a busy program too.",
    ),
    Command(
        "expect",
        '"TEXT" [COMMANDS]',
        "Stop a run when the text is printed",
        trapping.expect,
        'As in: expect "R =" send "3"; go. Each acts once, and they are awaited in turn.',
        True,
    ),
    Command("noexpect", "", "Await no text", trapping.clear_expected),
    Command("next", "[N]", "Step over a call or a floating instruction", running.step_over),
    Command("fstep", "[N]", "Run to the next floating instruction", running.floating_step),
    Command("stage", "[N]", "Run to the end of the package's next stage", running.stage),
    Command("back", "[fstep|stage] [N]", "Step backwards", running.back),
    Command("reverse", "", "Run backwards to a breakpoint or watchpoint", running.reverse),
    Command("present", "", "Return to the latest moment", running.present),
    Command("forget", "", "Make this moment the latest", running.forget),
    Command("history", "[N]", "Show the latest instructions", running.history),
    Command("list", "[ADR]", "Show the source", memory.list_source),
    Command(
        "watch", "[-f] ADR [if ...]", "Stop after a write", trapping.set_watchpoint, _TRAPS, True
    ),
    Command("nowatch", "ADR|ALL", "Clear watchpoints", trapping.clear_watchpoint),
    Command("play", "SCENARIO", "Run a scenario on a new machine", media.play, _VARIED),
    Command("setup", "SCENARIO", "The same, but the keys are yours", media.set_up, _VARIED),
    Command(
        "data",
        "FILE --states COLS ...",
        "Identify a data file on a new machine",
        media.data,
        "The options are those of nova identify. show report then gives its report.",
    ),
)
_SYNONYMS = {"exit": "quit", "bye": "quit", "get": "restore", "?": "help", "n": "next"}
