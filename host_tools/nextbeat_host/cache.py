"""Where fetched firmware is kept."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """This user's cache for nextbeat. It may not exist yet."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nextbeat"
