"""A line of help for whatever the machine is asking."""

import re

from estimators.tapp.kernel import MAX_ORDER
from nova.console.workbench.guided import answer_to, keys_of
from nova.console.workbench.verdict import Grade, judge
from nova.console.workbench.workbench import Workbench
from nova.lab.bench import Continuous, Discrete, bench_of
from nova.tapp.algorithms import DEFAULT
from nova.tapp.dialogue import Copy, keystrokes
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
_NUMBERS = {"SAMPLES?": 1, "CTHR, V:": 2, "FORGET?": 1}  # how many each question takes
_SAMPLES, _LOW_THRESHOLD = 100, 0.001  # for another run on the bench
_BY_GRADE = {
    Grade.DOUBTFUL: "This model is in doubt: F5 shows it, and says why.",
    Grade.UNSOUND: "This estimate is NOT SOUND: F5 shows it, and says why.",
}
_LEAD_ON = "Next: F4 and d open your own data; F10 has a plant that you can touch."


def hint(workbench: Workbench) -> tuple[str, str]:
    """What the package's question means, and what to type. Either may be empty."""
    if workbench.is_playing:
        return "The scenario is typing by itself.", "Strike any key to take over."
    if workbench.estimation.watcher is None or not workbench.runs_package:
        return "", _from_scenario(workbench, "")
    if workbench.estimation.watcher.running:
        return _while_running(workbench)
    teleprinter = workbench.machine.teleprinter
    paper = teleprinter.text_since(teleprinter.position - _LOOK_BACK)
    questions = {**_QUESTIONS, **algorithm_in(workbench.machine).questions}
    place, question = max((paper.rfind(question), question) for question in questions)
    if place < 0:
        return "", ""
    if question == "COPY?" and paper[place + len(question) :].split()[:1] == ["5"]:
        return _TYPING_MATRICES, ""
    data = workbench.estimation.opened or workbench.live
    if data and workbench.machine.typist.keys:
        return questions[question], f"The answers for {data.name} are typed for you."
    advice = _from_scenario(workbench, question)
    if question == "R =" and workbench.estimation.last and not advice:
        return _after_a_run(workbench)
    advice = advice or _for_the_plant(workbench, question) or _for_example_1(workbench, question)
    introduction = _the_plant(workbench) if question == "R =" else ""
    return f"{introduction}\n{questions[question]}".lstrip(), advice


def keys_for_a_run(workbench: Workbench) -> str:
    """What starts a run on the bench: the rest of the scenario's keys, or else a run of our own."""
    watcher, machine = workbench.estimation.watcher, workbench.machine
    if watcher is None or watcher.running or machine.typist.keys or workbench.is_playing:
        return ""
    if keys := _keys_left(workbench):
        return keys
    sizes, paper = _sizes(workbench), machine.teleprinter.text_since(0)[-_LOOK_BACK:]
    if sizes is None or not paper.rstrip().endswith("R ="):
        return ""
    threshold = _LOW_THRESHOLD if algorithm_in(machine).minimum_norm else None
    return keystrokes(*sizes, _SAMPLES, Copy.MINIMUM_NORM, threshold=threshold)


def _sizes(workbench: Workbench) -> tuple[int, int] | None:
    """R and S for the bench's plant, if the supply takes its channels."""
    bench = bench_of(workbench.machine)
    if bench is None or not isinstance(plant := bench.setup.plant, Continuous | Discrete):
        return None
    s = len(plant.channel_names())
    is_online = workbench.estimation.has_supply("supply-online")
    return (s - len(plant.inputs), s) if is_online and s <= MAX_ORDER else None


def _the_plant(workbench: Workbench) -> str:
    if bench_of(workbench.machine) is None:
        return ""
    title = workbench.scenario and workbench.scenario.title
    return f"{title or 'A bench is connected'}. F10 shows the plant."


