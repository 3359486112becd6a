"""The course's notebooks run from the first cell to the last."""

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
