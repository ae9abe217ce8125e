"""Many files, on all cores, with their results in the order given."""

import contextlib
import functools
import multiprocessing
import multiprocessing.connection
import os
import pickle
import signal
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nextbeat_host.errors import InputError, NextbeatError
from nextbeat_host.replay.single import replay, settings_for
from nextbeat_host.runtimes import RUNTIMES, Runtime, open_runtime
from nextbeat_host.settings import Settings
from nextbeat_host.traces import ReadOptions, Trace, open_trace

_WAIT_S = 0.5


@dataclass(frozen=True)
class Plan:
    """How each file is to be read and run."""

    runtime: str = "python"
    reading: ReadOptions = field(default_factory=ReadOptions)
    particles: int | None = None
    seed: int | None = None
    alarm: bool = False
    events: bool = False


@dataclass(frozen=True)
class Note:
    """A line for the user that is no result. After a failure, a file has nothing more."""

    text: str
    is_failure: bool = False


Item = dict[str, Any] | Note
Progress = Callable[[str], None]


class Job:
    """One file. It is opened when its trace is first wanted."""

    def __init__(self, path: str, plan: Plan) -> None:
        self.path = path
        self.plan = plan

    @functools.cached_property
    def trace(self) -> Trace:
        return open_trace(self.path, self.plan.reading)

    @property
    def settings(self) -> Settings:
        return settings_for(self.trace, self.plan.particles, self.plan.seed, self.plan.alarm)

    def run(self, runtime: Callable[[], Runtime], progress: Progress) -> Iterator[Item]:
        """The file's records and notes. Only a failure of the runtime itself is raised."""
        try:
            trace, settings = self.trace, self.settings
        except NextbeatError as error:
            yield Note(str(error), is_failure=True)
            return
        ready = runtime()
        yield Note(f"{trace.name}: {trace.understood}")
        try:
            yield from replay(
                trace,
                ready,
                settings,
                events=self.plan.events,
                progress=lambda done_s: progress(f"{trace.name}: {done_s:.0f} s replayed"),
            )
        except InputError as error:
            yield Note(str(error), is_failure=True)
        else:
            yield from (Note(f"{trace.name}: {warning}") for warning in trace.warnings)


def replay_files(
    paths: Sequence[str], plan: Plan, progress: Progress
) -> Generator[tuple[Job, Iterator[Item]], None, None]:
    """Each file's job and what it gives. Use up each one's items before asking for the next."""
    jobs = [Job(path, plan) for path in paths]
    workers = min(len(jobs), _cores())
    # A board serves one at a time, and a pipe can be read only by this process.
    if workers > 1 and plan.runtime in RUNTIMES and not any(map(_is_pipe, paths)):
        yield from _in_parallel(jobs, workers, progress)
        return
    with contextlib.ExitStack() as stack:
        runtime = functools.cache(lambda: stack.enter_context(open_runtime(plan.runtime)))
        for job in jobs:
            yield job, job.run(runtime, progress)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _is_pipe(path: str) -> bool:
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return path == "-" or path.startswith("/dev/") or is_special


def _in_parallel(
    jobs: Sequence[Job], workers: int, progress: Progress
) -> Generator[tuple[Job, Iterator[Item]], None, None]:
    """A process for each file, so that even a crash costs one file. Results wait on disk."""
    running: dict[int, multiprocessing.Process] = {}
    exit_codes: dict[int, int | None] = {}

    def keep_busy(folder: str) -> None:
        for number in [number for number in running if not running[number].is_alive()]:
            exit_codes[number] = running.pop(number).exitcode
        while len(running) < workers and (number := len(running) + len(exit_codes)) < len(jobs):
            arguments = (jobs[number], Path(folder, str(number)))
            process = multiprocessing.Process(target=_spool, args=arguments, daemon=True)
            process.start()
            running[number] = process

    with tempfile.TemporaryDirectory(prefix="nextbeat-") as folder:
        try:
            for number, job in enumerate(jobs):
                keep_busy(folder)
                while number not in exit_codes:
                    progress(f"{len(exit_codes)} of {len(jobs)} traces replayed")
                    sentinels = [process.sentinel for process in running.values()]
                    multiprocessing.connection.wait(sentinels, _WAIT_S)
                    keep_busy(folder)
                if exit_codes[number]:
                    cause = f"its process ended with status {exit_codes[number]}"
                    yield job, iter([Note(f"{job.path}: {cause}: replay it alone", True)])
                else:
                    yield job, _unspool(Path(folder, str(number)))
        finally:
            for process in running.values():
                process.terminate()
                process.join()


def _spool(job: Job, path: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # which then end their runtimes
    try:
        with path.open("wb") as spool, contextlib.ExitStack() as stack:
            try:
                for item in job.run(
                    lambda: stack.enter_context(open_runtime(job.plan.runtime)), lambda _: None
                ):
                    pickle.dump(item, spool)
            except NextbeatError as error:
                pickle.dump(error, spool)
    except OSError as error:  # as when the temporary folder is full
        sys.exit(f"nextbeat: {job.path}: {error.strerror}")


def _unspool(path: Path) -> Iterator[Item]:
    with path.open("rb") as spool:
        while spool.peek(1):
            item = pickle.load(spool)
            if isinstance(item, NextbeatError):
                raise item
            yield item
    path.unlink()
