"""The self-test, with MicroPython's unix port as the board."""

import ast
import re
import sys
import types

import pytest

from nextbeat import records
from nextbeat_device import selftest
from nextbeat_host import firmware
from nextbeat_host.deploy import deployment
from nextbeat_host.deploy.checks import SelfTestError, check_answers
from nextbeat_host.deploy.deployment import modules_for, selftest_parts
from nextbeat_host.errors import BoardLostError, UnavailableError
from nextbeat_host.firmware.sources import source_paths
from nextbeat_host.link import BoardError, Decoder
from nextbeat_host.sensors import ANALOG, I2C_DRIVERS
from support import words
from support.picos import unix_micropython

CHECK = "from nextbeat_device import selftest\nselftest.check()"


def repl(folder, target):
    def run(code, timeout_s):
        printed = unix_micropython(code, folder, target)
        if "Traceback" in printed:
            raise BoardError(printed)
        return printed

    return types.SimpleNamespace(run=run)


def damage(monkeypatch, file, right, wrong):
    compile_source = firmware.compiler.compile_source

    def miscompile(source, name, *rest):
        return compile_source(source.replace(right, wrong) if name == file else source, name, *rest)

    monkeypatch.setattr(firmware.compiler, "compile_source", miscompile)


def kernels_left_out(modules, parts):
    called = set()
    sys.setprofile(lambda frame, *_: called.add((frame.f_code.co_filename, frame.f_code.co_name)))
    try:
        for part in parts:
            selftest.answer(part)
    finally:
        sys.setprofile(None)
    paths = source_paths()
    return [
        f"{module}.{node.name}"
        for module in modules
        for node in ast.walk(ast.parse(paths[module][0].read_bytes()))
        if "micropython.viper" in map(ast.unparse, getattr(node, "decorator_list", ()))
        and node.name != "_can_store"  # which runs at import
        and (str(paths[module][0]), node.name) not in called
    ]


@pytest.mark.parametrize("sensor", [*I2C_DRIVERS, ANALOG, "mpu6050,max30102"])
def test_it_runs_every_kernel_that_is_deployed(sensor):
    names = sensor.split(",")
    left_out = kernels_left_out(modules_for(*names, alarm=True), selftest_parts(*names, alarm=True))
    for_a_camera = {"nextbeat._colours.update", "nextbeat._colours._correlate"}
    assert set(left_out) <= for_a_camera


def test_as_a_whole_it_runs_every_kernel_but_those_of_replay_and_bench():
    modules = [name for name in firmware.all_modules() if not re.search(r"\.(bench|feed)", name)]
    assert kernels_left_out(modules, selftest.PARTS) == []


@pytest.mark.parametrize("part", ["steps", "pulse", "camera"])
def test_its_rhythm_is_counted_through_a_change_of_pace(part, monkeypatch):
    sent = bytearray()
    monkeypatch.setattr(selftest._Digest, "write", lambda _, line, size: sent.extend(line[:size]))
    selftest.answer(part)
    last = {message.record[0]: message.record for message in Decoder().feed(bytes(sent))}
    assert last.keys() >= {records.CHANGE, records.GAP}
    assert last[records.BEAT][words.BEAT_COUNT] == pytest.approx(34, abs=3)


def test_its_faults_raise_each_kind_of_alarm(monkeypatch):
    causes = []
    monkeypatch.setattr(selftest._Digest, "add", lambda _, record, *__: causes.append(record[2]))
    selftest.answer("alarm")
    assert causes == [2, 3, 1] * 2


@pytest.mark.parametrize("target", [firmware.PICO, firmware.BYTECODE])
def test_both_builds_pass_it_with_a_host_and_without(target, tmp_path):
    check_answers(repl(tmp_path, target), selftest_parts("lis3dh", alarm=True))
    assert unix_micropython(CHECK, tmp_path, target) == "nextbeat's self-test passed\n"


@pytest.mark.parametrize(
    ("file", "right", "wrong", "part"),
    [
        ("step_detector", " >> ", " >> 1 + ", "steps"),
        ("adwin", " >> ", " >> 1 + ", "steps"),
        ("recorder", "change * 2", "change * 3", "steps"),
        ("alarm", "motion == 0", "motion == 1", "alarm"),
        ("fifo", "^ sign) - sign", "^ sign)", "lis3dh"),
        ("_checks", "pair[1] = 7", "pair[1] = int(pair)", "steps"),
    ],
)
def test_a_miscompiled_kernel_fails_it(tmp_path, monkeypatch, file, right, wrong, part):
    damage(monkeypatch, file, right, wrong)
    with pytest.raises(SelfTestError, match=f"the self-test failed in {part}"):
        check_answers(repl(tmp_path, firmware.PICO), selftest_parts("lis3dh", alarm=True))
    assert f"self-test failed in {part}" in unix_micropython(CHECK, tmp_path, firmware.PICO)


def test_an_allocation_fails_it(tmp_path, monkeypatch):
    damage(monkeypatch, "loop", "        if count:\n", "        if [count][0]:\n")
    with pytest.raises(SelfTestError, match=r"failed in steps .* heap is locked"):
        check_answers(repl(tmp_path, firmware.PICO), ["steps"])


def test_a_board_that_it_leaves_hung_is_given_the_cure():
    def hang(*_):
        raise BoardLostError("stopped answering")

    def knock():
        raise UnavailableError("no MicroPython answers")

    board = types.SimpleNamespace(run=hang, enter=knock)
    with pytest.raises(SelfTestError) as failure:
        check_answers(board, ["steps"])
    with pytest.raises(SelfTestError, match="reset the board, and deploy with --bytecode"):
        deployment._recover(board, failure.value)
