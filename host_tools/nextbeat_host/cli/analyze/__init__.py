"""`nextbeat analyze METHOD FILE`. A method's module is imported only when it is asked for."""

import argparse
import importlib
from pathlib import Path
from typing import Any

from nextbeat_host.analysis.plotting import check_picture_path
from nextbeat_host.cli.output import add_format_argument
from nextbeat_host.overwriting import refuse_overwriting

# Each names a module here with `add_arguments(parser)` and `run(args) -> exit status`.
METHODS = {
    "drift": "follow the level of a series, and report where it changes",
    "alarm": "report where a series has died, stuck or jumped for good",
    "segments": "cut a series, or a recording's pace, into steady stretches",
    "counts": "estimate the true rate of events from unreliable counters",
    "track": "put noisy positions in time order and smooth them",
}
_INPUTS = ("file", "labelled", "beacons")  # the options, of any method, that name a file to read


class _MethodParser(argparse.ArgumentParser):
    """Loads its method on first use, so that one method does not need another's extras."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self.get_default("run_method") is None:
            module = importlib.import_module(f"{__name__}.{self.get_default('analysis')}")
            module.add_arguments(self)
            self.set_defaults(run_method=module.run)
        return super().parse_known_args(args, namespace)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the methods, each with the options that all of them share."""
    methods = parser.add_subparsers(metavar="METHOD", required=True, parser_class=_MethodParser)
    for name, summary in METHODS.items():
        method = methods.add_parser(name, help=summary, description=summary)
        method.set_defaults(analysis=name)
        method.add_argument("file", metavar="FILE", help="a CSV file, or - for standard input")
        add_format_argument(method)
        method.add_argument("--plot", type=Path, metavar="FILE.png", help="also draw the result")


def run(args: argparse.Namespace) -> int:
    """Run the chosen method. A plot that cannot be written is refused before the work starts."""
    if args.plot is not None:
        check_picture_path(args.plot)
        refuse_overwriting(args.plot, map(vars(args).get, _INPUTS))
    status: int = args.run_method(args)
    return status
