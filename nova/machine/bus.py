# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
"""The I/O bus: carries transfers to the devices, and keeps their events and interrupt masks."""

from nova.machine.devices.base import Device
from nova.machine.processor import DEADLINE, TRANSFER, Processor
from nova.machine.settings import Settings

_DEADLINE, _TRANSFER = DEADLINE, TRANSFER  # as C numbers
_INTA, _MSKO, _IORST = 3, 4, 5
_START, _CLEAR, _PULSE = 1, 2, 3


class Bus:
    def __init__(self, cpu: Processor, settings: Settings) -> None:
        self.cpu = cpu
        self.settings = settings
        self.devices: dict[int, Device] = {}  # nearest the processor first, which is priority
        self.mask = 0
        self.last_activity = 0  # when the program last worked a device other than a clock
        self.transfers = 0  # carried out on this host; like `cpu.skipped`, no part of the state
        # Nor are these. The first transfer that did not wait for its device: address and word.
        self.overruns: dict[Device, tuple[int, int]] = {}
        # Time stands still while the machine does, so a device may seem busy from an earlier run.
        self.started = 0  # in this run; a bit for each device
        self._connect()

    def attach(self, device: Device) -> None:
        """Put a device on the bus, in place of any that has its code."""
        self.detach(device.code)
        self.devices[device.code] = device
        self._connect()
        self.set_mask(self.mask)

    def detach(self, code: int) -> None:
        if code in self.devices:
            self.devices.pop(code).clear()
            self._connect()

    def _connect(self) -> None:
        """Chain the devices, and keep their kinds as bits: a transfer then looks nothing up."""
        self._nearest: Device | None = None
        self.cpu.present = self._clocks = self._self_contained = 0
        for device in reversed(self.devices.values()):
            device.farther, self._nearest = self._nearest, device
            self.cpu.present |= device.bit
            self._clocks |= device.bit if device.is_clock else 0
            self._self_contained |= device.bit if device.is_self_contained else 0

    def set_mask(self, mask: int) -> None:
        self.mask = mask
        self.cpu.unmasked = sum(
            device.bit
            for device in self.devices.values()
            if device.mask_bit is not None and not mask & 0o100000 >> device.mask_bit
        )

    def reset(self) -> None:
        for device in self.devices.values():
            device.reset()
        self.set_mask(0)

    def run(self, horizon: int, last_instruction: int, skip_idle: bool) -> int:
        """As `Processor.run`, but a TRANSFER has been carried out, and the events are finished.

        It goes on through those of self-contained devices. Any other device may change what the
        host would do next, so its transfer, or the DEADLINE of its event, is returned.
        """
        while True:
            outcome = self.cpu.run(self._next_event(horizon), last_instruction, skip_idle)
            if outcome == _DEADLINE:
                if self._finish_due() or self.cpu.time >= horizon:
                    return outcome
            elif outcome != _TRANSFER or self._carry_out(self.cpu.transfer):
                return outcome

    def _carry_out(self, instruction: int) -> bool:
        """Do an I/O instruction's transfer and pulse. True if the host must hear of it."""
        cpu = self.cpu
        self.transfers += 1
        accumulator, transfer = instruction >> 11 & 3, instruction >> 8 & 7
        device = self.devices.get(instruction & 0o77)
        if device is None:
            self._address_all(transfer, accumulator)
            return False
        if transfer and device.has_event() and device.bit & self.started and device.must_be_awaited:
            self._note_overrun(device, instruction)
        if transfer & 1:
            cpu.set_accumulator(accumulator, device.data_in(transfer >> 1))
        elif transfer:
            device.data_out((transfer >> 1) - 1, cpu.accumulator(accumulator))
        pulse = instruction >> 6 & 3
        if pulse == _START:
            self.started |= device.bit
            device.start()
        elif pulse == _CLEAR:
            device.clear()
        elif pulse == _PULSE:
            device.pulse()
        if not device.bit & self._clocks:
            self.last_activity = cpu.time
        return not device.bit & self._self_contained

    def _note_overrun(self, device: Device, instruction: int) -> None:
        is_input = instruction >> 8 & 1 == 1
        if is_input == device.is_input:  # not a look at a printer's status
            self.overruns.setdefault(device, ((self.cpu.pc - 1) & 0o77777, instruction))

    def _address_all(self, transfer: int, accumulator: int) -> None:
        """Device 77 stands for the processor, and through it for every device."""
        if transfer == _INTA:
            requests = self.cpu.done & self.cpu.unmasked
            nearest = next((code for code in self.devices if requests >> code & 1), 0)
            self.cpu.set_accumulator(accumulator, nearest)
        elif transfer == _MSKO:
            self.set_mask(self.cpu.accumulator(accumulator))
        elif transfer == _IORST:
            self.reset()

    def _next_event(self, horizon: int) -> int:
        """The time of the next device event, or `horizon` if that is sooner."""
        device = self._nearest
        while device is not None:
            horizon = min(horizon, device.event_time)
            device = device.farther
        return horizon

    def _finish_due(self) -> bool:
        """True if the host must hear of it."""
        device, concerns_host = self._nearest, False
        while device is not None:
            if device.event_time <= self.cpu.time:
                device.cancel()
                device.finish()
                concerns_host |= not device.bit & self._self_contained
            device = device.farther
        return concerns_host