def _while_running(workbench: Workbench) -> tuple[str, str]:
    estimation, machine = workbench.estimation, workbench.machine
    watcher, last, data = estimation.watcher, estimation.last, estimation.data
    if watcher is not None and watcher.restarts and last and last.starting:
        return "The minimum-norm start has begun again.", "COPY? 7 sets a lower CTHR."
    if estimation.reads_tape and machine.reader.starved:
        return "The package waits for more tape.", "F4 has the reader."
    if live := workbench.live:
        doing = f": stage {last.number:,}" if last else ""
        algorithm = algorithm_in(machine)
        package = f"{algorithm.whose[0].upper()}{algorithm.whose[1:]} package"
        if algorithm is not DEFAULT:
            package += f" (--algorithm {DEFAULT.name} runs {DEFAULT.whose})"
        return (
            f"{package} follows {live.name[-36:]} through the A/D converter{doing}.",
            "F10 shows the estimate. Ctrl+C ends the run, and prints it.",
        )
    if data and last:
        doing = f"stage {last.number:,} of {data.plan.samples.stages:,}"
        return f"The package is estimating from {data.name}: {doing}.", "F5 shows the estimate."
    if bench_of(machine):
        return "The package is estimating.", "F10 shows the plant, and lets you change it."
    return "The package is estimating.", ""


def _after_a_run(workbench: Workbench) -> tuple[str, str]:
    """A small screen has no verdict beside the paper, where PARAMS always looks right."""
    verdict = judge(workbench)
    alarm = _BY_GRADE.get(verdict.grade, "") if verdict else ""
    if data := workbench.estimation.data:
        return (
            f"The run on {data.name} is over."
            + " PARAMS is for columns that were scaled or centred." * data.is_rescaled,
            alarm or "F5 has the model in the data's units, and its verdict.",
        )
    if workbench.live:
        return f"{workbench.live.name} has ended.", alarm or "F5 has the model, and its verdict."
    meaning = alarm or "The run is over, and F5 shows its estimate. R = begins another."
    if bench_of(workbench.machine):
        return meaning, "F10 lets you change the plant, and run again."
    return meaning, _LEAD_ON


def _keys_left(workbench: Workbench) -> str | None:
    """Of the scenario's; None if the user has typed others."""
    if workbench.scenario is None or workbench.outcome is not None:
        return ""
    keys, typed = keys_of(workbench.scenario), workbench.typed
    if typed.startswith(keys):
        return ""
    return keys.removeprefix(typed) if keys.startswith(typed) else None


def _from_scenario(workbench: Workbench, question: str) -> str:
    scenario, keys = workbench.scenario, _keys_left(workbench)
    if scenario is None or keys == "":
        return ""
    if keys is None:
        answer = "" if workbench.estimation.last else answer_to(scenario, question)
        return f"Here {scenario.name} types {_shown(answer)}" if answer else ""
    if not question:
        return f"{scenario.name} types: {_shown(keys)}"
    numbers = (
        re.match(rf"(?:[^ ]* ){{1,{_NUMBERS[question]}}}", keys) if question in _NUMBERS else None
    )
    answer = numbers[0] if numbers else keys[0]
    rest = f"   (and then {_shown(keys[len(answer) :])})" * (keys != answer)
    return f"For {scenario.name}, type {_shown(answer)}{rest}"


def _shown(keys: str) -> str:
    return keys.replace(" ", "␣").replace("\r", "⏎")


def _for_the_plant(workbench: Workbench, question: str) -> str:
    sizes = dict(zip(("R =", "S ="), _sizes(workbench) or (), strict=False))
    return f"For this plant, type {sizes[question]}." if question in sizes else ""


def _for_example_1(workbench: Workbench, question: str) -> str:
    machine = workbench.machine
    if not workbench.estimation.simulates_example_1:
        return ""
    has_threshold = algorithm_in(machine).minimum_norm
    too_high = has_threshold and machine.read_floats(address("CTHR"))[0] > _EXAMPLE_THRESHOLD
    if question == "COPY?":
        advice = "type 7, as it needs a lower CTHR" if too_high else "type 0"
    elif question == "READY?":
        starts = variable(machine, "I") == 6 or not (too_high or variable(machine, "I"))
        advice = "type 1" if starts else "type 0, as COPY? needs another answer"
    else:
        advice = _EXAMPLE_1[question]
    return f"For Tapp's example 1, {advice}."
