"""The self-test, with MicroPython's unix port as the board."""

import types

import pytest

from nextbeat_device import selftest
from nextbeat_host import firmware
from nextbeat_host.deploy.checks import check_answers
from nextbeat_host.deploy.deployment import lib_for
from nextbeat_host.deploy.files import LINKED_MAIN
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


def test_a_linked_program_is_tested_itself(tmp_path):
    def check(lib):
        firmware.write_tree(lib, tmp_path)
        check_answers(repl(tmp_path, firmware.BYTECODE), *SENSORS[0], linked=True)

    lib = lib_for(firmware.BYTECODE, "mpu6050", LINKED_MAIN)
    check(lib)
    damaged = lib["nextbeat_linked.mpy"].replace(b"beat    lock", b"bead    lock")
    with pytest.raises(UnavailableError, match="the self-test failed"):
        check({"nextbeat_linked.mpy": damaged})
