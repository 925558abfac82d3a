"""A scenario that the user types: the keys are theirs, and the other steps are done for them."""

from collections.abc import Iterable
from itertools import pairwise

from nova import Machine, Stop
from nova.lab.scenario.actions import Action
from nova.lab.scenario.definition import Scenario, Step, Wait

_KEYS = ("send", "press")

PendingSteps = tuple[Action | Wait, ...]  # still to be done, with the waits between them


def keys_of(scenario: Scenario) -> str:
    return keys_in(scenario.steps)


def keys_in(steps: Iterable[Step]) -> str:
    return "".join(s.node.value for s in steps if isinstance(s, Action) and s.key in _KEYS)


def answer_to(scenario: Scenario, question: str) -> str:
    """The keys that first follow the question, if the scenario expects it."""
    for step, *following in pairwise(s for s in scenario.steps if keys_in([s]) or _is_expect(s)):
        if isinstance(step, Wait) and step.goal == question:
            return keys_in(following)
    return ""


def _is_expect(step: Step) -> bool:
    return isinstance(step, Wait) and step.node.key == "expect"


def automatic_steps(given: Iterable[Step], *, keys: bool = False) -> PendingSteps:
    """They end at the first timed step, since a person keeps no such time."""
    steps: list[Action | Wait] = []
    for step in given:
        if isinstance(step, Wait) and step.node.key not in ("expect", "wait"):
            break
        if isinstance(step, Wait) or (isinstance(step, Action) and (keys or step.key not in _KEYS)):
            steps.append(step)
    while steps and isinstance(steps[-1], Wait):
        steps.pop()
    return tuple(steps)


def awaited_text(steps: PendingSteps) -> str:
    step = steps[0] if steps else None
    return step.goal if isinstance(step, Wait) and step.node.key == "expect" else ""


def is_wait_over(steps: PendingSteps, machine: Machine, stop: Stop, printed: int) -> bool:
    """After a slice that began with the teleprinter at the position `printed`."""
    if text := awaited_text(steps):
        return text in machine.teleprinter.text_since(printed - len(text) + 1)
    return bool(steps) and isinstance(steps[0], Wait) and stop.reason == steps[0].goal
