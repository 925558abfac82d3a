"""The Tapes tab: the reader, the punch, and all that goes to or comes from files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container

from nova.builtin import tape_paths
from nova.console.monitor.syntax import quoted_name
from nova.console.tui.holes import Holes, Tape
from nova.console.tui.keypad import Keypad, pad_key
from nova.console.tui.picker import Picker
from nova.console.tui.view import Part, one_line
from nova.console.workbench.data import DataRequest, is_data_file
from nova.text import counted

_BUTTONS = [
    pad_key("l", "load", "Load", "put a tape or a source straight into memory"),
    pad_key("g", "go", "Go", "run from PC, where a tape's start address is"),
    pad_key("b", "boot", "Boot", "read a tape in by program load, as in 1972"),
    pad_key("m", "mount", "Mount", "put a tape in the reader"),
    pad_key("w", "app.command('deposit ptr pos 0')", "Rewind", "wind the reader's tape back"),
    pad_key("u", "app.command('detach ptr')", "Unmount", "take it out"),
    pad_key("p", "save_punch", "Save punch", "tear off what was punched, into a file"),
    pad_key("t", "teletype_tape", "Teletype tape", "put a tape or a text in the teletype's reader"),
    pad_key("n", "line_printer", "Line printer", "connect one, which prints into a file"),
    pad_key("s", "save_machine", "Save machine", "write a snapshot"),
    pad_key("o", "restore", "Open machine", "go on from a snapshot"),
    pad_key("d", "app.data", "Data file", "identify a data file of your own"),
    pad_key("r", "app.record", "Record", "save all that was done as a scenario"),
]


class TapesTab(Part, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        *_BUTTONS,
        Binding("left", "look(-16)", "Look back", tooltip="Look back along the tapes"),
        Binding("right", "look(16)", "Look ahead", tooltip="Look ahead along the tapes"),
    ]

    def compose(self) -> ComposeResult:
        with Container(id="decks"):
            yield Holes("Reader", self._reader, 0.25)
            yield Holes("Punch", self._punch, 1)
        yield Keypad(self, _BUTTONS)

    def _reader(self) -> Tape:
        reader = self.workbench.machine.reader
        if not reader.tape:
            return Tape(b"", 0, "empty: m mounts a tape")
        name = one_line(Path(self.workbench.reader_name).name)
        place = f"byte {reader.position:,} of {len(reader.tape):,}"
        return Tape(reader.tape, reader.position, f"{place}  {name}")

    def _punch(self) -> Tape:
        outputs = self.operator.monitor.outputs
        tape = outputs.not_torn_off(self.workbench.machine.punched)
        fate = f"into {one_line(outputs.punch.path)}" if outputs.punch else "not saved"
        caption = f"{counted(len(tape), 'byte')}, {fate}" if tape else "nothing punched"
        return Tape(tape, len(tape), caption, len(tape) - len(tape.rstrip(b"\0") or tape))

    def action_look(self, frames: int) -> None:
        for holes in self.query(Holes):
            holes.offset_frames += frames
            holes.sync()

    def _pick(self, title: str, then: Callable[[str], None], *, built_in: bool = True) -> None:
        picker = Picker(title, names=list(tape_paths()) if built_in else [])
        self.app.push_screen(picker, lambda name: then(name) if name else None)

    def action_load(self) -> None:
        def load(name: str) -> None:
            with self.operator.attempt():
                image = self.workbench.load(name).image
                self.operator.stop()  # as one does, since there may be more tapes to load
                self.console.tell(f"{name}: {image.summary()}. The key g runs on from PC.")

        self._pick("Load a tape or a source", load)

    def action_go(self) -> None:
        self.operator.command("continue")
        self.console.action_tab("teletype")

    def action_boot(self) -> None:
        self._pick("Boot a tape", partial(self._with_file, "boot ptr"))

    def action_mount(self) -> None:
        def mount(name: str) -> None:
            if self.workbench.estimation.watcher is not None and is_data_file(name):
                self.console.pick_columns(DataRequest([name]))
            else:
                self._with_file("attach ptr", name)

        self._pick("Mount a tape in the reader", mount)

    def action_teletype_tape(self) -> None:
        def mount(name: str) -> None:
            self._with_file("attach tti", name)
            self.console.action_tab("teletype")

        self._pick("Put a tape in the teletype's reader", mount, built_in=False)

    def action_line_printer(self) -> None:
        def attach(name: str | None) -> None:
            if name:
                with self.operator.attempt():
                    note = self.operator.monitor.outputs.attach_printer(name)
                    self.console.tell(note or f"{name}: the line printer prints into it")

        self.app.push_screen(Picker("Print into", proposal="printout.txt"), attach)

    def action_save_punch(self) -> None:
        outputs = self.operator.monitor.outputs
        if outputs.punched:
            self.console.ask_to_save(
                "the punched tape", "punched.tape", outputs.save_punch, "punch"
            )
        else:
            self.console.tell("Nothing has been punched.")

    def action_save_machine(self) -> None:
        save = self.operator.monitor.outputs.save_snapshot
        self.console.ask_to_save("the machine", "machine.snapshot", save)

    def action_restore(self) -> None:
        restore = partial(self._with_file, "restore")
        self.console.confirm_tape_loss(
            lambda: self._pick("Open a machine", restore, built_in=False)
        )

    def _with_file(self, command: str, name: str) -> None:
        self.operator.command(f"{command} {quoted_name(name)}")
