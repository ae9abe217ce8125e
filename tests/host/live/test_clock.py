import numpy as np
import pytest

from nextbeat_host.live.clock import ClockFit

UNIX_S = 1_800_000_000.0


def arrivals(board_s, drift_ppm, seed=1):
    """True host times, and arrivals that wait for a 50 Hz sample, USB and a busy host."""
    rng = np.random.default_rng(seed)
    true_s = UNIX_S + board_s / (1 + drift_ppm / 1e6)
    busy_s = rng.exponential(0.2, len(board_s)) * (rng.random(len(board_s)) < 0.1)
    return true_s, np.maximum.accumulate(true_s + rng.uniform(0.001, 0.021, len(board_s)) + busy_s)


@pytest.mark.parametrize("drift_ppm", [-300, 0, 80, 20_000])
def test_offset_and_drift_are_found_under_one_sided_delay(drift_ppm):
    board_s = np.arange(100.0, 700.0)
    true_s, arrived_s = arrivals(board_s, drift_ppm)
    fit, errors_s = ClockFit(), []
    for made_s, host_s, truth_s in zip(board_s, arrived_s, true_s, strict=True):
        fit.add(made_s, host_s)
        errors_s.append(abs(fit.to_host(made_s) - truth_s))
        assert made_s >= 160 or fit.drift_ppm is None
    assert max(errors_s[10:]) < 0.025
    assert max(errors_s[120:]) < 0.005
    assert fit.drift_ppm == pytest.approx(drift_ppm, abs=5)


def test_a_host_that_read_nothing_for_a_while_is_not_misled():
    board_s = np.arange(200.0)
    true_s, arrived_s = arrivals(board_s, 0)
    arrived_s[100:130] = arrived_s[130]
    fit = ClockFit()
    for made_s, host_s, truth_s in zip(board_s, arrived_s, true_s, strict=True):
        fit.add(made_s, host_s)
        assert made_s < 60 or fit.to_host(made_s) == pytest.approx(truth_s, abs=0.01)


@pytest.mark.parametrize("jump_s", [-3600, -2, 2, 40])
def test_a_clock_that_stood_still_is_followed(jump_s):
    board_s = np.arange(200.0)
    true_s, arrived_s = arrivals(board_s, 0)
    if jump_s > 0:  # the board's did
        true_s[100:] += jump_s
        arrived_s[100:] += jump_s
    else:  # the host's did, asleep
        board_s[100:] -= jump_s
    fit = ClockFit()
    for place, (made_s, host_s) in enumerate(zip(board_s, arrived_s, strict=True)):
        fit.add(made_s, host_s)
        assert place < 115 or fit.to_host(made_s + 1) == pytest.approx(true_s[place] + 1, abs=0.03)
