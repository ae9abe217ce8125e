from array import array

import pytest

from nextbeat_device.sensors.analog import AnalogPulse


class Adc:
    busy = False

    def read_u16(self):
        if self.busy:
            raise OSError(116)
        return 65535


def test_samples_keep_to_the_rate_however_often_they_are_asked_for():
    rows, times_ms = array("i", [7] * 4), []
    now_ms = 0
    sensor = AnalogPulse(Adc(), clock=lambda: now_ms)
    for now_ms in range(0, 1000, 10):  # noqa: B007
        times_ms += [rows[0]] if sensor.read(rows) else []
    assert times_ms == list(range(0, 1000, 20))
    assert list(rows[1:]) == [4 * 65535, 0, 0]


def test_a_busy_converter_is_a_fault_and_no_sample():
    adc = Adc()
    adc.busy = True
    sensor = AnalogPulse(adc)
    assert (sensor.read(array("i", [0] * 4)), sensor.faults) == (0, 1)


def test_a_bad_rate_is_refused():
    with pytest.raises(ValueError, match="rate_hz must be an integer from 20 to 200"):
        AnalogPulse(Adc(), rate_hz=1000)
