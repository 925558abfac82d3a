"""What a bench has counted, and what of it may have spoilt an estimate."""

from dataclasses import dataclass

from nova.lab.bench.experiment import Experiment
from nova.machine.devices.converter import Converter
from nova.machine.devices.sampling_clock import SamplingClock
from nova.text import counted, printable


@dataclass(frozen=True, kw_only=True)
class Reading:
    channel: int
    name: str  # empty if nothing is wired to it
    volts: float | None  # at the latest conversion
    count: int | None
    conversions: int
    clipped: int


@dataclass(frozen=True, kw_only=True)
class BenchReport:
    ticks: int  # that the program waited for
    missed_ticks: int
    conversions: int
    clipped: dict[int, int]  # conversions beyond the range, by channel
    unconnected: dict[int, int]  # conversions of channels that nothing is wired to
    warnings: tuple[str, ...]


def readings(experiment: Experiment, converter: Converter) -> list[Reading]:
    names = experiment.plant.names
    return [
        Reading(
            channel=channel,
            name=printable(names[channel]) if channel < len(names) else "",
            volts=tally.volts if tally.conversions else None,
            count=tally.result if tally.conversions else None,
            conversions=tally.conversions,
            clipped=tally.clipped,
        )
        for channel, tally in enumerate(converter.tallies)
        if channel < len(names) or tally.conversions
    ]


def report(experiment: Experiment, converter: Converter, clock: SamplingClock) -> BenchReport:
    channels = readings(experiment, converter)
    last = max(experiment.next_sample - 1, 0)
    so_far = [span.setup for span in experiment.schedule.spans if span.sample <= last]
    period, limit = min(each.period for each in so_far), min(each.range for each in so_far)
    clipped = [reading for reading in channels if reading.clipped]
    unconnected = channels[len(experiment.plant.names) :]
    warnings = list(experiment.plant.notes)
    if clock.missed:
        warnings.append(
            f"{counted(clock.missed, 'tick')} of the sampling clock "
            f"{'was' if clock.missed == 1 else 'were'} missed, the first after "
            f"{counted(clock.first_miss, 'sample')}: the program is too slow for a period of "
            f"{period:g} s"
        )
    warnings += [
        f"channel {reading.channel} ({reading.name}) clipped in {reading.clipped:,} of "
        f"{counted(reading.conversions, 'conversion')}: the range is {limit:g} V either way"
        for reading in clipped
    ]
    warnings += [
        f"channel {reading.channel} was converted {counted(reading.conversions, 'time')}, "
        "but nothing is wired to it: it reads 0"
        for reading in unconnected
    ]
    return BenchReport(
        ticks=clock.ticks,
        missed_ticks=clock.missed,
        conversions=sum(reading.conversions for reading in channels),
        clipped={reading.channel: reading.clipped for reading in clipped},
        unconnected={reading.channel: reading.conversions for reading in unconnected},
        warnings=tuple(warnings),
    )
