import pytest
from hypothesis import settings

from lgrow.cli import main

settings.register_profile("lgrow", derandomize=True, deadline=None, database=None)
settings.load_profile("lgrow")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def save(here):
    """Writes a file into the working folder, and gives its name."""

    def write(text, name="model.l"):
        (here / name).write_text(text, encoding="utf-8")
        return name

    return write


@pytest.fixture
def shell(here, capfd):
    """Runs a command line in this process: (status, standard output, standard error)."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit:
            status = exit.code
        return status, *capfd.readouterr()

    return run
