"""The README's picture: the report of a simulated run, as Chromium shows it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.results import output_path
from nextbeat_host.errors import require
from nextbeat_host.replay import replay, settings_for
from nextbeat_host.replay.truth import Truth
from nextbeat_host.report import Run, write_report
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import simulated

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars"
)


def find_browser() -> str | None:
    """$CHROMIUM, or the first of BROWSERS on the path."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)


def open_in_browser(browser: str, page: Path, *options: str) -> subprocess.CompletedProcess[str]:
    """Load a page in a new profile, without a window."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium will not sandbox root
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        words = [browser, *_QUIET.split(), f"--user-data-dir={profile}", *options]
        words += ["--no-sandbox"] * is_root + [page.absolute().as_uri()]
        return subprocess.run(words, capture_output=True, encoding="utf-8", check=True, timeout=180)


def main() -> None:
    browser = find_browser() or sys.exit("this needs Chromium: install it, or set $CHROMIUM")
    trace, _, beats_s = simulated.run()
    with open_runtime("python") as runtime:
        records = list(replay(trace, runtime))
    true_rates = Truth("the simulation", *Truth("", beats_s).rates())
    run = Run(trace, settings_for(trace), records, truth=true_rates)
    page, picture = output_path("replay.html"), output_path("replay.png")
    write_report(page, [run])
    open_in_browser(browser, page, f"--screenshot={picture}", "--window-size=1020,976")
    with require("PIL.Image", "plot").open(picture) as screenshot:
        small = screenshot.convert("RGB").quantize(256, kmeans=1)
    small.save(picture, optimize=True)
    print(picture)


if __name__ == "__main__":
    main()
