"""Reads a command line, and carries it out."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple

from nova import Reason
from nova.console.monitor import syntax
from nova.console.workbench.outputs import Outputs
from nova.console.workbench.traps import Trap
from nova.console.workbench.workbench import Workbench
from nova.errors import InputError, NovaError
from nova.text import printable

MAX_LINE = 100_000  # characters
MAX_NESTING = 10

# The rest of a command that runs the machine. It yields as a motion does.
Job = Generator[Reason | None, None, None]


class Quit(Exception):
    def __init__(self, status: int = 0) -> None:
        self.status = status


class ScriptError(NovaError):
    """An error with its file and line. The files that led there add nothing to it."""

    def __init__(self, place: str, cause: NovaError) -> None:
        super().__init__(f"{place}: {cause}")
        self.exit_code = cause.exit_code


class Command(NamedTuple):
    name: str
    arguments: str
    summary: str
    run: Callable[["Monitor", str], Job | None]
    details: str = ""
    whole_line: bool = False  # a semicolon does not begin a comment

    @property
    def usage(self) -> str:
        return f"{self.name} {self.arguments}".rstrip()


class Monitor:
    """`find` looks a command up by its name.

    `limit` bounds each run, in instructions. With None, a person is there to stop it.
    """

    def __init__(
        self,
        workbench: Workbench,
        write: Callable[[str], object],
        find: Callable[[str], Command],
        *,
        limit: int | None,
    ) -> None:
        self.workbench, self.outputs = workbench, Outputs(workbench)
        self.find, self.limit = find, limit
        self.depth = 0  # of `do` files
        self.examined = (0o300, "o")  # the latest address and format
        self.report = ""  # why the machine last stopped
        self.expected: deque[tuple[str, Trap]] = deque()  # texts, in the order of their coming
        self.is_attended = limit is None  # a person types the commands, and can be asked
        self._write = write
        self._asked = self._just_asked = ""

    @property
    def is_patient(self) -> bool:
        """Whether a run goes on while the program waits, since a key may yet be struck."""
        return self.limit is None and not self.depth

    def say(self, text: str) -> None:
        self._write(printable(text))

    def confirm(self, question: str) -> None:
        """Refuse a person's command, unless it is being repeated. A script is taken at its word."""
        if self.is_attended and not self.depth and question != self._asked:
            self._just_asked = question
            raise InputError(question)

    def execute(self, line: str) -> Job | None:
        """A command that runs the machine does nothing until its job is iterated."""
        if len(line) > MAX_LINE:
            raise InputError(f"too long: a command may have {MAX_LINE:,} characters")
        name, arguments = syntax.first_word(syntax.split_commands(line)[0])
        if not name:
            return None
        self._asked, self._just_asked = self._just_asked, ""
        command = self.find(name)
        return command.run(self, syntax.first_word(line)[1] if command.whole_line else arguments)

    def script(self, name: str, lines: Iterable[str]) -> Job:
        """Carry out lines until one fails. Its error then names the line."""
        if self.depth >= MAX_NESTING:
            raise InputError(f"{name}: commands may be nested {MAX_NESTING} deep")
        self.depth += 1
        try:
            for number, line in enumerate(lines, 1):
                try:
                    yield from self.execute(line) or (None,)
                except ScriptError:
                    raise
                except NovaError as error:
                    raise ScriptError(f"{name}, line {number}", error) from None
        finally:
            self.depth -= 1
