"""Let a board import modules from its RAM, so that its flash is neither read nor written."""

import base64
from collections.abc import Mapping

from nextbeat_host.link.repl import RawRepl

_PIECE_BYTES = 192  # 256 in base 64, which never holds a Ctrl-C

# Runs on the board: a read-only filesystem over a dict, ahead of all else on the import path.
MOUNT = """
import binascii, io, os, sys
class Ram:
 files = {}
 def mount(self, *_): pass
 def umount(self): pass
 def stat(self, path):
  if path not in self.files:
   raise OSError(2)
  return (0x4000 if self.files[path] is None else 0x8000,) + (0,) * 9
 def open(self, path, mode):
  return io.BytesIO(self.files[path])
def add(name, data):
 while name:
  Ram.files["/" + name] = data
  name, data = name[:max(name.rfind("/"), 0)], None
def receive(name, size, piece):
 data = bytearray(size)
 for first in range(0, size, piece):
  sys.stdout.write("+")
  text = sys.stdin.buffer.read((min(piece, size - first) + 2) // 3 * 4)
  data[first:first + piece] = binascii.a2b_base64(text)
 add(name, bytes(data))
(getattr(os, "mount", None) or __import__("vfs").mount)(Ram(), "/nextbeat-ram")
sys.path.insert(0, "/nextbeat-ram")
for name in list(sys.modules):
 if name.startswith("nextbeat"):
  del sys.modules[name]
"""


def mount_modules(repl: RawRepl, files: Mapping[str, bytes]) -> None:
    """Make `files`, as `firmware.build` gives them, importable until the next reset.

    They hide any copy that is installed on the board. Call it again to add more.
    """
    if repl.run("print('Ram' in globals())").strip() != "True":
        repl.run(MOUNT)
    for name, contents in files.items():
        repl.start(f"receive({name!r}, {len(contents)}, {_PIECE_BYTES})")
        for first in range(0, len(contents), _PIECE_BYTES):
            repl.await_prompt(b"+")
            repl.write(base64.b64encode(contents[first : first + _PIECE_BYTES]))
        repl.finish()
