"""What the I2C sensors share: being found, burst reads, sample times, and recovery from faults."""

from array import array

from nextbeat._viper import const, micropython, ptr8, ptr32
from nextbeat_device.clock import sleep_ms, ticks_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from nextbeat_device.sensors.bus import Bus

_MASK = const((1 << 29) - 1)
_BURST = const(8)  # frames in one transfer; each possible length costs a memoryview
_RESET_MS = const(100)
_ADRIFT_MS = const(250)  # past this from the board's clock, a chip is stopped or misconfigured
_FIRST_MEMORY = const(64)  # samples that the nominal rate is worth
_MEMORY = const(1024)  # samples over which the rate is averaged

# Slots of the kernel's state.
_T_MS = const(0)  # of the last sample read
_T_FRACTION_Q16 = const(1)
_STEP_MS_Q16 = const(2)
_WORD = const(3)  # where the next row goes
_FRAME_BYTES = const(4)
_VALUE_MASK = const(5)
_SIGN_BIT = const(6)
_CHANNELS = const(7)
_WIDTH = const(8)  # bytes in one value
_BYTE_ORDER = const(9)  # and onwards

# Words of a row.
_ROW_T_MS = const(0)
_ROW_A = const(1)
_ROW_B = const(2)
_ROW_C = const(3)
_ROW_WORDS = const(4)

# Phases.
_STOPPED = const(0)
_STARTED = const(1)
_SAMPLING = const(2)


@micropython.viper
def _unpack(frames: ptr8, count: int, rows: ptr32, state: ptr32) -> object:
    """Append `count` frames to `rows`, each one step later than the one before."""
    frame = 0
    while count:
        word = state[_WORD]
        fraction = state[_T_FRACTION_Q16] + state[_STEP_MS_Q16]
        state[_T_FRACTION_Q16] = fraction & 0xFFFF
        t_ms = (state[_T_MS] + (fraction >> 16)) & _MASK
        state[_T_MS] = t_ms
        rows[word + _ROW_T_MS] = t_ms
        rows[word + _ROW_B] = 0
        rows[word + _ROW_C] = 0
        byte = 0
        for channel in range(state[_CHANNELS]):
            value = 0
            for _ in range(state[_WIDTH]):
                value = value << 8 | frames[frame + state[_BYTE_ORDER + byte]]
                byte += 1
            sign = state[_SIGN_BIT]
            rows[word + _ROW_A + channel] = ((value & state[_VALUE_MASK]) ^ sign) - sign
        state[_WORD] = word + _ROW_WORDS
        frame += state[_FRAME_BYTES]
        count -= 1
    return None


def identify(
    i2c: "Bus", drivers: "Sequence[type[FifoSensor]]", address: int = 0
) -> "tuple[type[FifoSensor], int, int]":
    """The first of `drivers` whose chip answers, with its address and id. Writes nothing."""
    answers = []
    for driver in drivers:
        for candidate in (address,) if address else driver.ADDRESSES:
            chip_id = _read_id(i2c, candidate, driver.ID_REGISTER)
            if chip_id in list(driver.IDS):
                return driver, candidate, chip_id
            answers.append((driver, candidate, chip_id))
    from nextbeat_device.sensors.bus import explain_absence  # only now, to save RAM

    raise OSError(explain_absence(answers))


def _read_id(i2c: "Bus", address: int, register: int) -> int:
    """The chip's id, or -1. A chip that has only just been powered may miss the first tries."""
    answer = bytearray(1)
    for _ in range(3):
        try:
            i2c.readfrom_mem_into(address, register, answer)
            return answer[0]
        except OSError:
            sleep_ms(10)
    return -1


