"""The self-test, with MicroPython's unix port as the board."""

import types

import pytest

from nextbeat_device import selftest
from nextbeat_host import firmware
from nextbeat_host.deploy.checks import check_answers
from nextbeat_host.errors import UnavailableError
from support.picos import unix_micropython

SENSORS = [("steps", 3, 8192), ("steps", 3, 8000), ("pulse", 1, 0)]


def repl(folder, target):
    return types.SimpleNamespace(run=lambda code, _: unix_micropython(code, folder, target))


@pytest.mark.parametrize("sensor", SENSORS)
def test_its_signal_is_counted_and_both_builds_pass(sensor, tmp_path):
    assert selftest.BEATS - 3 <= selftest.answers(*sensor)[0] <= selftest.BEATS
    for target in (firmware.PICO, firmware.BYTECODE):
        check_answers(repl(tmp_path, target), *sensor)


def test_a_miscompiled_kernel_fails_it(tmp_path, monkeypatch):
    compile_source = firmware.compiler.compile_source

    def miscompile(source, name, target):
        damaged = source.replace(" >> ", " >> 1 + ") if "detector" in name else source
        return compile_source(damaged, name, target)

    monkeypatch.setattr(firmware.compiler, "compile_source", miscompile)
    with pytest.raises(UnavailableError, match=r"the self-test failed .* --bytecode"):
        check_answers(repl(tmp_path, firmware.PICO), *SENSORS[0])
