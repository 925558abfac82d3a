"""The project's tapes on another emulator: nothing in them leans on ours."""

import pytest

from nova.builtin import TAPES
from nova.tapp.export.simh import sending
from tests.firmware.packages import EXAMPLE1_KEYS, PUNCH_SWITCH, converse, loaded
from tests.simh import run_script


@pytest.mark.parametrize(
    ("tape", "keys", "records_after"),
    [
        ("package", EXAMPLE1_KEYS, []),
        ("package", "3420 6011", []),
        ("package-square-root", "3420 013420 2", [12, 16]),  # A and P are punched too
        ("package-square-root", "3420 8.9 06011", []),
    ],
)
def test_example_1_prints_and_punches_the_same_on_simh(dgnova, tmp_path, tape, keys, records_after):
    machine = loaded(tape)
    machine.switches = PUNCH_SWITCH
    printed = converse(machine, keys)

    commands = ["set cpu 4k", "attach ptp punched", f"deposit sr {PUNCH_SWITCH:o}"]
    for name in "interpreter", "supply-simulator", tape:
        (tmp_path / name).write_bytes((TAPES / f"{name}.ab").read_bytes())
        commands.append(f"load {name}")
    commands += [f"break {machine.address('RECV'):o}", "go", *sending(keys.encode())]
    output = run_script(commands, tmp_path)

    assert len(machine.punched) == sum(69 + 4 * n for n in 19 * [12, 1] + records_after)
    assert (tmp_path / "punched").read_bytes() == machine.punched
    assert " ".join(printed[printed.index("STAGE") : printed.rindex("R =")].split()) in " ".join(
        output.split()
    )
