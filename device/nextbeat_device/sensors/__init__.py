"""Sensor drivers, a module each, so that a board loads only its own.

A sensor has `name`, `signal`, `channels`, `counts_per_g`, `rate_hz`, `poll_ms` and a counter
`faults`. `read(rows)` fills an `array("i")` with rows of `t_ms, a, b, c` and returns how many. It
neither raises nor allocates. `t_ms` is the board's `ticks_ms()` wrapped at 2^29, and samples that
were lost show as a jump in it.
"""
