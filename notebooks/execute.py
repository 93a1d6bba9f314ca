"""Run the notebooks and store their outputs in place: python -m notebooks.execute [FILE ...]."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))
_CELL_SECONDS = 900  # the first cell that fits anything may have to compile


def execute(path: Path) -> nbformat.NotebookNode:
    """The notebook with new outputs, from a run in an empty folder. An error in a cell raises."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook, timeout=_CELL_SECONDS, record_timing=False, coalesce_streams=True
    )
    # Left to itself, the kernel chooses the backend that puts figures in the outputs.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with TemporaryDirectory() as folder:
        client.execute(cwd=folder, env=environment)
    notebook.metadata.language_info = {"name": "python"}
    return notebook


if __name__ == "__main__":
    for path in list(map(Path, sys.argv[1:])) or NOTEBOOKS:
        nbformat.write(execute(path), path)
        print(f"Ran {path.name}")
