"""The linker on small programs, with CPython running what it makes."""

import ast
import importlib
import sys
import textwrap

import pytest

from nextbeat_host.firmware import linker
from nextbeat_host.firmware.linker.naming import FIRMWARE_WORDS
from support.picos import new_pico

ENTRY = "from kit.top import Top\ndef load():\n    return Top(3)\n"


@pytest.fixture
def link(tmp_path, monkeypatch):
    """Links `kit.top` and others. Gives the set-up module and the text of the resident one."""

    def link(**modules):
        sources = {f"kit.{name}": text and textwrap.dedent(text) for name, text in modules.items()}
        linked = linker.link(ENTRY, {"kit": "", **sources}, ["run"], viper=False)
        for name, text in linked.items():
            (tmp_path / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module(linker.SETUP_MODULE), linked[linker.RESIDENT_MODULE]

    yield link
    for name in (linker.SETUP_MODULE, linker.RESIDENT_MODULE):
        sys.modules.pop(name, None)


def started(setup):
    program = setup.load()
    setup.unload()
    assert linker.SETUP_MODULE not in sys.modules
    return program


def test_names_keep_their_meanings_across_modules_and_scopes(link):
    setup, resident = link(
        other="""
            LIMIT = const(-2)
            TABLE = (1, 2)
            def helper(acos):
                return acos + TABLE[0]
        """,
        top="""
            from math import floor
            from kit import other
            from kit.other import LIMIT, helper as far
            TABLE = (10, 20)
            def helper(value, *, scale=LIMIT):
                return value * scale
            class Top:
                def __init__(self, size):
                    self._size = size
                def run(self):
                    LIMIT = 7
                    squares = [TABLE * TABLE for TABLE in TABLE]
                    near = helper(self._size, scale=2), helper(1)
                    return LIMIT, other.LIMIT**2, squares, near, far(5), other.TABLE, floor(1.5)
        """,
    )
    assert started(setup).run() == (7, 4, [100, 400], (6, -2), 6, (1, 2), 1)
    assert "_size" not in resident and "const" not in resident


def test_set_up_is_unloaded_and_unused_code_left_out(link):
    setup, resident = link(
        top="""
            def check(size):
                assert size > 0
            def never():
                return eval("1")
            class Base:
                def __init__(self, size):
                    self.size = size
                def spare(self):
                    return never()
            class Stranger:
                def _prepare(self):
                    return 1
                def go(self):
                    return self._prepare()
            class Top(Base):
                def __init__(self, size):
                    super().__init__(size + 1)
                    self._prepare()
                def _prepare(self):
                    check(self.size)
                    self.stranger = Stranger()
                def run(self):
                    return self.size + self.stranger.go()
        """
    )
    assert not hasattr(setup, "never") and not hasattr(setup.Base, "spare")
    program = started(setup)
    assert program.run() == 5
    assert not hasattr(program, "_prepare")
    assert "check" not in resident and "__init__" not in resident


def test_whatever_may_be_called_later_stays(link):
    setup, _ = link(
        top="""
            def stored(top):
                return top.by_function()
            class Late:
                def __init__(self):
                    self.value = 6
            class Top:
                def __init__(self, size):
                    self._calls = [stored, self.bound, self._closure()]
                def _closure(self):
                    return lambda _: self.by_closure()
                def by_function(self): return 1
                def bound(self, _): return self.by_method()
                def by_method(self): return 2
                def by_closure(self): return 3
                def by_string(self): return 4
                def __len__(self): return 5
                def run(self):
                    called = [call(self) for call in self._calls]
                    return [*called, getattr(self, "by_string")(), len(self), Late().value]
        """
    )
    assert started(setup).run() == [1, 2, 3, 4, 5, 6]


def test_an_import_in_a_running_function_brings_the_set_up_back(link):
    setup, resident = link(
        extra="""
            class Extra:
                def double(self, value):
                    return 2 * value
        """,
        top="""
            class Top:
                def __init__(self, size):
                    self._build(size)
                def _build(self, size):
                    self.size = size
                def run(self):
                    from kit.extra import Extra
                    self._build(Extra().double(self.size))
                    return self.size
        """,
    )
    program = started(setup)
    assert "def _build" not in resident and "def double" not in resident
    assert [program.run(), program.run()] == [6, 12]


def test_a_module_that_was_left_out_is_named_when_it_is_wanted(link):
    setup, _ = link(
        absent=None,
        top="from kit import absent\nclass Top:\n def __init__(self, _):\n  absent.Thing()",
    )
    with pytest.raises(ImportError, match=r"kit\.absent was not deployed"):
        setup.load()


def test_a_tuple_assignment_gains_no_brackets(link):
    """With them, MicroPython would allocate."""
    source = "class Top:\n def run(self):\n  a, self.b = 1, 2\n  c = (a,)\n  return c"
    _, resident = link(top=source)
    assert "a, self.b = 1, 2" in resident and "c = (a,)" in resident


@pytest.mark.parametrize(
    ("before", "body"),
    [
        ("count = []", "global count"),
        ("", "getattr(self, self.name)"),
        ("", "self.__dict__"),
        ("", "eval('1')"),
        ("", "__import__(self.name)"),
        ("", "import kit.other"),
        ("from kit import other", "print(other)"),
        ("from kit import other", "other.TABLE = 1"),
        ("from kit.other import *", "pass"),
        ("from kit.other import missing", "pass"),
        ("print('on import')", "pass"),
        ("class Odd(dict): pass", "Odd()"),
        ("class Odd:\n a = 1\n b = a", "Odd()"),
    ],
)
def test_what_cannot_be_followed_is_refused(link, before, body):
    with pytest.raises(linker.LinkError):
        link(other="TABLE = ()", top=f"{before}\nclass Top:\n def run(self):\n  {body}")


def test_the_picos_firmware_holds_every_spare_word():
    script = f"""
import micropython
for word in {" ".join(FIRMWARE_WORDS)!r}.split() + "not-in-the-firmware".split():
    hasattr(micropython, word)
micropython.qstr_info(1)
"""
    assert len(set(FIRMWARE_WORDS)) == len(FIRMWARE_WORDS)
    assert all(isinstance(ast.parse(word).body[0].value, ast.Name) for word in FIRMWARE_WORDS)
    added = {line[2:-1] for line in new_pico().execute(script).splitlines()}
    assert "not-in-the-firmware" in added and not added & set(FIRMWARE_WORDS)
