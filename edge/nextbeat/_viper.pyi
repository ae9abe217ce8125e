from collections.abc import Callable
from typing import Any, TypeVar

_Kernel = TypeVar("_Kernel", bound=Callable[..., object])

class micropython:
    @staticmethod
    def viper(kernel: _Kernel) -> _Kernel: ...

def const(value: int) -> int: ...

# Each is both a parameter's type and a cast.
ptr8: Any
ptr16: Any
ptr32: Any
