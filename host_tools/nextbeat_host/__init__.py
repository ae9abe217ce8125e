"""The desktop side: traces, runtimes, the reference, comparison, reports and analyses.

`steps` and `pulse` do in one call what `nextbeat replay` does. They are imported when first named,
so that the command line starts without numpy.
"""

from nextbeat import __version__

__all__ = ["Result", "__version__", "pulse", "steps"]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nextbeat_host.one_call import Result, pulse, steps


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from nextbeat_host import one_call

    return getattr(one_call, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
