"""The keys of a `check` table. Each has a reader, which returns what judges the evidence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nova import Reason, floats
from nova.lab.bench.playback import LaterWarning
from nova.lab.scenario import cells, tapes, transcript
from nova.lab.scenario.document import Node
from nova.lab.scenario.estimates import EstimateCheck
from nova.lab.scenario.evidence import Evidence
from nova.lab.scenario.outcome import Failure
from nova.text import counted

Failures = Iterator[Failure]
Judge = Callable[[Evidence], Failures]

# The ways in which a program comes to rest by itself.
STOPS = [Reason.HALT.value, Reason.KEY.value, Reason.TAPE.value, Reason.IDLE.value]


@dataclass(frozen=True)
class Check:
    node: Node
    judge: Judge

    def failures(self, evidence: Evidence) -> list[Failure]:
        with self.node.locating_errors():
            return list(self.judge(evidence))


def read_checks(node: Node) -> list[Check]:
    return [
        Check(entry, READERS[key](entry))
        for key, entry in node.table(READERS).items()
        if not (key == "same_bits" and entry.value is False)
    ]


def _printed(node: Node) -> Judge:
    texts = [(item, item.characters()) for item in node.items()]

    def judge(evidence: Evidence) -> Failures:
        machine, position = evidence.machine, 0
        paper = machine.printed if node.key == "printed" else machine.line_printer.paper.decode()
        for item, text in texts:
            if (found := paper.find(text, position)) < 0:
                when = " after the text before it" if text in paper else ""
                message = f"{text!r:.200} was not printed{when}"
                yield Failure(item.place, message, transcript.tail(paper))
                return
            position = found + len(text)

    return judge


def _not_printed(node: Node) -> Judge:
    texts = [(item, item.characters()) for item in node.items()]

    def judge(evidence: Evidence) -> Failures:
        paper = evidence.machine.printed
        yield from _torn_off(node, evidence)
        for item, text in texts:
            if (found := paper.find(text)) >= 0:
                up_to_it = transcript.tail(paper[: found + len(text)])
                yield Failure(item.place, f"{text!r:.200} was printed", up_to_it)

    return judge


def _torn_off(node: Node, evidence: Evidence) -> list[Failure]:
    teleprinter = evidence.machine.teleprinter
    if teleprinter.position <= len(teleprinter.paper):
        return []
    return [Failure(node.place, f"{teleprinter.position:,} characters are too many to check")]


def _transcript(node: Node) -> Judge:
    path, folder = node.location(), node.document.folder
    # --update writes this file, so a scenario must not be able to aim it at any other.
    if path.suffix.lower() != ".txt" or not path.resolve().is_relative_to(folder.resolve()):
        raise node.unexpected("a name that ends in .txt, in the scenario's folder or below it")

    def judge(evidence: Evidence) -> Failures:
        if torn := _torn_off(node, evidence):
            yield from torn
            return
        printed, stored = transcript.render(evidence.machine.printed), transcript.read(path)
        renewed = evidence.transcripts
        if renewed is not None and renewed.setdefault(path, printed) != printed:
            raise node.error("an earlier check has another text for the same transcript")
        if renewed is not None or stored == printed:
            return
        if stored is None:
            yield Failure(node.place, f"{node.value} does not exist; --update writes it")
            return
        line, diff = transcript.difference(stored, printed)
        yield Failure(node.place, f"the paper differs from {node.value} at its line {line}", diff)

    return judge


def _punched(node: Node) -> Judge:
    tape = tapes.tape(node)

    def judge(evidence: Evidence) -> Failures:
        expected, punched = tape(evidence.warn), evidence.machine.punched
        if expected == punched:
            return
        pairs = enumerate(zip(expected, punched, strict=False))
        first = next((n for n, (a, b) in pairs if a != b), min(len(expected), len(punched)))
        yield Failure(
            node.place,
            f"the punched tape differs at byte {first:,}; "
            f"it has {counted(len(punched), 'byte')}, and should have {len(expected):,}",
            "\n".join(
                f"{label}  {data[first : first + 16].hex(' ').upper() or '(the end)'}"
                for label, data in (("punched ", punched), ("expected", expected))
            ),
        )

    return judge


def _words(node: Node) -> Judge:
    entries = [(entry, list(map(cells.check_word, entry.items()))) for entry in cells.named(node)]

    def judge(evidence: Evidence) -> Failures:
        machine = evidence.machine
        for entry, items in entries:
            for address, item in enumerate(items, cells.address(machine, entry, len(items))):
                found, expected = machine.examine(address), cells.word(machine, item)
                if found != expected:
                    yield _other_word(item, f"the word at {address:05o}", found, expected)
                    break

    return judge


def _registers(node: Node) -> Judge:
    entries = [cells.check_word(entry, wide=True) for entry in cells.named(node)]

    def judge(evidence: Evidence) -> Failures:
        for entry in entries:
            with entry.locating_errors():
                found = cells.read_register(evidence.machine, entry.key)
            if found != (expected := cells.word(evidence.machine, entry)):
                yield _other_word(entry, entry.key.upper(), found, expected)

    return judge


def _other_word(node: Node, subject: str, found: int, expected: int) -> Failure:
    return Failure(
        node.place, f"{subject} is {found:06o} ({found}.), not {expected:06o} ({expected}.)"
    )


def _floats(node: Node) -> Judge:
    judges = [_float_entry(entry) for entry in cells.named(node)]
    return lambda evidence: (failure for judge in judges for failure in judge(evidence))


def _float_entry(entry: Node) -> Judge:
    """Numbers alone must be there as the Nova would store them; `near` allows a tolerance."""
    if isinstance(entry.value, dict):
        parts = entry.table(("near", "within"), "near", "within")
        items, within = cells.numbers(parts["near"]), parts["within"].number(0)
        values = [float(item.value) for item in items]
    else:
        items, within = cells.numbers(entry), 0.0
        values = [floats.decode(word) for word in cells.float_words(entry)]

    def judge(evidence: Evidence) -> Failures:
        first = cells.address(evidence.machine, entry, 2 * len(items))
        for index, found in enumerate(evidence.machine.read_floats(first, len(items))):
            if abs(found - values[index]) > within:
                wanted = f"within {within:g} of " * bool(within) + f"{values[index]:.9g}"
                message = f"the number at {first + 2 * index:05o} is {found:.9g}, not {wanted}"
                yield Failure(items[index].place, message)
                return

    return judge


def _estimate(node: Node) -> Judge:
    judges = [EstimateCheck.read(item) for item in node.items()]
    return lambda evidence: (failure for judge in judges for failure in judge(evidence))


def _same_bits(node: Node) -> Judge:
    node.flag()

    def judge(evidence: Evidence) -> Failures:
        if evidence.mismatch:
            yield Failure(node.place, f"the Nova and the twin first differ at {evidence.mismatch}")
        elif evidence.stages == evidence.restarts:
            yield Failure(node.place, "nothing was compared: the package did not complete a stage")

    return judge


def _count(node: Node) -> Judge:
    expected = node.whole()

    def judge(evidence: Evidence) -> Failures:
        if (found := getattr(evidence, node.key)) != expected:
            counts = f"{'was' if found == 1 else 'were'} {counted(found, node.key[:-1])}"
            yield Failure(node.place, f"there {counts}, not {expected:,}")

    return judge


def _stop(node: Node) -> Judge:
    expected = node.choice(STOPS)

    def judge(evidence: Evidence) -> Failures:
        if evidence.stop is None or evidence.stop.reason != expected:
            yield _other_stop(node, evidence, repr(expected))

    return judge


def _stop_at(node: Node) -> Judge:
    expression = node.octal()

    def judge(evidence: Evidence) -> Failures:
        address = evidence.machine.address(expression)
        if evidence.stop is None or evidence.stop.address != address:
            yield _other_stop(node, evidence, f"a stop at {address:05o}")

    return judge


def _other_stop(node: Node, evidence: Evidence, expected: str) -> Failure:
    found = evidence.stop or "the program has not stopped"
    return Failure(
        node.place, f"expected {expected}: {found}", transcript.tail(evidence.machine.printed)
    )


def _warnings(node: Node) -> Judge:
    texts = [(item, item.text()) for item in node.items(may_be_empty=True)]
    for item, text in texts:
        if not text:
            raise item.error("the text is empty")

    def judge(evidence: Evidence) -> Failures:
        faults = evidence.faults()
        warnings = faults if node.key == "faults" else evidence.warnings()
        for item, text in texts:
            if not any(text in warning for warning in warnings):
                yield Failure(item.place, f"no warning says {text!r:.200}")
        for warning in warnings:
            # A file of version 1 that passed with `warnings = []` must pass for good.
            if node.key == "warnings" and (warning in faults or isinstance(warning, LaterWarning)):
                continue
            if not any(text in warning for _, text in texts):
                yield Failure(node.place, f"an unexpected warning: {warning}")

    return judge


READERS: dict[str, Callable[[Node], Judge]] = {
    "printed": _printed,
    "line_printed": _printed,
    "not_printed": _not_printed,
    "transcript": _transcript,
    "punched": _punched,
    "words": _words,
    "floats": _floats,
    "registers": _registers,
    "estimate": _estimate,
    "same_bits": _same_bits,
    "stages": _count,
    "restarts": _count,
    "stop": _stop,
    "stop_at": _stop_at,
    "warnings": _warnings,
    "faults": _warnings,
}