class FifoSensor:
    """An I2C chip that queues its samples. A driver describes the chip and has two methods.

    The constructor raises OSError if no such chip answers, and ValueError for a bad setting.
    `address` is needed only where two of a kind share the bus.
    """

    name: str
    ADDRESSES: bytes
    ID_REGISTER: int
    IDS: bytes
    RESET: bytes  # a register, and the value that resets the chip
    RATES_HZ: "tuple[int, ...]"  # the first is the default
    DATA_REGISTER: int
    BYTE_ORDER: bytes  # places in a frame: channel by channel, most significant byte first

    if TYPE_CHECKING:

        def setup(self, chip_id: int) -> "bytes | bytearray":
            """Pairs of register and value that empty the FIFO and start it at `self.rate_hz`."""

        def level(self) -> int:
            """Whole frames waiting, or -1 if some were lost. Must not allocate."""

    signal = "steps"
    channels = 3
    counts_per_g = 0  # 0 marks an optical sensor, whose values are unsigned
    poll_ms = 120  # a 32-sample FIFO at 50 Hz then outlasts a stall of half a second
    FRAME_BYTES = 6
    VALUE_BITS = 16
    STATUS_BYTES = 2

    def __init__(
        self,
        i2c: "Bus",
        rate_hz: int = 0,
        address: int = 0,
        clock: "Callable[[], int]" = ticks_ms,
    ) -> None:
        self.rate_hz = rate_hz = rate_hz or self.RATES_HZ[0]
        if not isinstance(rate_hz, int) or rate_hz not in self.RATES_HZ:
            raise ValueError("rate_hz must be one of %s, not %r" % (sorted(self.RATES_HZ), rate_hz))
        _, self._address, chip_id = identify(i2c, (type(self),), address)
        try:
            i2c.writeto(self._address, self.RESET)
        except OSError:
            pass  # some chips reset before they acknowledge
        sleep_ms(_RESET_MS)
        self.faults = 0
        self._i2c = i2c
        self._clock = clock
        self._setup = self.setup(chip_id)
        frames = memoryview(bytearray(_BURST * self.FRAME_BYTES))
        self._views = [frames[: n * self.FRAME_BYTES] for n in range(_BURST + 1)]
        self._pair = frames[:2]
        self._status = frames[: self.STATUS_BYTES]
        self._phase = _STOPPED
        self._period_ms_q16 = (1000 << 16) // self.rate_hz
        self._memory = _FIRST_MEMORY
        self._state = state = array("i", [0] * _BYTE_ORDER + list(self.BYTE_ORDER))
        state[_T_MS] = clock() & _MASK
        state[_FRAME_BYTES] = self.FRAME_BYTES
        state[_VALUE_MASK] = (1 << self.VALUE_BITS) - 1
        state[_SIGN_BIT] = 1 << self.VALUE_BITS - 1 if self.counts_per_g else 0
        state[_CHANNELS] = self.channels
        state[_WIDTH] = len(self.BYTE_ORDER) // self.channels

    def status(self, register: int) -> memoryview:
        """STATUS_BYTES bytes from `register` on, valid until the next transfer."""
        self._i2c.readfrom_mem_into(self._address, register, self._status)
        return self._status

    def read(self, rows: "array[int]") -> int:
        """Move waiting samples into `rows`, and return how many. Does not allocate or raise."""
        self._state[_WORD] = 0
        try:
            if self._phase:
                self._drain(rows, self.level())
            if not self._phase:
                self._start()
        except OSError:
            self.faults = (self.faults + 1) & _MASK
        return self._state[_WORD] // _ROW_WORDS

    def restart(self) -> None:
        """Have the next `read` write the registers of `setup` again."""
        self._phase = _STOPPED

    def _start(self) -> None:
        for i in range(0, len(self._setup), 2):
            self._pair[0] = self._setup[i]
            self._pair[1] = self._setup[i + 1]
            self._i2c.writeto(self._address, self._pair)  # writeto_mem allocates on the RP2040
        self._catch_up(0)
        self._phase = _STARTED

    def _drain(self, rows: "array[int]", level: int) -> None:
        lag_ms = self._lag_ms(level)
        if level < 0 or not -_ADRIFT_MS < lag_ms < _ADRIFT_MS:
            self._phase = _STOPPED
            self.faults = (self.faults + 1) & _MASK
        elif level:
            # A transfer that fails may have taken part of a frame: the chip then stays stopped.
            phase, self._phase = self._phase, _STOPPED
            if phase == _STARTED:
                # The first frame after a change of mode is not to be trusted.
                self._i2c.readfrom_mem_into(self._address, self.DATA_REGISTER, self._views[1])
                level -= 1
                lag_ms = self._catch_up(level)
            if _ROW_WORDS * level > len(rows):
                # A backlog says little about the present, and would feed the fit into itself.
                level, lag_ms = len(rows) // _ROW_WORDS, 0
            self._steer(lag_ms, level)
            self._transfer(rows, level)
            self._phase = _SAMPLING

    def _transfer(self, rows: "array[int]", count: int) -> None:
        while count > 0:
            burst = count if count < _BURST else _BURST
            self._i2c.readfrom_mem_into(self._address, self.DATA_REGISTER, self._views[burst])
            _unpack(self._views[burst], burst, rows, self._state)
            count -= burst

    def _lag_ms(self, level: int) -> int:
        """How far the sample clock is behind the board's, with `level` frames still to be read.

        On average the newest of them is half a period old.
        """
        behind_ms = (self._clock() - self._state[_T_MS]) & _MASK
        if behind_ms > _MASK - 2 * _ADRIFT_MS:
            behind_ms -= _MASK + 1
        return behind_ms - ((2 * level + 1) * (self._period_ms_q16 >> 9) >> 8)

    def _catch_up(self, level: int) -> int:
        """Jump the sample clock over what was lost, never backwards. Returns the lag left."""
        lag_ms = self._lag_ms(level)
        if lag_ms < 0:
            return lag_ms
        self._state[_T_MS] = (self._state[_T_MS] + lag_ms) & _MASK
        return 0

    def _steer(self, lag_ms: int, count: int) -> None:
        """Fit the chip's period to the board's clock, and close the lag over the coming samples.

        These are the gains of a least-squares line through the last `_memory` samples. That
        grows at half their pace, so that the nominal rate is soon forgotten.
        """
        if self._memory < _MEMORY:
            self._memory += count + 1 >> 1
        slope_q16 = (lag_ms << 16) // self._memory
        period = self._period_ms_q16 + 6 * slope_q16 * count // self._memory
        if 800 << 16 < period * self.rate_hz < 1250 << 16:  # no oscillator is further off
            self._period_ms_q16 = period
        step = self._period_ms_q16 + 4 * slope_q16
        self._state[_STEP_MS_Q16] = step if step > 0 else 0
