"""What a kernel needs in order to run unchanged as viper, as bytecode and on CPython.

MicroPython's compiler knows `@micropython.viper`, `const` and the pointer casts by their spelling
and never looks at these stand-ins. Viper refuses `-> None`, so a kernel without a result
returns `object`.
"""


def _same(value: object) -> object:
    return value


class micropython:
    viper = staticmethod(_same)


const = ptr8 = ptr16 = ptr32 = _same
