from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def shown(notebook):
    """The kinds of thing that each cell shows, without what it prints."""
    return [
        [sorted(out["data"]) for out in cell.get("outputs", []) if "data" in out]
        for cell in notebook.cells
    ]


@pytest.mark.parametrize("name", ["policies", "history"])
def test_a_notebook_runs_and_is_stored_with_its_outputs(name, tmp_path):
    """Each asserts by itself that its plans are proven."""
    nbformat, nbclient, _ = map(pytest.importorskip, ["nbformat", "nbclient", "ipykernel"])
    notebook = nbformat.read(EXAMPLES / f"{name}.ipynb", as_version=4)
    stored = shown(notebook)
    assert sum("image/png" in kinds for cell in stored for kinds in cell) >= 3
    nbclient.NotebookClient(notebook, timeout=900).execute(cwd=tmp_path)
    assert shown(notebook) == stored
    assert (tmp_path / "plan.html").is_file() == (name == "history")
