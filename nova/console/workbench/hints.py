"""A line of help for whatever the machine is asking."""

from nova.console.workbench.guided import keys_of
from nova.console.workbench.workbench import Workbench
from nova.tapp.algorithms import SQUARE_ROOT
from nova.tapp.memory import address, algorithm_in, variable

_QUESTIONS = {
    "R =": "R is the number of states: one digit, 1 to 8.",
    "S =": "S is states plus inputs: one digit, from R to 8.",
    "SAMPLES?": "How many samples? A number ends with a space; Backspace rubs out.",
    "COPY?": "0 minimum-norm start, 1 keep A and P, 2 punch them, 3 print them, 4 read them from "
    "tape, 5 type them, 6 the supply's own, 7 set CTHR and V.",
    "CTHR, V:": "Two numbers, each ended by a space: the threshold CTHR, then the variance V.",
    "READY?": "0 goes back to COPY?; any other digit starts the run.",
}
_SQUARE_ROOT_QUESTIONS = _QUESTIONS | {
    "COPY?": "0 no prior, 1 keep A and P, 2 punch, 3 print, 4 read, 5 type them, 6 the supply's "
    "own, 7 set V, 8 set the forgetting factor, 9 go on from the last run.",
    "CTHR, V:": "Two numbers, each ended by a space: CTHR, which is ignored, then the variance V.",
    "FORGET?": "The forgetting factor: above 0 and at most 1, ended by a space.",
}
_TYPING_MATRICES = "Type A, then P, row by row. Each number ends with a space."
_EXAMPLE_1 = {
    "R =": "type 3",
    "S =": "type 4",
    "SAMPLES?": "type 20 and a space",
    "CTHR, V:": "type .001, a space, 1 and a space",
    "FORGET?": "type 1 and a space",
}
_EXAMPLE_THRESHOLD = 0.02  # c'c is 0.023 at the fourth stage of example 1
_LOOK_BACK = 4000  # characters


def hint(workbench: Workbench) -> tuple[str, str]:
    """What the package's question means, and what to type. Either may be empty."""
    if workbench.is_playing:
        return "The scenario is typing by itself.", "Strike any key to take over."
    if workbench.estimation.watcher is None:
        return "", _from_scenario(workbench)
    if workbench.estimation.watcher.running:
        return _while_running(workbench)
    teleprinter = workbench.machine.teleprinter
    paper = teleprinter.text_since(teleprinter.position - _LOOK_BACK)
    square_root = algorithm_in(workbench.machine) is SQUARE_ROOT
    questions = _SQUARE_ROOT_QUESTIONS if square_root else _QUESTIONS
    place, question = max((paper.rfind(question), question) for question in questions)
    if place < 0:
        return "", ""
    if question == "COPY?" and paper[place + len(question) :].split()[:1] == ["5"]:
        return _TYPING_MATRICES, ""
    return questions[question], _from_scenario(workbench) or _for_example_1(workbench, question)


def _while_running(workbench: Workbench) -> tuple[str, str]:
    watcher = workbench.estimation.watcher
    if watcher is not None and watcher.restarts:
        return "The minimum-norm start has begun again.", "COPY? 7 sets a lower CTHR."
    return "The package is estimating.", ""


def _from_scenario(workbench: Workbench) -> str:
    if workbench.scenario is None or workbench.outcome is not None:
        return ""
    keys = keys_of(workbench.scenario)
    shown = keys.replace(" ", "␣").replace("\r", "⏎")
    return f"{workbench.scenario.name} types: {shown}" if keys else ""


def _for_example_1(workbench: Workbench, question: str) -> str:
    machine = workbench.machine
    if not workbench.estimation.simulates_example_1:
        return ""
    has_threshold = algorithm_in(machine) is not SQUARE_ROOT
    too_high = has_threshold and machine.read_floats(address("CTHR"))[0] > _EXAMPLE_THRESHOLD
    if question == "COPY?":
        advice = "type 7, as it needs a lower CTHR" if too_high else "type 0"
    elif question == "READY?":
        starts = variable(machine, "I") == 6 or not (too_high or variable(machine, "I"))
        advice = "type 1" if starts else "type 0, as COPY? needs another answer"
    else:
        advice = _EXAMPLE_1[question]
    return f"For Tapp's example 1, {advice}."
