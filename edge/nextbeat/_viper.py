"""What a kernel needs in order to run unchanged as viper, as bytecode and on CPython.

MicroPython's compiler knows `@micropython.viper`, `const` and the pointer casts by their spelling
and never looks at these stand-ins.
"""


def _same(value: object) -> object:
    return value


class micropython:
    viper = staticmethod(_same)


const = ptr8 = ptr16 = ptr32 = _same
