"""The layout of an .mpy file of version 6.3, as far as it takes to replace a function's code."""

import io
from collections.abc import Callable

_HEADER_BYTES = 4
_STR, _BYTES, _INT, _FLOAT, _COMPLEX, _TUPLE = range(5, 11)  # earlier kinds of object have no data
_VIPER = 2
_TRAILING_NUMBERS = (0, 1, 1, 3)  # after bytecode, native code, viper and assembler
_HAS_CHILDREN = 4


def map_viper_code(mpy: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """`mpy`, as mpy-cross wrote it, with each viper function's code passed through `change`."""
    file = io.BytesIO(mpy)
    file.seek(_HEADER_BYTES)
    names, objects = _read_number(file), _read_number(file)
    for _ in range(names):
        size = _read_number(file)
        if not size & 1:  # odd ones index the firmware's own names
            file.read((size >> 1) + 1)
    for _ in range(objects):
        _skip_object(file)
    return mpy[: file.tell()] + _map_function(file, change)


def _map_function(file: io.BytesIO, change: Callable[[bytes], bytes]) -> bytes:
    size, flags = divmod(_read_number(file), 8)
    code = change(file.read(size)) if flags & 3 == _VIPER else file.read(size)
    result = _number(len(code) << 3 | flags) + code
    for _ in range(_TRAILING_NUMBERS[flags & 3]):
        result += _number(_read_number(file))
    if flags & _HAS_CHILDREN:
        children = _read_number(file)
        result += _number(children) + b"".join(_map_function(file, change) for _ in range(children))
    return result


def _skip_object(file: io.BytesIO) -> None:
    kind = file.read(1)[0]
    if kind in (_STR, _BYTES):
        file.read(_read_number(file) + 1)
    elif kind in (_INT, _FLOAT, _COMPLEX):
        file.read(_read_number(file))
    elif kind == _TUPLE:
        for _ in range(_read_number(file)):
            _skip_object(file)


def _read_number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = (value | byte & 0x7F) << 7
    return value | byte


def _number(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.insert(0, value & 0x7F | 0x80)
    return bytes(groups)
