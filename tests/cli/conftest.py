import json

import pytest

from garchzoo.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a new folder and check its exit code. It returns the JSON, or else what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main([*line.split(), *["--quiet"] * (line != "models --json")]) == code
        shown = capsys.readouterr()
        if "--json" not in line or code == 2:
            return shown
        return json.loads(shown.out, parse_constant=pytest.fail)

    return run
