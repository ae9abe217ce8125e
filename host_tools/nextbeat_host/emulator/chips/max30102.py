"""A simulated MAX30102. Its red LED sees half the light that its infrared one does."""

from collections.abc import Sequence

from nextbeat_host.emulator.chips.chip import Chip

WR_PTR, OVF_COUNTER, RD_PTR, FIFO_DATA, FIFO_CONFIG, MODE, SPO2_CONFIG = range(0x04, 0x0B)
RED_CURRENT, IR_CURRENT = 0x0C, 0x0D
RATES_HZ = (50, 100, 200, 400, 800, 1000, 1600, 3200)
FASTEST_HZ = (1600, 1000, 800, 400)  # by pulse width, with two LEDs
USUAL_CURRENT = 35  # 7 mA, at which a light level of 1 is full scale in the 4096 nA range
DEPTH = 32
FULL_SCALE = (1 << 18) - 1


class Max30102(Chip):
    ADDRESS, ID_REGISTER, ID = 0x57, 0xFF, 0x15

    def _leds(self) -> int:
        return {2: 1, 3: 2}.get(self.registers[MODE] & 0x87, 0)

    def _rate_hz(self) -> float:
        config = self.registers[SPO2_CONFIG]
        rate_hz = min(RATES_HZ[config >> 2 & 7], FASTEST_HZ[config & 3])
        return rate_hz / min(32, 1 << (self.registers[FIFO_CONFIG] >> 5)) if self._leds() else 0

    def _queue(self, values: Sequence[float]) -> None:
        frame_bytes = 3 * self._leds()
        if len(self.fifo) >= DEPTH * frame_bytes:
            self.registers[OVF_COUNTER] = min(31, self.registers[OVF_COUNTER] + 1)
            if not self.registers[FIFO_CONFIG] & 0x10:
                return
            del self.fifo[:frame_bytes]
            self._advance(RD_PTR)
        gain = FULL_SCALE * 2 / (1 << (self.registers[SPO2_CONFIG] >> 5 & 3)) / USUAL_CURRENT
        for led, share in ((RED_CURRENT, 0.5), (IR_CURRENT, 1.0))[: self._leds()]:
            count = max(0, min(FULL_SCALE, round(values[0] * share * self.registers[led] * gain)))
            self.fifo += (count | 0xFC0000).to_bytes(3, "big")  # the top six bits mean nothing
        self._advance(WR_PTR)

    def _advance(self, pointer: int) -> None:
        self.registers[pointer] = (self.registers[pointer] + 1) % DEPTH

    def _store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == MODE and value & 0x40:
            self.power_on()
        elif register in (WR_PTR, RD_PTR) and self.registers[WR_PTR] == self.registers[RD_PTR]:
            self.fifo.clear()

    def _load(self, register: int) -> int:
        if register != FIFO_DATA:
            return self.registers[register]
        if self.fifo and len(self.fifo) % (3 * self._leds() or 3) == 0:
            self._advance(RD_PTR)
            self.registers[OVF_COUNTER] = 0
        return self._pop()

    def _after(self, register: int) -> int:
        return register if register == FIFO_DATA else super()._after(register)
