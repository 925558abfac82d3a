"""Example 1 from the sources up: assemble the firmware, run it, and judge the result."""

from dataclasses import dataclass
from typing import Any

from nova.asm import assemble_files
from nova.builtin import sources
from nova.papers.thesis.models import EXAMPLE1
from nova.papers.thesis.published import REPAIRED, TABLE2, as_printed
from nova.papers.thesis.simulation import TAPES, Simulation, simulate
from nova.papers.thesis.table2 import SAMPLES, misprinted
from nova.programs import Program
from nova.tapp.comparison import Comparison, StageRow
from nova.text import format_table

START = "minimum-norm"


@dataclass(frozen=True, eq=False)
class Demonstration:
    programs: list[Program]
    run: Simulation
    comparison: Comparison
    rows: list[StageRow]
    misses: list[int]  # the stages whose error is not printed as in Table II

    @property
    def failure(self) -> str | None:
        if self.comparison.failure:
            return self.comparison.failure
        if self.misses:
            return f"the Nova and Table II first differ at stage {self.misses[0]}"
        return None

    def __str__(self) -> str:
        machine = self.run.machine
        sizes = ", ".join(f"{one.name} ({len(one.image.words):,} words)" for one in self.programs)
        paper = [line.rstrip() for line in machine.printed.splitlines() if line.strip()]
        cells = len(TABLE2[START])
        return "\n".join(
            [
                f"Assembled {sizes}.",
                "Example 1 of Tapp's 1972 thesis on a 4K Nova. It prints (less blank lines):",
                "",
                *(f"  | {line}" for line in paper),
                "",
                f"That took the Nova {machine.seconds:.0f} seconds, most of them for printing.",
                "PARAMS is the estimate: Phi transposed, above Delta. The error after each stage:",
                "",
                self._table(),
                "* one digit is repaired from the scan of the thesis",
                "",
                f"print:   {max(cells - len(self.misses), 0)} of {cells} errors are Table II's in "
                "every digit, the rounding noise too.",
                "         Our rules of arithmetic and of printing were fitted to that table.",
                str(self.comparison),
            ]
        )

    def _table(self) -> str:
        columns = zip(self.rows, self.run.printed_errors, TABLE2[START], strict=False)
        return format_table(
            ["stage", "this Nova", "Table II ", "twin", "float64"],
            [
                [
                    str(number),
                    error,
                    f"{as_printed(printed)}{'*' if (START, number) in REPAIRED else ' '}",
                    "DIFFERS" if row.mismatch else "same bits",
                    as_printed(float(EXAMPLE1.errors(row.float64))),
                ]
                for number, (row, error, printed) in enumerate(columns, 1)
            ],
            left=0,
        )

    def to_json(self) -> dict[str, Any]:
        return {
            **self.comparison.to_json(),
            "passed": self.failure is None,
            "printed": self.run.machine.printed,
            "errors": self.run.errors,
            "table2": TABLE2[START],
        }


def demonstrate() -> Demonstration:
    assemblies = {name: assemble_files(sources()[name]) for name in TAPES}
    programs = [Program(name, one.image, one.symbols) for name, one in assemblies.items()]
    run = simulate(EXAMPLE1, SAMPLES, tapes=programs)
    comparison = Comparison()
    rows = [comparison.add(stage) for stage in run.stages]
    return Demonstration(programs, run, comparison, rows, misprinted(START, run))
