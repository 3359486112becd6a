"""A progress bar shows in a notebook while it runs, and is not saved with it."""

import nbclient
import nbformat
import pytest

WORK = """
import time
from panelcoint.inference.parallel.runner import Runner, make_blocks
print("before")
for _ in range(2):
    Runner(progress=True).run(lambda _: time.sleep(0.06), make_blocks(4, 1, 0), "draws")
print("after")
"""
# Jupyter's own pages offer the keyboard to a cell; programs such as nbclient do not.
AS_IF_WATCHED = "get_ipython().parent_header['content']['allow_stdin'] = True"


class Recorder(nbclient.NotebookClient):
    """It keeps all that was displayed, even for a moment."""

    displayed = ""

    def process_message(self, msg, cell, cell_index):
        self.displayed += msg["content"].get("data", {}).get("text/plain", "")
        return super().process_message(msg, cell, cell_index)


def text_of(output):
    return output.get("text", "") + "".join(output.get("data", {}).values())


@pytest.mark.slow
def test_a_saved_notebook_keeps_no_bar():
    cells = [nbformat.v4.new_code_cell(start + WORK) for start in ("", AS_IF_WATCHED)]
    client = Recorder(nbformat.v4.new_notebook(cells=cells), timeout=120)
    unwatched, watched = (cell.outputs for cell in client.execute().cells)
    assert "draws:" in client.displayed
    assert {output.output_type for output in unwatched} == {"stream"}
    assert [output.output_type for output in watched].count("display_data") == 1
    for outputs in (unwatched, watched):
        assert "".join(map(text_of, outputs)) == "before\nafter\n"
