from array import array

import numpy as np
import pytest

from nextbeat import frame
from support.runtimes import board

PIXELS = np.random.default_rng(1).integers(0, 256, (1001, 3), dtype=np.uint8)
KEPT = PIXELS & np.array([0xF8, 0xFC, 0xF8], dtype=np.uint8)
WORDS = KEPT.astype(int) @ [256, 8, 0] + KEPT[:, 2] // 8
FRAMES = {
    frame.RGB888: (PIXELS, PIXELS),
    frame.BGR888: (PIXELS[:, ::-1], PIXELS),
    frame.RGB565: (WORDS.astype("<u2"), KEPT),
    frame.RGB565_SWAPPED: (WORDS.astype(">u2"), KEPT),
    frame.GREY: (PIXELS[:, 0], PIXELS[:, [0, 0, 0]]),
}


def expected(pixel_format, step):
    return np.floor(256 * FRAMES[pixel_format][1][::step].mean(axis=0)).astype(int).tolist()


@pytest.mark.parametrize("step", [1, 7, 5000])
@pytest.mark.parametrize("pixel_format", FRAMES)
def test_the_means_are_numpys(pixel_format, step):
    means = array("i", [0, 0, 0])
    frame.frame_means(FRAMES[pixel_format][0].tobytes(), pixel_format, means, step)
    assert list(means) == expected(pixel_format, step)


@pytest.mark.parametrize("name", ["micropython", "ulab"])
def test_the_same_with_the_heap_locked(name):
    with board(name) as runtime:
        for pixel_format, (pixels, _) in FRAMES.items():
            printed = runtime.execute(f"""
import micropython
from array import array
from nextbeat.frame import frame_means
def reduce(pixels, means):
    micropython.heap_lock()
    frame_means(pixels, {pixel_format}, means, 3)
    micropython.heap_unlock()
    print(list(means))
reduce({pixels.tobytes()!r}, array("i", [0, 0, 0]))
""")
            assert printed.strip() == str(expected(pixel_format, 3))


@pytest.mark.parametrize("arguments", [(b"abc", 9, 3), (b"ab", 0, 3), (b"abc", 0, 2)])
def test_what_would_read_or_write_out_of_bounds_is_refused(arguments):
    pixels, pixel_format, room = arguments
    with pytest.raises(ValueError, match="must be"):
        frame.frame_means(pixels, pixel_format, array("i", [0] * room))
