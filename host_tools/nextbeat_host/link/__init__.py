"""The host's end of the serial link: ports, the raw REPL and the protocol's decoder."""

from nextbeat_host.link.decoder import Decoder, Message
from nextbeat_host.link.ports import find_port, open_port
from nextbeat_host.link.ram_modules import mount_modules
from nextbeat_host.link.repl import BoardError, RawRepl
from nextbeat_host.link.stream_port import StreamPort

__all__ = [
    "BoardError",
    "Decoder",
    "Message",
    "RawRepl",
    "StreamPort",
    "find_port",
    "mount_modules",
    "open_port",
]
