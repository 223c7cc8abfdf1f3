import gc
from pathlib import Path

import pytest
from hypothesis import settings

from lgrow.cli import main
from lgrow.common.kernels import kernel

settings.register_profile("lgrow", derandomize=True, deadline=None, database=None)
settings.load_profile("lgrow")
gc.set_threshold(100_000)  # as the command does


class _BlankCanvas:
    def __init__(self, _figure):
        pass

    def print_svg(self, file):
        file.write('<g id="figure"></g></svg>')


@pytest.fixture(autouse=True)
def blank_charts(request):
    """A report's charts are built, but matplotlib renders them only in tests marked `rendered`.

    Rendering takes longer than growing a small tree. `blank_charts.undo()` turns it on.
    """
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("rendered"):
            patch.setattr("lgrow.formats.report.figures.FigureCanvasSVG", _BlankCanvas)
        yield patch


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
def fresh_kernel(save):
    """Makes a kernel anew from doubling.py, as each run of a program does."""
    path = Path(save("def double(x):\n    return 2 * x\n", "doubling.py")).resolve()

    def make():
        names = {"__name__": "builtins"}
        exec(compile(path.read_text(), path, "exec"), names)
        return kernel(names["double"])

    return make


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
