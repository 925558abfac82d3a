"""The I/O bus: carries transfers to the devices, and keeps their events and interrupt masks."""

from nova.machine.devices.base import Device
from nova.machine.processor import Processor
from nova.machine.settings import Settings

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
        self.started: set[Device] = set()  # in this run

    def attach(self, device: Device) -> None:
        """Put a device on the bus, in place of any that has its code."""
        self.detach(device.code)
        self.devices[device.code] = device
        self.cpu.present |= device.bit
        self.set_mask(self.mask)

    def detach(self, code: int) -> None:
        if code in self.devices:
            self.devices.pop(code).clear()
            self.cpu.present &= ~(1 << code)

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

    def carry_out(self, instruction: int) -> Device | None:
        """Do an I/O instruction's transfer and pulse. Returns the device that it reached."""
        cpu = self.cpu
        self.transfers += 1
        accumulator, transfer = instruction >> 11 & 3, instruction >> 8 & 7
        device = self.devices.get(instruction & 0o77)
        if device is None:
            self._address_all(transfer, accumulator)
            return None
        if (
            transfer
            and device.due is not None
            and device.must_be_awaited
            and device in self.started
        ):
            self._note_overrun(device, instruction)
        if transfer & 1:
            cpu.set_accumulator(accumulator, device.data_in(transfer >> 1))
        elif transfer:
            device.data_out((transfer >> 1) - 1, cpu.accumulator(accumulator))
        pulse = instruction >> 6 & 3
        if pulse == _START:
            self.started.add(device)
            device.start()
        elif pulse == _CLEAR:
            device.clear()
        elif pulse == _PULSE:
            device.pulse()
        if not device.is_clock:
            self.last_activity = cpu.time
        return device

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

    def next_event(self, horizon: int) -> int:
        """The time of the next device event, or `horizon` if that is sooner."""
        for device in self.devices.values():
            if device.due is not None and device.due < horizon:
                horizon = device.due
        return horizon

    def finish_due(self) -> None:
        now = self.cpu.time
        for device in self.devices.values():
            if device.due is not None and device.due <= now:
                device.due = None
                device.finish()
