"""The wheel holds all that the commands need."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]

# With no extra importable, as in a base install.
USE = """
import sys
for extra in ("scipy", "ruptures", "matplotlib", "rp2040py", "smbus2", "av"):
    sys.modules[extra] = None
import nextbeat, nextbeat_device, nextbeat_host
from nextbeat_host import firmware
from nextbeat_host.cli.main import main
assert all(p.__file__.startswith(sys.argv[1]) for p in (nextbeat, nextbeat_device, nextbeat_host))
assert "nextbeat_device/sensors/mpu6050.mpy" in firmware.build(firmware.BYTECODE)
assert main(["emulate"]) == 2
sys.exit(main(["demo", "--report", "demo.html"]))
"""


def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    assert len(list(site.glob("*/py.typed"))) == 3

    done = subprocess.run(
        [sys.executable, "-c", USE, str(site)],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "[emulator]" in done.stderr
    assert done.stdout.endswith("The report is demo.html\n")
