"""The course's notebooks run to their last cell, and a notebook draws a plot once."""

from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "docs" / "course").glob("*.ipynb"))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lesson_runs(path, tmp_path):
    lesson = nbformat.read(path, as_version=4)
    nbclient.execute(lesson, cwd=tmp_path, timeout=600)
    assert any(cell.get("outputs") for cell in lesson.cells)


@pytest.mark.thorough
def test_a_plot_is_drawn_once(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = [
        "import panelcoint as pc, matplotlib.pyplot as plt\n"
        "panel = pc.simulation.Textbook(5, 30).sample(0)\n"
        "fit = pc.LSDV.from_formula('y ~ x', panel).fit(cov_type='kernel')\n"
        "fit.plot()",
        "fit.plot();",
        "figure = fit.plot()",
        "figure",
        "fit.plot(ax=plt.subplots()[1])",
        "fit.plot_errors().savefig('errors.png')",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    for cell in notebook.cells:
        pictures = [out for out in cell.outputs if "image/png" in out.get("data", {})]
        assert len(pictures) == 1, cell.source
