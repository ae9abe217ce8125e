"""Any MicroPython at the far end of a serial port: a board, an emulated one, or a process."""

from collections.abc import Iterable, Iterator

from nextbeat_host import firmware
from nextbeat_host.errors import InputError
from nextbeat_host.link import BoardError, RawRepl, mount_modules
from nextbeat_host.link.samples import Block
from nextbeat_host.runtimes.exchange import Exchange
from nextbeat_host.runtimes.runtime import Record, in_order, pipeline_options
from nextbeat_host.settings import Settings

_PIPELINE_MODULES = {
    "steps": "nextbeat.pedometer",
    "pulse": "nextbeat.pulse_monitor",
    "both": "nextbeat_device.wearable_loop",
    "events": "nextbeat.event_monitor",
}
_ASK_MPY = "import sys\nprint(getattr(sys.implementation, '_mpy', 0))"


class BoardRuntime:
    """Builds the device's code for this MicroPython, runs it from RAM, and feeds it the trace.

    With `installed`, that very code is mounted there already. With `bytecode`, viper is not used
    even where there is an emitter. `tracker` is the dotted name of a class to give the pipelines
    in place of their own tracker.
    """

    def __init__(
        self,
        name: str,
        repl: RawRepl,
        *,
        installed: bool = False,
        bytecode: bool = False,
        tracker: str | None = None,
    ) -> None:
        self.name = name
        self.repl = repl
        mpy = int(repl.run(_ASK_MPY))
        self.target = firmware.Target.from_mpy(mpy & 0x3FF if bytecode else mpy)
        self._tracker = tracker
        self._loaded = set(firmware.all_modules() if installed else ())
        self._unfinished: Exchange | None = None

    def load(self, *modules: str, script: str = "") -> None:
        """Make `modules` importable there, with all that they and `script` import."""
        missing = set(firmware.import_closure(*modules, script=script)) - self._loaded
        if missing:
            mount_modules(self.repl, firmware.build(self.target, sorted(missing)))
            self._loaded |= missing

    def execute(self, script: str, timeout_s: float | None = None) -> str:
        """Run `script` there, with the device modules that it imports. Returns what it printed."""
        self._wind_up()
        self.load(script=script)
        return self.repl.run(script, timeout_s)

    def run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        """See `Runtime.run`."""
        self._wind_up()
        script = self._script(settings)
        watcher = ["nextbeat.alarm"] if settings.alarm else []
        self.load(_PIPELINE_MODULES[settings.signal], *watcher, script=script)
        self.repl.start(script)
        self._unfinished = exchange = Exchange(self.repl, settings, blocks)
        try:
            yield from in_order(exchange.records(), settings.signal)
        except BoardError as error:
            _, refused, cause = error.traceback.rpartition("\nValueError: ")
            raise (InputError(cause.strip()) if refused else error) from None

    def _script(self, settings: Settings) -> str:
        lines = ["from nextbeat_device.feed import replay"]
        options = [f"{name}={value!r}" for name, value in pipeline_options(settings).items()]
        options.append(f"alarm={settings.alarm}")
        if self._tracker is not None:
            module, _, tracker = self._tracker.rpartition(".")
            lines.append(f"from {module} import {tracker}")
            options.append(f"tracker={tracker}")
        return "\n".join([*lines, f"replay({', '.join(options)})"])

    def _wind_up(self) -> None:
        """End a replay that was left half done."""
        if self._unfinished is not None:
            exchange, self._unfinished = self._unfinished, None
            exchange.abandon()
