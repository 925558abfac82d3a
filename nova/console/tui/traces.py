"""The converter's channels, each as a trace of its latest samples."""

from rich.text import Text

from nova.console.tui import palette
from nova.console.tui.chart import Axis, Series, canvas
from nova.console.tui.view import View, one_line
from nova.lab.bench import bench_of
from nova.lab.bench.report import Reading
from nova.text import counted

_LABEL = 10  # columns


class TraceView(View):
    def draw(self) -> list[Text]:
        if (bench := bench_of(self.workbench.machine)) is None:
            return []
        readings, report, (width, height) = bench.readings(), bench.report(), self.size
        counts = {"clipped": sum(report.clipped.values()), "ticks missed": report.missed_ticks}
        notes = [f"{count:,} {fault}" for fault, count in counts.items() if count]
        if hidden := len(readings[height:]):
            notes.append(f"{counted(hidden, 'more channel')}")
        sample = f", sample {bench.next_sample - 1:,}" * bool(report.conversions)
        self.frame(f"Channels in volts{sample}", ", ".join(notes))
        rows = max(height // len(readings), 1)
        return [
            line
            for index, reading in enumerate(readings[:height])
            for line in self._trace(reading, palette.TRACES[index % 2], width - _LABEL, rows)
        ]

    def _trace(self, reading: Reading, colour: str, width: int, rows: int) -> list[Text]:
        """A character for each sample, on a scale that fits them."""
        width, colour = max(width, 2), palette.BAD if reading.clipped else colour
        volts = self.workbench.traces.volts(reading.channel)[-width:]
        low, high = min(volts, default=0), max(volts, default=0)
        y = Axis(low, high, {}) if high > low else Axis(low - abs(low) - 1, low + abs(low) + 1, {})
        curve = Series(range(len(volts)), volts, colour)
        lines = canvas([curve], Axis(0, width - 1, {}), y, width, rows)
        name = Text(one_line(reading.name or f"{reading.channel}"), colour)
        labels = [name, Text("" if reading.volts is None else f"{reading.volts:+.3g}", palette.DIM)]
        if rows == 1 and name.cell_len < 3:
            labels = [Text(" ").join(labels)]
        labels += [Text() for _ in range(rows)]
        for label in labels:
            label.truncate(_LABEL - 1, overflow="ellipsis", pad=True)
        return [Text.assemble(label, " ", line) for label, line in zip(labels, lines, strict=False)]
