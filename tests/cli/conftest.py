import shlex

import pytest

from crmcore.cli import main


@pytest.fixture
def crmcore(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, checks its status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        capsys.readouterr()
        actual = main(shlex.split(line))
        printed = capsys.readouterr()
        assert actual == status, printed.err
        return printed

    return run
