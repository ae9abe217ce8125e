"""The steps of a deploy, in an order that can be cut anywhere and run again."""

import json
from collections.abc import Callable
from dataclasses import replace

from nextbeat_device import boot, selftest
from nextbeat_host import firmware
from nextbeat_host.deploy import checks, files
from nextbeat_host.deploy.board import Board, describe
from nextbeat_host.deploy.finding import find_sensors
from nextbeat_host.deploy.request import (
    Request,
    board_settings,
    completed,
    each_sensor,
    stored_request,
)
from nextbeat_host.errors import BoardLostError, InputError, UnavailableError
from nextbeat_host.link import RawRepl, open_port
from nextbeat_host.sensors import signal_of

_PIPELINES = {
    "steps": "nextbeat.pedometer",
    "pulse": "nextbeat.pulse_monitor",
    "both": "nextbeat_device.boot_both",
}

Report = Callable[[str], None]


def modules_for(*sensors: str, alarm: bool = False, plotter: bool = False) -> list[str]:
    """The modules that a board with these sensors is given."""
    return firmware.import_closure(
        "nextbeat_device.boot",
        "nextbeat_device.selftest",
        *(f"nextbeat_device.sensors.{sensor}" for sensor in sensors),
        _PIPELINES[signal_of(*sensors)],
        *(["nextbeat.alarm"] if alarm else []),
        *(["nextbeat_device.plotter"] if plotter else []),
    )


def selftest_parts(*sensors: str, alarm: bool = False) -> list[str]:
    """Those that run the kernels of these modules."""
    wanted = (signal_of(*sensors), *sensors, "alarm" if alarm else None)
    return [part for part in selftest.PARTS if part in wanted]


def deploy(port: str, request: Request, report: Report, progress: Report) -> Request:
    """Deploy, telling `report` of each step and `progress` of each file. Returns what was deployed.

    A sensor that was named and does not answer is an error, raised once all is installed.
    """
    # One connection throughout: closing it may reset the board.
    with open_port(port) as serial, RawRepl(serial) as repl:
        board = describe(repl)
        target = replace(board.target, arch=None) if request.bytecode else board.target
        report(f"{board.machine}, MicroPython {board.version}: {target}")
        try:
            checks.check_heap(board)
            _refuse_own_main(board, request)
            stored = _stored(board, request, report)
            pins, troubles = find_sensors(repl, board, request, stored, report)
            request = completed(request, stored, tuple(pins))
            alarm = request.loop.get("alarm", False)
            present = files.survey(repl, board.lib)
            # What an earlier install left is renewed too, so that no program mixes two versions.
            modules = firmware.import_closure(
                *modules_for(*pins, alarm=alarm, plotter=request.plotter),
                *files.installed_modules(board.lib, present),
            )
            built = firmware.build(target, modules)
        except (InputError, UnavailableError):
            repl.restart()  # nothing has changed, so let the board get on with what it ran
            raise

        if board.main in files.MAINS:
            files.remove(repl, ["main.py"])
        files.install(repl, board.lib, built, report, progress)
        try:
            checks.check_answers(repl, selftest_parts(*pins, alarm=alarm))
        except checks.SelfTestError as error:
            if target.arch is None:
                raise
            _recover(repl, error)
            report(f"{error.cause}; falling back to bytecode, which is slower")
            built = firmware.build(replace(target, arch=None), modules)
            files.install(repl, board.lib, built, report, progress)
            checks.check_answers(repl, selftest_parts(*pins, alarm=alarm))
        report("self-test passed")

        settings = board_settings(request, pins)
        for sensor, part in zip(pins, each_sensor(settings), strict=True):
            if sensor not in troubles:
                report(f"{sensor} delivers {checks.check_sensor(repl, part)} samples a second")
        files.write(repl, boot.SETTINGS_FILE, json.dumps(settings).encode() + b"\n")
        files.remove_linked_program(repl, board, present)
        _start(repl, board, request, report)
    if troubles:
        awaited = "waits for its sensor" if troubles.keys() == pins.keys() else "runs on one sensor"
        raise UnavailableError(
            f"nextbeat is installed and {awaited}, but {'; and '.join(troubles.values())}"
        )
    return request


def _refuse_own_main(board: Board, request: Request) -> None:
    if files.has_own_main(board) and not (request.force or request.keep_main):
        raise InputError(
            "the board has a main.py of your own: give --force to rename it and start nextbeat "
            "at boot, or --keep-main to install beside it"
        )


def _stored(board: Board, request: Request, report: Report) -> Request:
    """What the last deploy was asked, or an empty request."""
    if request.fresh or not board.settings:
        return Request()
    stored = stored_request(board.settings)
    sensors = " and ".join(stored.sensors)
    report(f"keeping the settings for {sensors} that are not given (--fresh forgets them)")
    return replace(stored, plotter=board.main in files.PLOTTER_MAINS)


def _recover(repl: RawRepl, failure: checks.SelfTestError) -> None:
    """Bad machine code may have crashed the board, or written anywhere in its memory."""
    try:
        repl.enter()
    except (BoardLostError, UnavailableError):
        raise failure from None


def _start(repl: RawRepl, board: Board, request: Request, report: Report) -> None:
    if files.has_own_main(board) and not request.keep_main:
        report(f"your main.py is now {files.set_main_aside(repl, board)}")
    writes_main = board.main in files.MAINS or not request.keep_main
    if writes_main:
        files.write(repl, "main.py", files.PLOTTER_MAIN if request.plotter else files.LIBRARY_MAIN)
    repl.restart(await_line=writes_main)
