import pytest

from tests.machine.building import machine_with


@pytest.mark.parametrize(
    ("device", "word", "per_second"),
    [
        ("TTO", 0o101, 10),
        ("PTR", 0, 300),
        ("PTP", 0o101, 63),
        *(("LPT", motion, 10) for motion in b"\r\n\f"),
        *(("RTC", selection, hertz) for selection, hertz in enumerate([60, 10, 100, 1000])),
    ],
)
def test_each_device_works_at_its_rated_speed(device, word, per_second):
    machine = machine_with(
        f"LDA 0,WORD\nL: DOAS 0,{device}\nSKPDN {device}\nJMP .-1\nDSZ N\nJMP L\nHALT\n"
        f"WORD: {word:o}\nN: 20."
    )
    machine.connect_line_printer()
    machine.reader.mount(bytes(20))
    assert machine.run().reason == "halt"
    assert 20 / machine.seconds == pytest.approx(per_second, rel=0.01)
