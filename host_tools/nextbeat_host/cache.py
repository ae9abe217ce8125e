"""Where fetched firmware is kept."""

import os
import subprocess
import sys
from pathlib import Path

_DOWNLOAD_TIMEOUT_S = 300


def cache_folder() -> Path:
    """This user's cache for nextbeat. It may not exist yet."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nextbeat"


def download_wheel(requirement: str, folder: str) -> Path:
    """Put a wheel into an empty `folder`, without installing it. Raises SubprocessError."""
    pip = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"]
    command = [*pip, "--dest", folder, requirement]
    subprocess.run(command, capture_output=True, check=True, timeout=_DOWNLOAD_TIMEOUT_S)
    return next(Path(folder).glob("*.whl"))
