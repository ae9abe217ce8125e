"""Link one program out of the device's modules, so that it holds little of a board's heap.

The result is two modules. The resident one has what the program needs once it is running. The
set-up one lends the classes their constructors and other methods, until its `unload()` is called.
A running function that imports device code brings it back.
"""

from nextbeat_host.firmware.linker.merging import SETUP_MODULE, LinkError
from nextbeat_host.firmware.linker.program import RESIDENT_MODULE, link

__all__ = ["RESIDENT_MODULE", "SETUP_MODULE", "LinkError", "link"]
