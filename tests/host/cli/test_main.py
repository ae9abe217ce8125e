import tomllib
from pathlib import Path

import pytest

import nextbeat
import nextbeat_host
from nextbeat_host.cli.main import main


def test_the_version_is_the_projects(capsys):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"nextbeat {project['version']}\n"
    assert nextbeat.__version__ == nextbeat_host.__version__ == project["version"]
