"""MUX, device 44: chooses the converter's channel. DOA sets it, and P steps to the next."""

from nova.machine.devices.base import BUFFER_A, Backplane, Device, Register


class Multiplexer(Device):
    name, code = "MUX", 0o44
    registers = (*Device.registers, Register("CHANNEL", "selection", 16))

    def __init__(self, bus: Backplane, *, channels: int) -> None:
        super().__init__(bus)
        self.channels = channels
        self.selection = 0

    @property
    def channel(self) -> int:
        """After the last channel comes the first."""
        return self.selection % self.channels

    def data_out(self, buffer: int, word: int) -> None:
        if buffer == BUFFER_A:
            self.selection = word

    def pulse(self) -> None:
        self.selection = (self.channel + 1) % self.channels

    def reset(self) -> None:
        super().reset()
        self.selection = 0
