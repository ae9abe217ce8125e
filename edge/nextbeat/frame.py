"""A camera's frame buffer reduced to its mean red, green and blue."""

from nextbeat._viper import const, micropython, ptr8, ptr32

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

RGB888 = const(0)
BGR888 = const(1)
RGB565 = const(2)  # low byte first
RGB565_SWAPPED = const(3)  # high byte first
GREY = const(4)

_PIXEL_BYTES = b"\x03\x03\x02\x02\x01"
_MOST_PIXELS = const(1 << 21)  # whose sum stays a small integer

# `means` holds these on the way into the kernel, which keeps the caller's frame off the heap.
_PIXELS = const(0)
_STEP = const(1)
_BYTES = const(2)
# And these on the way out.
_RED = const(0)
_GREEN = const(1)
_BLUE = const(2)


def frame_means(
    frame: "bytes | bytearray | memoryview", pixel_format: int, means: "array[int]", step: int = 1
) -> None:
    """Write the mean red, green and blue of every `step`-th pixel, times 256, to `means[0:3]`.

    `frame` is a buffer of bytes, and `means` an `array("i")`. A pulse is smaller than one level,
    hence the fraction. The step grows as needed to read at most 2^21 pixels. Does not allocate.

    >>> from array import array
    >>> means = array("i", [0, 0, 0])
    >>> frame_means(bytes([200, 10, 0, 201, 10, 0]), RGB888, means)
    >>> [mean / 256 for mean in means]
    [200.5, 10.0, 0.0]
    """
    if not RGB888 <= pixel_format <= GREY:
        raise ValueError("pixel_format must be from RGB888 (0) to GREY (4)")
    if step < 1 or len(means) < 3 or len(frame) < _PIXEL_BYTES[pixel_format]:
        raise ValueError("step must be 1 or more, means hold 3 values and frame a pixel")
    means[_PIXELS] = len(frame) // _PIXEL_BYTES[pixel_format]
    means[_STEP] = min(max(step, (means[_PIXELS] - 1) // _MOST_PIXELS + 1), means[_PIXELS])
    means[_BYTES] = _PIXEL_BYTES[pixel_format]
    _average(frame, pixel_format, means)


@micropython.viper
def _average(frame: ptr8, pixel_format: int, means: ptr32) -> object:
    at = red = green = blue = 0
    count = (means[_PIXELS] - 1) // means[_STEP] + 1
    stride = means[_STEP] * means[_BYTES]
    end = count * stride
    if pixel_format == GREY:
        while at < end:
            red += frame[at]
            at += stride
        green = blue = red
    elif pixel_format >= RGB565:
        high = 1 if pixel_format == RGB565 else 0
        while at < end:
            pixel = frame[at + high] << 8 | frame[at + 1 - high]
            red += pixel >> 8 & 0xF8
            green += pixel >> 3 & 0xFC
            blue += pixel << 3 & 0xF8
            at += stride
    else:
        while at < end:
            red += frame[at]
            green += frame[at + 1]
            blue += frame[at + 2]
            at += stride
    means[_RED] = blue if pixel_format == BGR888 else red
    means[_GREEN] = green
    means[_BLUE] = red if pixel_format == BGR888 else blue
    for channel in range(3):
        total = means[channel]
        means[channel] = (total // count << 8) + (total % count << 8) // count
    return None
