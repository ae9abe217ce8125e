"""What a host can ask of a running loop. A board carries out one a second."""

from nextbeat_device.link import ATTENTION

WAKE = b"\0"  # no command, and nothing to a REPL: it tells a board that it has a listener
IDENTIFY = bytes([ATTENTION]) + b"I"
RESET_ALARM = bytes([ATTENTION]) + b"A"
RECORD = bytes([ATTENTION]) + b"R"
STOP_RECORDING = bytes([ATTENTION]) + b"S"
